//! Method calls: those of `f64`, and those of slices and vectors.

use super::arithmetic::{Number, Operation};
use super::scope::{bare, variable};
use super::value::{all_data, Form, Index, Shape, Value};
use super::{refuse, Lower, Lowerer};
use proc_macro2::Ident;
use quote::quote;
use syn::{Expr, ExprMethodCall};

/// The rows of the core's rule table. A test runs each of those on this engine.
const UNARY: &str = "exp exp2 exp_m1 ln ln_1p log2 log10 sqrt cbrt recip sin cos tan asin acos \
    atan sinh cosh tanh asinh acosh atanh to_degrees to_radians fract next_up next_down";
const BINARY: &str = "powf log atan2 hypot midpoint rem_euclid";
/// Their results are data.
const FLAT: &str = "floor ceil round round_ties_even trunc div_euclid is_nan is_finite \
    is_infinite is_normal is_subnormal is_sign_positive is_sign_negative";
const OTHER: &str = "powi abs signum max min clamp copysign mul_add sin_cos";

fn is_in(list: &str, name: &Ident) -> bool {
    let name = name.to_string();
    list.split_whitespace().any(|known| known == name)
}

pub fn is_float_method(name: &Ident) -> bool {
    [UNARY, BINARY, FLAT, OTHER].iter().any(|list| is_in(list, name))
}

