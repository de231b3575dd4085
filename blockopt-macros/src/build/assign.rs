//! Assignments.

use super::operands::{field, Call, Operand, Source};
use super::scope::Meaning;
use super::types::Ty;
use super::{refuse, Builder, Built};
use crate::ir::{Callee, Index, Operation, Step};
use crate::syntax::expressions::{as_name, bare, is_place, root};
use quote::quote;
use syn::{BinOp, Expr, ExprBinary, UnOp};

/// For `+=`, the name of the method behind `+`.
pub fn operator_of(op: &BinOp) -> Option<&'static str> {
    Some(match op {
        BinOp::AddAssign(_) => "add",
        BinOp::SubAssign(_) => "sub",
        BinOp::MulAssign(_) => "mul",
        BinOp::DivAssign(_) => "div",
        BinOp::RemAssign(_) => "rem",
        BinOp::BitXorAssign(_) | BinOp::BitAndAssign(_) | BinOp::BitOrAssign(_) => "bits",
        BinOp::ShlAssign(_) | BinOp::ShrAssign(_) => "bits",
        _ => return None,
    })
}

impl<'a> Builder<'a, '_> {
    pub(super) fn assignment(&mut self, target: &'a Expr, value: &'a Expr) -> Built<Operand> {
        super::coercions::check(value)?;
        let value = self.expression(value, &self.guess(target))?;
        let value = self.settle(value)?;
        self.assign(target, value)?;
        Ok(Operand::unit())
    }

    /// Assigns an operand that has been evaluated.
    fn assign(&mut self, target: &'a Expr, value: Operand) -> Built<()> {
        let parts = match bare(target) {
            Expr::Infer(_) => return Ok(()),
            Expr::Tuple(tuple) => Some((&tuple.elems, true)),
            Expr::Array(array) => Some((&array.elems, false)),
            _ => None,
        };
        if let Some((parts, is_tuple)) = parts {
            let (names, code) =
                (Vec::from_iter(parts.iter().map(|_| self.temporary())), &value.code);
            self.plain(if is_tuple {
                quote!((#(#names,)*) = #code;)
            } else {
                quote!([#(#names),*] = #code;)
            });
            for (at, (part, name)) in parts.iter().zip(names).enumerate() {
                let (step, ty) = match is_tuple {
                    true => (field("", at), value.ty.part(at)),
                    false => (Step::Element(vec![Index::constant(at)]), value.ty.element()),
                };
                let operand =
                    Operand { code: quote!(#name), ty, source: value.source.clone().step(step) };
                let operand = self.settle(operand)?;
                self.assign(part, operand)?;
            }
            return Ok(());
        }
        let target = self.target(target, &value)?;
        let (place, code) = (&target.code, value.code.clone());
        let Source::Place { place: to, start: None, .. } = target.source else {
            self.plain(quote!(#place = #code;));
            return Ok(());
        };
        let from = self.value(Operand { ty: value.ty.clone().or(&target.ty), ..value })?;
        self.plain(quote!(#place = #code;));
        self.push(Operation::Write { to, from });
        Ok(())
    }

    /// The place that `value` is written to. If that is data so far, the next walk makes it active.
    fn target(&mut self, target: &'a Expr, value: &Operand) -> Built<Operand> {
        if !is_place(target) {
            return refuse(self.span, "an assignment of this kind");
        }
        let operand = self.expression(target, &Ty::Unknown)?;
        let is_foreign = match bare(target) {
            Expr::Unary(unary) if matches!(unary.op, UnOp::Deref(_)) => {
                let binding = as_name(&unary.expr).and_then(|name| self.lookup(&name.to_string()));
                binding.is_some_and(
                    |it| matches!(&it.meaning, Meaning::Active(source) if !source.is_lent()),
                )
            }
            _ => false,
        };
        let is_known = matches!(&operand.source, Source::Place { place, .. }
            if !place.steps.is_empty() || self.values[place.root.0].is_variable);
        if is_known && !is_foreign {
            return Ok(operand);
        }
        if !value.is_data() && !operand.ty.is_discrete() {
            root(target).into_iter().for_each(|name| self.activate(&name.to_string()));
            let what = "a write to something that it cannot trace to a variable";
            self.guard(value.source.roots(), Vec::new(), what, value.ty.has_numbers());
        } else if let Source::Tuple(_) = operand.source {
            return refuse(self.span, "a write to a part of an iterator's item");
        }
        Ok(Operand::data(operand.code, operand.ty))
    }

    pub(super) fn update(&mut self, update: &'a ExprBinary, name: &str) -> Built<Operand> {
        let is_scalar = self.guess(&update.left) == Ty::Scalar;
        let value =
            self.expression(&update.right, if is_scalar { &Ty::Scalar } else { &Ty::Unknown })?;
        let mut value = self.settle(value)?;
        let target = self.target(&update.left, &value)?;
        let (place, op, code) = (target.code.clone(), &update.op, value.code.clone());
        let Source::Place { place: to, start: None, .. } = target.source.clone() else {
            return Ok(Operand::data(quote!(#place #op #code), Ty::Discrete));
        };
        let plain = quote!(#place #op #code);
        if target.ty == Ty::Scalar {
            // Only a number can be added to a number in place.
            if value.ty != Ty::Scalar {
                value = Operand {
                    ty: Ty::Scalar,
                    source: value.source.with(super::Access::Direct),
                    ..value
                };
            }
            let arguments = vec![self.argument(target, false)?, self.argument(value, false)?];
            let result = self.builtin(name, quote!({ #plain; #place }), arguments, Ty::Scalar);
            let from = self.value(result)?;
            self.push(Operation::Write { to, from });
            return Ok(Operand::unit());
        }
        let mut first = self.argument(target.clone(), true)?;
        first.code = quote!(&mut #place);
        let (after, arguments) = (first.after, vec![first, self.argument(value, false)?]);
        let (name, what) = (&format!("{name}_assign"), format!("`{}` on these types", quote!(#op)));
        let call = Call {
            name,
            what,
            plain: Some(plain),
            callee: Some(Callee::Operator),
            is_fixed: false,
        };
        self.apply(call, arguments, Ty::Discrete);
        self.give_back(target.source, after);
        Ok(Operand::unit())
    }

    /// `mem::swap(&mut a, &mut b)`.
    pub(super) fn swap(
        &mut self,
        function: &Expr,
        first: &'a Expr,
        second: &'a Expr,
    ) -> Built<Operand> {
        let mut sides = Vec::new();
        for side in [first, second] {
            let operand = self.expression(side, &Ty::Unknown)?;
            let operand = self.hand_over(side, operand)?;
            if operand.is_data() {
                root(side).into_iter().for_each(|name| self.activate(&name.to_string()));
            }
            sides.push(operand);
        }
        let mut writes = Vec::new();
        for (to, from) in [(0, 1), (1, 0)] {
            let Source::Place { place, start: None, .. } = sides[to].source.clone() else {
                return refuse(
                    self.span,
                    "a swap with something that it cannot trace to a variable",
                );
            };
            writes.push(Operation::Write {
                to: place,
                from: self.argument(sides[from].clone(), false)?.value,
            });
        }
        let codes = sides.iter().map(|side| &side.code);
        self.plain(quote!(#function(#(#codes),*);));
        writes.into_iter().for_each(|write| self.push(write));
        Ok(Operand::unit())
    }
}
