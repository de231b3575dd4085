//! Guards for 0, for infinities, and for numbers near either end of the range.

use super::value::{Form, Scalar};
use super::Lowerer;
use crate::parse::{mentions, Function};
use proc_macro2::TokenStream;
use quote::quote;
use std::hash::{DefaultHasher, Hash, Hasher};
use syn::visit::{self, Visit};

/// The rules that have a finite limit at an infinite argument.
const SATURATING: &str = "exp exp2 exp_m1 tanh atan atan2 recip";
/// The rules whose derivatives stay in range wherever their values do.
const BOUNDED: &str = "sin cos tan asin acos atanh to_degrees to_radians fract next_up next_down";
const EXPONENTIAL: &str = "exp exp2 exp_m1 sinh cosh tanh";

fn lists(names: &str, name: &syn::Ident) -> bool {
    names.split(' ').any(|it| name == it)
}

/// Whether these last statements of a function may make a finite number of infinite data. If not,
/// their products go unguarded.
pub fn saturates(function: &Function, rest: &[syn::Stmt]) -> bool {
    let body = &function.body;
    let has_data = || {
        function.point_form().is_none()
            || function.signature.inputs.len() > 1
            || mentions(quote!(#body), &mut |name| name.to_string().ends_with("INFINITY"))
    };
    struct Search(bool);
    impl Visit<'_> for Search {
        fn visit_expr(&mut self, expr: &syn::Expr) {
            self.0 |= match expr {
                syn::Expr::MethodCall(call) => lists(SATURATING, &call.method),
                other => matches!(other, syn::Expr::Call(_)),
            };
            visit::visit_expr(self, expr);
        }
    }
    let mut search = Search(false);
    rest.iter().for_each(|statement| search.visit_stmt(statement));
    search.0 && has_data()
}

impl Lowerer<'_, '_> {
    /// A number that tells this place from others.
    pub(super) fn site(&mut self) -> u64 {
        let mut hasher = DefaultHasher::new();
        (self.function.name(), self.program.name()).hash(&mut hasher);
        hasher.finish()
    }

    /// Calls `method` on the jet of `scalar`, and guards the result as a rule of this `growth`.
    pub(super) fn extend_guarded(
        &mut self,
        scalar: Scalar,
        method: TokenStream,
        growth: TokenStream,
    ) -> Scalar {
        let (site, flag, inner) = (self.site(), scalar.flag, scalar.as_jet());
        let guard = quote!(guarded::<#flag>((__sweep, #site), #inner, __d::Growth::#growth));
        self.extend(scalar, Form::Curved, quote!(#method.#guard))
    }

    /// The same for a function whose only trouble is an infinite argument.
    pub(super) fn extend_saturating(&mut self, scalar: Scalar, method: TokenStream) -> Scalar {
        let inner = scalar.as_jet();
        self.extend(scalar, Form::Curved, quote!(#method.saturated(#inner)))
    }

    /// A power with a constant exponent of 0 or more.
    pub(super) fn polynomial(&mut self, scalar: Scalar, method: TokenStream) -> Scalar {
        match self.saturates {
            true => self.extend_saturating(scalar, method),
            false => self.extend(scalar, Form::Curved, method),
        }
    }

    /// The unary row `name` of the rule table.
    pub(super) fn rule(&mut self, name: &syn::Ident, argument: Scalar) -> Scalar {
        self.program.note_hazard();
        let (value, title) = (argument.value(), name.to_string());
        let method = quote!(then(__d::rules::#name(#value)));
        if lists(BOUNDED, name) {
            self.extend(argument, Form::Curved, method)
        } else if lists(EXPONENTIAL, name) {
            self.extend_saturating(argument, method)
        } else {
            self.extend_guarded(argument, method, quote!(Row(#title)))
        }
    }
}
