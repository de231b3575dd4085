//! The conversions that are put around expressions.

use super::variables::Origin;
use super::Walker;
use crate::syntax::expressions::{bare, bare_mut, is_open, is_place, start};
use crate::syntax::{Level, Shape};
use proc_macro2::{Span, TokenStream, TokenTree};
use quote::{quote, quote_spanned};
use syn::{Block, Expr, Ident, Lit, Stmt};

/// A variable of the generated code, which the user's code cannot name.
pub fn local(name: &str) -> Ident {
    Ident::new(name, Span::mixed_site())
}

/// Puts `tokens` in the place of `expr`. They must bind as tightly as a method call.
pub fn replace(expr: &mut Expr, tokens: TokenStream) {
    *expr = Expr::Verbatim(tokens);
}

pub fn tail(block: &mut Block) -> Option<&mut Expr> {
    match block.stmts.last_mut() {
        Some(Stmt::Expr(expr, None)) => Some(expr),
        _ => None,
    }
}

impl Walker<'_> {
    /// The path of the run time, placed at the user's code so that errors point there.
    pub(super) fn runtime_at(&self, span: Span) -> TokenStream {
        let place = |mut token: TokenTree| {
            // `$crate` means nothing away from its own macro.
            if !matches!(&token, TokenTree::Ident(name) if name == "$crate") {
                token.set_span(span);
            }
            token
        };
        self.runtime.clone().into_iter().map(place).collect()
    }

    /// `tokens` as one operand. Parentheses would set off a lint wherever they are not needed.
    pub(super) fn enclosed(&self, tokens: &TokenStream, span: Span) -> TokenStream {
        quote_spanned!(span=> ::core::convert::identity(#tokens))
    }

    /// `Value(expr)`, whose methods convert by type.
    pub(super) fn value(&self, expr: &Expr) -> TokenStream {
        let span = start(expr);
        let runtime = self.runtime_at(span);
        let variable = self.scope.of(expr);
        if variable.is_some_and(|variable| variable.origin == Origin::Collected) {
            quote_spanned!(span=> #runtime::Value::<::std::vec::Vec<_>>(#expr))
        } else if variable.is_some_and(|variable| variable.may_lend) {
            quote_spanned!(span=> #runtime::Value({ use #runtime::Reborrow as _; #expr.__reborrow() }))
        } else {
            let expr = bare(expr);
            quote_spanned!(span=> #runtime::Value(#expr))
        }
    }

    /// Wraps `expr` in `Value(expr).method(arguments)`.
    pub(super) fn convert(&self, expr: &mut Expr, method: &str, arguments: TokenStream) {
        if self.rewriting {
            let span = start(expr);
            let (value, method) = (self.value(expr), Ident::new(method, span));
            replace(expr, quote_spanned!(span=> #value.#method(#arguments)));
        }
    }

    pub(super) fn lift(&self, expr: &mut Expr) {
        match bare(expr) {
            Expr::Lit(literal) if self.rewriting && matches!(literal.lit, Lit::Float(_)) => {
                let span = literal.lit.span();
                let runtime = self.runtime_at(span);
                replace(expr, quote_spanned!(span=> #runtime::Var::constant(#expr)));
            }
            _ => self.convert(expr, "lift", quote!()),
        }
    }

    /// Converts `expr` without moving from it.
    pub(super) fn convert_in_place(&self, expr: &mut Expr, method: &str) {
        if self.rewriting && is_place(expr) {
            let span = start(expr);
            let (runtime, method) = (self.runtime_at(span), Ident::new(method, span));
            replace(expr, quote_spanned!(span=> (*#runtime::Value(&#expr).#method())));
        } else {
            self.convert(expr, method, quote!());
        }
    }

    /// Lifts an operand that is only borrowed.
    pub(super) fn lift_in_place(&self, expr: &mut Expr, shape: &Shape) {
        if is_place(expr) && shape.has_plain() {
            self.convert_in_place(expr, "lift");
        } else {
            self.raise(expr, shape);
        }
    }

    /// Makes every float in `expr` a `Var`.
    pub(super) fn raise(&self, expr: &mut Expr, shape: &Shape) {
        if !self.rewriting || !shape.has_plain() {
            return;
        }
        // A part without a type of its own, as in `(0.0, None)`, gets it from the destination.
        let is_open = is_open(expr);
        match bare_mut(expr) {
            Expr::Tuple(tuple) => {
                for (index, part) in tuple.elems.iter_mut().enumerate() {
                    self.raise(part, &shape.part(index));
                }
            }
            Expr::Call(call) if super::calls::is_success(&call.func) => {
                call.args.iter_mut().for_each(|inner| self.raise(inner, &shape.element()));
            }
            Expr::MethodCall(call) if is_open => {
                if call.method == "collect" || call.method == "unzip" {
                    self.convert_items(&mut call.receiver, "lift", quote!());
                }
            }
            _ if is_open => {}
            // What a call returns may be left to inference, as with `random()` or a `-> !`.
            Expr::Call(_) | Expr::MethodCall(_) if matches!(shape, Shape::Leaf { .. }) => {
                self.convert(expr, "or_float", quote!());
                self.lift(expr);
            }
            _ => self.lift(expr),
        }
    }

    /// Raises `expr` if the place that it flows into is active.
    pub(super) fn raise_to(&self, expr: &mut Expr, shape: &Shape, place: &Shape) {
        if place.is_active() {
            self.raise(expr, shape);
        }
    }

    /// Converts each item that `expr` yields.
    pub(super) fn convert_items(&self, expr: &mut Expr, method: &str, arguments: TokenStream) {
        if self.rewriting {
            let span = start(expr);
            let (runtime, item) = (self.runtime_at(span), local("item"));
            let method = Ident::new(method, span);
            let tokens = quote_spanned! {span=>
                ::core::iter::IntoIterator::into_iter(#expr)
                    .map(|#item| #runtime::Value(#item).#method(#arguments))
            };
            replace(expr, tokens);
        }
    }

    /// Converts `expr` for a place that may be in an unmarked struct, and so still be plain.
    pub(super) fn store(&self, expr: &mut Expr, shape: &Shape, place: &Shape) {
        let place_is_known = !place.has_plain() || shape.level() == Level::Sure;
        if place_is_known || shape.has_hole() || is_open(expr) {
            self.raise_to(expr, shape, &place.join(shape));
        } else if place.is_active() && shape.has_floats() {
            self.convert(expr, "fit", quote!());
        }
    }
}
