//! Guards for trials: records of another path or point than the call's own, which the run time
//! makes at a tie. They must end before they panic, or reach `unsafe` code with a guard flipped.

use super::convert::{local, replace};
use super::Walker;
use crate::syntax::expressions::{as_name, bare, is_open, is_place, start};
use quote::{quote, quote_spanned};
use syn::{Block, Expr, ExprIndex};

impl Walker<'_> {
    /// Follows a comparison of values that depend on x.
    pub(super) fn guard_comparison(&mut self, expr: &mut Expr, is_equality: bool) {
        self.has_lookups |= !self.may_flip;
        // The other outcome of `==` is that of both sides, so it has no end to run past.
        if self.rewriting && !self.may_flip && !is_equality {
            let span = start(expr);
            let runtime = self.runtime_at(span);
            replace(expr, quote_spanned!(span=> #runtime::Decisive::begin().end(#expr)));
        }
    }

    pub(super) fn guard_index(&self, indexed: &mut ExprIndex) {
        fn is_simple(expr: &Expr) -> bool {
            match bare(expr) {
                Expr::Field(field) => is_simple(&field.base),
                other => matches!(other, Expr::Path(_)),
            }
        }
        let ExprIndex { expr: table, index, .. } = indexed;
        // A second borrow of what is written to would not compile.
        let can_borrow = is_simple(table) && !self.is_changeable(table);
        if self.rewriting && self.has_lookups && can_borrow && !matches!(bare(index), Expr::Lit(_))
        {
            let (span, inner) = (start(index), bare(index));
            let runtime = self.runtime_at(span);
            let tokens = quote_spanned!(span=> #runtime::Lookup(&#table, #inner).checked());
            replace(index, tokens);
        }
    }

    /// Guards `index - 1`.
    pub(super) fn guard_subtraction(&self, left: &mut Expr, right: &Expr) {
        if self.has_lookups && as_name(left).is_some() && quote!(#right).to_string() == "1" {
            self.convert(left, "reducible", quote!());
        }
    }

    /// Guards the receiver of `unwrap`.
    pub(super) fn guard_unwrap(&self, receiver: &mut Expr) {
        if !is_place(receiver) && !is_open(receiver) {
            self.convert(receiver, "present", quote!());
        }
    }

    pub(super) fn guard_panic(&self, call: &mut syn::Macro) {
        let is_standard = ["panic", "unreachable", "todo", "unimplemented"]
            .iter()
            .any(|it| call.path.is_ident(it));
        if self.rewriting && is_standard {
            let runtime = self.runtime_at(syn::spanned::Spanned::span(&call.path));
            call.tokens = quote!(#call);
            call.path = syn::parse_quote!(#runtime::failing);
        }
    }

    pub(super) fn guard_assertion(&self, condition: &mut Expr) {
        let (runtime, guard) = (&self.runtime, local("literally"));
        replace(
            condition,
            quote!({ let #guard = #runtime::Literally::begin(); #runtime::asserted(#condition) }),
        );
    }

    pub(super) fn guard_unsafe(&self, block: &mut Block) {
        let runtime = &self.runtime;
        if self.rewriting {
            block.stmts.insert(0, syn::parse_quote!(#runtime::as_written();));
        }
    }
}
