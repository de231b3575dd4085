//! A function whose derivatives the user gives. Its body is never read.

use super::arithmetic::{Number, Operation};
use super::value::{Form, Scalar, Value};
use super::{refuse, Lower, Lowerer};
use quote::{quote, quote_spanned};
use syn::spanned::Spanned;
use syn::Path;

impl<'a> Lowerer<'a, '_> {
    /// The second-order expansion that `rule` gives, as operations that have those derivatives.
    pub(super) fn expansion(&mut self, rule: &Path, arguments: Vec<Value<'a>>) -> Lower<Value<'a>> {
        let (mut scalars, mut passed) = (Vec::new(), Vec::new());
        passed.extend(
            self.function.signature.receiver().map(|own| own.self_token).map(|it| quote!(#it)),
        );
        for argument in arguments {
            match argument {
                Value::Scalar(scalar) => {
                    passed.push(scalar.value());
                    scalars.push(scalar);
                }
                Value::Data(data) => passed.push(quote!(#data)),
                _ => return refuse(rule, "a rule for more than single numbers"),
            }
        }
        self.program.note_hazard();
        let (all, count) = (self.program.name(), scalars.len());
        let output = quote_spanned!(rule.span()=> #rule(#(#passed),*));
        self.emit(quote!(let #all = __d::Ruled::<_, #count>(#output).expand()?;));
        let mut total = Number::Data(quote!(#all.0));
        for (i, &scalar) in scalars.iter().enumerate() {
            let own = quote!(__d::rules::Taylor1 { value: 0.0, slope: #all.1[#i], curvature: #all.2[#i][#i] });
            let own = self.extend_saturating(scalar, quote!(then(#own)));
            total = self.combine(&Operation::Add, total, Number::Active(own))?;
            for (j, &other) in scalars[..i].iter().enumerate() {
                let (a, b) = (self.offset(scalar), self.offset(other));
                let both = self.combine(&Operation::Mul, a, b)?;
                let mixed =
                    self.combine(&Operation::Mul, both, Number::Data(quote!(#all.2[#i][#j])))?;
                total = self.combine(&Operation::Add, total, mixed)?;
            }
        }
        // A term of 0 times infinity must not spoil the value.
        let total = self.lifted(total);
        Ok(Value::Scalar(self.extend(total, Form::Shifted, quote!(shifted(#all.0)))))
    }

    /// How far `scalar` is from where it is now: 0, with its derivatives.
    fn offset(&mut self, scalar: Scalar) -> Number {
        Number::Active(self.extend(scalar, Form::Shifted, quote!(shifted(0.0))))
    }
}
