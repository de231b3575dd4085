//! The methods of `Option` and `Result` that are branches.

use super::closures::Inputs;
use super::control::Join;
use super::operands::Operand;
use super::types::Ty;
use super::{Builder, Built};
use crate::ir::Arm;
use quote::quote;
use syn::Expr;

impl<'a> Builder<'a, '_> {
    /// `attempt.map_or(default, function)`, or without a function `attempt.unwrap_or(default)`.
    pub(super) fn or_default(
        &mut self,
        attempt: &'a Expr,
        default: &'a Expr,
        function: Option<&'a Expr>,
    ) -> Built<Operand> {
        super::coercions::check_alone(default)?;
        let attempt = self.evaluated(attempt, &Ty::Unknown)?;
        let argument =
            (!attempt.is_data()).then(|| self.argument(attempt.clone(), false)).transpose()?;
        let default = self.evaluated(default, &Ty::Unknown)?;
        let function = function.map(|it| self.function(it)).transpose()?;
        let (mut join, success) = (Join::new(self), self.fresh_name());
        let succeeded = self.way(&mut join, |this| {
            let value = match argument {
                Some(argument) => this.builtin("?", quote!(#success), vec![argument], Ty::Unknown),
                None => Operand::data(quote!(#success), Ty::Unknown),
            };
            let Some(function) = function else { return Ok(value) };
            let result = this.call_function(function, Inputs::of(vec![value]), &Ty::Unknown)?;
            this.settle(result)
        })?;
        let failed = self.way(&mut join, |_| Ok(default))?;
        let arms = [(quote!(__d::Ok(#success)), succeeded), (quote!(__d::Err(_)), failed)];
        let (arms, code) =
            (arms.map(|(pattern, body)| Arm { pattern, guard: None, body }), attempt.code);
        self.matched(quote!(__d::Attempt::branch(#code)), arms.into(), join)
    }
}