impl<'a> Lowerer<'a, '_> {
    pub(super) fn method_call(&mut self, call: &'a ExprMethodCall) -> Lower<Value<'a>> {
        if let Some(value) = self.consumed_iterator(call)? {
            return Ok(value);
        }
        if let Some(value) = self.unwrapped_entry(call)? {
            return Ok(value);
        }
        let name = &call.method;
        let exprs: Vec<&Expr> = [&*call.receiver].into_iter().chain(&call.args).collect();
        let mut values = self.operands(&exprs)?;
        if let Some(data) = all_data(&values) {
            let (receiver, arguments, turbofish) = (data[0], &data[1..], &call.turbofish);
            return Ok(Value::data(quote!(#receiver.#name #turbofish(#(#arguments),*))));
        }
        let is_self = variable(&call.receiver).is_some_and(|name| name == "self");
        if is_float_method(name) && !is_self {
            return self.float_method(name, values);
        }
        match values.remove(0) {
            value @ Value::Shape(_) if is_in("unwrap expect", name) => Ok(value),
            Value::Shape(shape) => self.shape_method(shape, call, values),
            Value::Data(_) if is_in("push fill copy_from_slice", name) && !is_self => {
                self.activate_shape(&call.receiver)
            }
            Value::Data(receiver) => self.marked_method(receiver, call, values),
            value if is_in("clone to_owned", name) => Ok(super::expr::dereferenced(value)),
            _ => refuse(name, "this method"),
        }
    }

    /// `values` starts with the receiver.
    pub(super) fn float_method(
        &mut self,
        name: &Ident,
        values: Vec<Value<'a>>,
    ) -> Lower<Value<'a>> {
        if let (true, [base, Value::Data(power)]) = (name == "powi", values.as_slice()) {
            if power.constant.is_none() {
                self.program.note_hazard();
            }
            let base = self.scalar(base.clone(), name)?;
            let value = base.value();
            let exponent = self.program.name();
            self.emit(quote!(let #exponent: ::core::primitive::i32 = #power;));
            let rule = quote!(then(__d::rules::powi(#value, #exponent)));
            return Ok(Value::Scalar(match power.constant {
                Some(_) => self.polynomial(base, rule),
                None => self.extend_guarded(base, rule, quote!(Power(__d::f64::from(#exponent)))),
            }));
        }
        let numbers = values.into_iter().map(|value| self.number(value, name));
        let numbers: Vec<Number> = numbers.collect::<Lower<_>>()?;
        let plain: Vec<_> = numbers.iter().map(Number::value).collect();
        let [max, min, copysign] =
            [quote!(max), quote!(min), quote!(copysign)].map(Operation::Kink);
        let number = match (name.to_string().as_str(), numbers.as_slice()) {
            _ if is_in(FLAT, name) => {
                let may_index = !name.to_string().starts_with("is_");
                self.emit(if may_index { quote!(__sweep.as_written()?;) } else { quote!() });
                return Ok(Value::data(quote!(__d::f64::#name(#(#plain),*))));
            }
            (_, [Number::Active(a)]) if is_in(UNARY, name) => Number::Active(self.rule(name, *a)),
            (_, [a, b]) if is_in(BINARY, name) => {
                self.combine(&Operation::Rule(quote!(#name)), a.clone(), b.clone())?
            }
            ("sin_cos", [Number::Active(a)]) => {
                let rules = ["sin", "cos"].map(|rule| Ident::new(rule, name.span()));
                return Ok(Value::Tuple(
                    rules.map(|rule| Value::Scalar(self.rule(&rule, *a))).into(),
                ));
            }
            ("signum", [a]) => {
                let (sign, flag, value) = (self.program.name(), a.flag(), a.value());
                self.emit(quote!(let #sign = __d::kinks::signum::<#flag>(#value)?;));
                Number::Data(quote!(#sign))
            }
            ("abs", [a]) => self.combine(&copysign, a.clone(), Number::Data(quote!(1.0)))?,
            ("copysign", [a, b]) => self.combine(&copysign, a.clone(), b.clone())?,
            ("max", [a, b]) => self.combine(&max, a.clone(), b.clone())?,
            ("min", [a, b]) => self.combine(&min, a.clone(), b.clone())?,
            ("clamp", [a, low, high]) => {
                let (value, lowest, highest) = (&plain[0], &plain[1], &plain[2]);
                self.emit(quote!(__d::require(#lowest <= #highest && !#value.is_nan())?;));
                let raised = self.combine(&max, a.clone(), low.clone())?;
                self.combine(&min, raised, high.clone())?
            }
            ("mul_add", [a, b, c]) => {
                let product = self.combine(&Operation::Mul, a.clone(), b.clone())?;
                let sum = self.combine(&Operation::Add, product, c.clone())?;
                let (sum, fused) = (self.lifted(sum), quote!(__d::f64::mul_add(#(#plain),*)));
                Number::Active(self.extend(sum, Form::Shifted, quote!(shifted(#fused))))
            }
            _ => return refuse(name, "this method with these arguments"),
        };
        Ok(number.into_value())
    }

    fn shape_method(
        &mut self,
        shape: Shape,
        call: &'a ExprMethodCall,
        arguments: Vec<Value<'a>>,
    ) -> Lower<Value<'a>> {
        let count = shape.count();
        match (call.method.to_string().as_str(), arguments.as_slice()) {
            ("len", []) => return Ok(Value::data(count)),
            ("is_empty", []) => return Ok(Value::data(quote!(#count == 0))),
            ("as_slice" | "as_ref", []) => return self.shared(shape).map(Value::Shape),
            ("clone" | "to_owned", []) => return self.duplicate(shape).map(Value::Shape),
            ("to_vec", []) => return self.vector_of(shape).map(Value::Shape),
            ("split_at", [Value::Data(at)]) => {
                let (view, at) = (self.as_view(shape)?, self.computed_index(at));
                let halves = [quote!((0, #at)), quote!((#at, #count))];
                return Ok(Value::Tuple(
                    halves.map(|half| Value::Shape(self.slice(view, half))).into(),
                ));
            }
            ("push", [value]) => self.push(shape, value.clone(), call)?,
            ("swap", [Value::Data(i), Value::Data(j)]) => {
                let (i, j) = (self.index(i), self.index(j));
                let (a, b) = (self.read(shape, i.clone())?, self.read(shape, j.clone())?);
                self.write(shape, i, b, call)?;
                self.write(shape, j, a, call)?;
            }
            ("fill", [value]) => {
                let scalar = self.scalar(value.clone(), call)?;
                self.dual(scalar)?;
                self.overwrite(shape, call, |_, _| Ok(scalar))?;
            }
            ("copy_from_slice", [value]) => {
                let from = self.shape(value.clone(), call)?;
                let other = from.count();
                self.emit(quote!(__d::require(#count == #other)?;));
                self.overwrite(shape, call, |this, index| this.read(from, index))?;
            }
            _ => return refuse(&call.method, "this method"),
        }
        Ok(Value::unit())
    }

    /// `first()`, `last()`, `split_first()` or `split_last()`, unwrapped at once.
    fn unwrapped_entry(&mut self, call: &'a ExprMethodCall) -> Lower<Option<Value<'a>>> {
        let Expr::MethodCall(inner) = bare(&call.receiver) else { return Ok(None) };
        let is_end = is_in("first last split_first split_last", &inner.method);
        if !is_in("unwrap expect", &call.method) || !is_end {
            return Ok(None);
        }
        let Value::Shape(shape) = self.lower(&inner.receiver)? else {
            return refuse(&inner.method, "this method");
        };
        let (count, name) = (shape.count(), inner.method.to_string());
        let last = quote!(#count.checked_sub(1)?);
        let (index, rest) = match name.ends_with("first") {
            true => (Index::Known(0), quote!((1, #count))),
            false => (Index::Computed(last.clone()), quote!((0, #last))),
        };
        let end = Value::Scalar(self.read(shape, index)?);
        if !name.starts_with("split") {
            return Ok(Some(end));
        }
        let view = self.as_view(shape)?;
        Ok(Some(Value::Tuple(vec![end, Value::Shape(self.slice(view, rest))])))
    }
}
