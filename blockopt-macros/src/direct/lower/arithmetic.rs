//! Operations on scalars.
//!
//! An operation on one source only extends that source's jet. Lanes are touched where two
//! sources meet.

use super::inference::{is_result_of, is_untyped};
use super::value::{Data, Form, Jet, Scalar, Value};
use super::{refuse, Lower, Lowerer, Memo};
use crate::direct::program::{Flag, Role, Step, Var};
use proc_macro2::TokenStream;
use quote::{quote, ToTokens};
use syn::spanned::Spanned;
use syn::{BinOp, Expr, ExprBinary, ExprLit, Lit};

/// An operand that is known to be an `f64`.
#[derive(Clone)]
pub enum Number {
    /// A name or a literal.
    Data(TokenStream),
    Active(Scalar),
}

#[derive(Clone)]
pub enum Operation {
    Add,
    Sub,
    Mul,
    Div,
    /// A function of the rule table.
    Rule(TokenStream),
    /// A function that is linear on either side of a kink.
    Kink(TokenStream),
}

impl Number {
    pub fn value(&self) -> TokenStream {
        match self {
            Self::Data(tokens) => tokens.clone(),
            Self::Active(scalar) => scalar.value(),
        }
    }

    pub fn flag(&self) -> Flag {
        match self {
            Self::Data(_) => Flag::OFF,
            Self::Active(scalar) => scalar.flag,
        }
    }

    pub fn into_value<'a>(self) -> Value<'a> {
        match self {
            Self::Data(tokens) => Value::data(tokens),
            Self::Active(scalar) => Value::Scalar(scalar),
        }
    }
}

impl Operation {
    pub fn of(op: BinOp) -> Option<Self> {
        Some(match op {
            BinOp::Add(_) | BinOp::AddAssign(_) => Self::Add,
            BinOp::Sub(_) | BinOp::SubAssign(_) => Self::Sub,
            BinOp::Mul(_) | BinOp::MulAssign(_) => Self::Mul,
            BinOp::Div(_) | BinOp::DivAssign(_) => Self::Div,
            BinOp::Rem(_) | BinOp::RemAssign(_) => Self::Rule(quote!(rem)),
            _ => return None,
        })
    }

    /// The value and derivatives of an operation other than `+`, `-` and `*`.
    fn taylor(&self, site: u64, a: &Number, b: &Number) -> TokenStream {
        let (own, flag, a, b) = (a.flag(), a.flag().or(b.flag()), a.value(), b.value());
        let name = match self {
            Self::Rule(name) => name,
            Self::Kink(name) => return quote!(__d::kinks::#name::<#flag>((__sweep, #site), #a, #b)),
            _ => return quote!(__d::rules::div(#a, #b)),
        };
        let is_corner = match name.to_string().as_str() {
            "hypot" => quote!(<#flag as __d::Flag>::ON && #a == 0.0 && #b == 0.0),
            "powf" => quote!(<#own as __d::Flag>::ON && #a == 0.0 && #b > 0.0 && #b <= 2.0),
            "log" | "atan2" => quote!(false),
            _ => return quote!(__d::rules::#name(#a, #b)),
        };
        quote!(__d::rules::#name(#a, #b).guarded((__sweep, #site), [#a, #b], #is_corner))
    }

    fn value(&self, taylor: &TokenStream, a: &Number, b: &Number) -> TokenStream {
        let (a, b) = (a.value(), b.value());
        match self {
            Self::Add => quote!(#a + #b),
            Self::Sub => quote!(#a - #b),
            Self::Mul => quote!(#a * #b),
            _ => quote!(#taylor.value),
        }
    }
}

impl<'a> Lowerer<'a, '_> {
    pub(super) fn binary(&mut self, binary: &'a ExprBinary) -> Lower<Value<'a>> {
        let op = binary.op;
        if matches!(op, BinOp::And(_) | BinOp::Or(_)) {
            return self.short_circuit(binary);
        }
        let mut operands = self.operands(&[&binary.left, &binary.right])?.into_iter();
        let (a, b) = match (operands.next(), operands.next()) {
            (Some(Value::Data(a)), Some(Value::Data(b))) => {
                return Ok(Value::data(quote!(#a #op #b)))
            }
            (Some(a), Some(b)) => (self.number(a, op)?, self.number(b, op)?),
            _ => unreachable!("two operands were lowered"),
        };
        match (Operation::of(op), op) {
            (Some(operation), _) => Ok(self.combine(&operation, a, b)?.into_value()),
            (_, BinOp::Lt(_) | BinOp::Le(_) | BinOp::Gt(_) | BinOp::Ge(_))
            | (_, BinOp::Eq(_) | BinOp::Ne(_)) => {
                let (flag, a, b) = (a.flag().or(b.flag()), a.value(), b.value());
                let (holds, site, may_flip) = (self.program.name(), self.site(), self.may_flip);
                let outcome = quote!(compared::<#flag>(#site, #may_flip, [#a, #b], #a #op #b));
                self.emit(quote!(let #holds = __sweep.#outcome;));
                Ok(Value::data(holds))
            }
            _ => refuse(op, "this operator"),
        }
    }

    pub(super) fn negated(&mut self, value: Value<'a>, at: &Expr) -> Lower<Value<'a>> {
        let scalar = self.scalar(value, at)?;
        let value = scalar.value();
        Ok(Value::Scalar(self.extend(scalar, Form::Linear, quote!(scaled(-#value, -1.0)))))
    }

    pub(super) fn number(&mut self, value: Value<'a>, at: impl Spanned) -> Lower<Number> {
        match value {
            Value::Scalar(scalar) => Ok(Number::Active(scalar)),
            Value::Shape(shape) => self.only_entry(shape).map(Number::Active),
            Value::Entry(shape, index) => self.read(shape, index).map(Number::Active),
            Value::Data(data) if data.source.is_some_and(is_untyped) => {
                refuse(data.source, "a value whose type is left open")
            }
            Value::Data(data) => Ok(Number::Data(self.checked_number(&data))),
            _ => refuse(at, "this value where a number is expected"),
        }
    }

    fn checked_number(&mut self, data: &Data) -> TokenStream {
        let name = self.program.name();
        let is_float = matches!(data.source, Some(Expr::Lit(ExprLit { lit: Lit::Float(float), .. }))
            if float.suffix() != "f32");
        if is_float {
            self.literals.insert(name.to_string());
        }
        if is_float || is_result_of(data.source, &["sum", "product"]) {
            self.emit(quote!(let #name: __d::f64 = #data;));
        } else {
            self.note_coefficient(data);
            self.emit(quote!(let #name = __d::Probe(&#data).number()?;));
        }
        name.into_token_stream()
    }

    /// `value` as a scalar, even if it is data.
    pub(super) fn scalar(&mut self, value: Value<'a>, at: impl Spanned) -> Lower<Scalar> {
        let number = self.number(value, at)?;
        Ok(self.lifted(number))
    }

    pub(super) fn lifted(&mut self, number: Number) -> Scalar {
        match number {
            Number::Active(scalar) => scalar,
            Number::Data(value) => {
                let constant = quote!(__d::Dual::<__L>::constant(#value));
                Scalar::plain(self.program.define(Role::Scalar, constant), Flag::OFF)
            }
        }
    }

    /// The variable that holds `scalar` with its lanes.
    pub(super) fn dual(&mut self, scalar: Scalar) -> Lower<Var> {
        let Scalar { source, flag, jet: Some(Jet { var: jet, form, bends_multiple, .. }) } = scalar
        else {
            return Ok(scalar.source);
        };
        if let Some(known) = self.recall(&Memo::Jet(jet)) {
            return Ok(known.source);
        }
        let dual = self.program.define(Role::Scalar, quote!(#jet.onto::<#flag, __L>(#source)));
        let (sum, seed) = (source.adjoint(), dual.adjoint());
        let flat = self.program.is_flat(dual);
        let step = |reverse| Step::new(reverse, &[source, dual]).making(dual);
        let step = match form {
            Form::Shifted => step(quote!(#sum += #seed;)).linear(),
            Form::Linear => {
                let slope = self.program.define(Role::Record, quote!(#jet.slope));
                let reverse = quote!(__d::scale(&mut #sum, #seed, #flat, #slope););
                step(reverse).linear().needing(slope)
            }
            Form::Curved => {
                let guard = (bends_multiple && self.program.has_hazards())
                    .then(|| quote!(.of_moderate(#source)));
                let bend =
                    self.program.define(Role::Record, quote!(#jet #guard.bend::<#flag, __L>()));
                let reverse = quote!(#bend.pull(&mut #sum, #seed, #flat, #source););
                step(reverse).needing(bend).needing_lanes(source, flag)
            }
        };
        // Two numbers are less to save than the lanes that they make from a loop's invariant.
        if flag == Flag::ON && self.is_stacking() && self.program.is_outside_loop(source) {
            let pair = self.program.define(Role::Record, quote!([#jet.value, #jet.slope]));
            let code = quote!(let #dual = __d::remade(#source, #pair););
            self.recompute(dual, code, vec![source, pair]);
        }
        self.record(step)?;
        self.memos.push((Memo::Jet(jet), Scalar::plain(dual, flag)));
        Ok(dual)
    }

    /// Calls `method` on the jet of `scalar`.
    pub(super) fn extend(&mut self, scalar: Scalar, form: Form, method: TokenStream) -> Scalar {
        let jet = scalar.as_jet();
        let var = self.program.define(Role::Record, quote!(#jet.#method));
        let bends =
            |jet: Jet| jet.bends_multiple || (jet.form, form) == (Form::Linear, Form::Curved);
        let bends_multiple = scalar.jet.is_some_and(bends);
        Scalar {
            jet: Some(Jet { var, form: form.max(scalar.form()), multiple: None, bends_multiple }),
            ..scalar
        }
    }

    pub(super) fn combine(&mut self, operation: &Operation, a: Number, b: Number) -> Lower<Number> {
        use {Number::Active, Number::Data, Operation::*};
        let taylor = operation.taylor(self.site(), &a, &b);
        let value = operation.value(&taylor, &a, &b);
        if let (Kink(_) | Rule(_), _) | (Div, Active(_)) = (operation, &b) {
            self.program.note_hazard();
        }
        let (scalar, form, method) = match (operation, a, b) {
            (_, Data(_), Data(_)) => {
                let var = self.program.define(Role::Record, value);
                return Ok(Data(var.into_token_stream()));
            }
            (Add | Sub, Active(a), Data(_)) | (Add, Data(_), Active(a)) => {
                (a, Form::Shifted, quote!(shifted(#value)))
            }
            (Sub, Data(_), Active(b)) => (b, Form::Linear, quote!(scaled(#value, -1.0))),
            (Mul, Active(a), Data(k)) | (Mul, Data(k), Active(a)) => {
                let factor = self.program.define(Role::Record, k);
                let slope =
                    if self.saturates { quote!(__d::tamed(#factor)) } else { quote!(#factor) };
                let mut product = self.extend(a, Form::Linear, quote!(scaled(#value, #slope)));
                product
                    .jet
                    .iter_mut()
                    .for_each(|jet| jet.multiple = a.jet.is_none().then_some(factor));
                return Ok(Active(product));
            }
            (Div, Active(a), Data(k)) => {
                let value = a.value();
                (a, Form::Linear, quote!(scaled(#value / #k, 1.0 / #k)))
            }
            (Div, Data(k), Active(b)) => {
                // Only a numerator from the data can put the quotient of a moderate number out of range.
                let growth = if self.literals.contains(&k.to_string()) {
                    quote!(Row("recip"))
                } else {
                    quote!(Power(-1.0))
                };
                return Ok(Active(self.extend_guarded(b, quote!(under(#k)), growth)));
            }
            (Rule(name), Active(a), Data(k)) if name.to_string() == "powf" => {
                let base = a.value();
                let method = quote!(then(__d::rules::powf(#base, #k).in_first()));
                return Ok(Active(self.extend_guarded(a, method, quote!(Power(#k)))));
            }
            (Kink(_), Active(a), Data(_)) => (a, Form::Linear, quote!(along(#taylor.in_first()))),
            (Kink(_), Data(_), Active(b)) => (b, Form::Linear, quote!(along(#taylor.in_second()))),
            (_, Active(a), Data(_)) => (a, Form::Curved, quote!(then(#taylor.in_first()))),
            (_, Data(_), Active(b)) => (b, Form::Curved, quote!(then(#taylor.in_second()))),
            (_, Active(a), Active(b)) if a.source == b.source => {
                let (other, linear) = (b.as_jet(), b.form().max(Form::Linear));
                match operation {
                    Add => (a, linear, quote!(plus(#other))),
                    Sub => (a, linear, quote!(minus(#other))),
                    Mul if a.jet.map(|it| it.var) == b.jet.map(|it| it.var) => {
                        let base = a.value();
                        return Ok(Active(
                            self.polynomial(a, quote!(then(__d::rules::powi(#base, 2)))),
                        ));
                    }
                    Mul => return Ok(Active(self.polynomial(a, quote!(times(#other))))),
                    Div => (a, Form::Curved, quote!(over(#other))),
                    _ => (a, Form::Curved, quote!(with(#other, #taylor))),
                }
            }
            (_, Active(a), Active(b)) => return self.meet(operation, a, b, taylor).map(Active),
        };
        Ok(Active(self.extend(scalar, form, method)))
    }

    /// An operation on two different sources.
    fn meet(&mut self, op: &Operation, a: Scalar, b: Scalar, taylor: TokenStream) -> Lower<Scalar> {
        let (flag_a, flag_b, flag) = (a.flag, b.flag, a.flag.or(b.flag));
        let (a_chain, b_chain) = (a, b);
        let (a, b, out) = (self.dual(a)?, self.dual(b)?, self.program.var(Role::Scalar));
        let (sum_a, sum_b, seed) = (a.adjoint(), b.adjoint(), out.adjoint());
        let flags = quote!(::<#flag_a, #flag_b, __L>);
        let flat = self.program.is_flat(out);
        let step = |reverse| Step::new(reverse, &[a, b, out]).making(out);
        let (forward, step) = match op {
            Operation::Add => {
                let sum = fused(b_chain, a, false).or_else(|| fused(a_chain, b, false));
                let sum = sum.unwrap_or(quote!(#a + #b));
                (quote!(#out = #sum), step(quote!(#sum_a += #seed; #sum_b += #seed;)).linear())
            }
            Operation::Sub => {
                let difference = fused(b_chain, a, true).unwrap_or(quote!(#a - #b));
                (
                    quote!(#out = #difference),
                    step(quote!(#sum_a += #seed; #sum_b -= #seed;)).linear(),
                )
            }
            Operation::Mul => {
                let (product, tamed) = match self.saturates {
                    true => (quote!(tamed_product), quote!(.tamed())),
                    false => (quote!(product), quote!()),
                };
                let step = step(quote! {
                    __d::chain::<#flag_b, __L>(&mut #sum_a, #seed, #flat, #b #tamed);
                    __d::chain::<#flag_a, __L>(&mut #sum_b, #seed, #flat, #a #tamed);
                });
                let step = step.linear().except_in(a, flag_b).except_in(b, flag_a);
                let step = step.needing_if(b, flag_a, flag_b).needing_if(a, flag_b, flag_a);
                (quote!(#out = __d::#product #flags (#a, #b)), step)
            }
            Operation::Div => {
                let inverse = self.program.var(Role::Record);
                let step = step(quote! {
                    let __share = __d::divided::<#flag_b, __L>(#seed, #flat, #b, #inverse);
                    #sum_a += __share;
                    #sum_b -= __share * #out.tamed();
                });
                let step = step.linear().except_in(a, flag_b).except_in(b, Flag::ON);
                let step =
                    step.needing(inverse).needing_lanes(b, flag_b).needing_if(out, flag_b, flag);
                (quote!((#out, #inverse) = __d::quotient #flags (#a, #b)), step)
            }
            Operation::Rule(_) | Operation::Kink(_) => {
                let (by_a, by_b) = (self.program.var(Role::Record), self.program.var(Role::Record));
                let step = step(quote! {
                    __d::chain::<__d::On, __L>(&mut #sum_a, #seed, #flat, #by_a);
                    __d::chain::<__d::On, __L>(&mut #sum_b, #seed, #flat, #by_b);
                });
                let step = step.needing_if(by_a, flag_a, flag).needing_if(by_b, flag_b, flag);
                (quote!((#out, #by_a, #by_b) = __d::binary #flags (#a, #b, #taylor)), step)
            }
        };
        self.emit(quote!(#forward;));
        self.record(step)?;
        Ok(Scalar::plain(out, flag))
    }
}

/// `other + term`, or `other - term`, in one step on the lanes if `term` is scaled.
fn fused(term: Scalar, other: Var, subtract: bool) -> Option<TokenStream> {
    let Scalar { source, flag, jet } = term;
    let jet = jet.filter(|jet| jet.form > Form::Shifted)?.var;
    let sign = subtract.then(|| quote!(.scaled(-#jet.value, -1.0)));
    Some(quote!(#jet #sign.added_to::<#flag, __L>(#source, #other)))
}
