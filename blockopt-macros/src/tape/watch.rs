//! Shows the operands and the result of a library's method to the run time, which may have better
//! derivatives for it than the library's own steps give.

use super::convert::{local, replace};
use super::Walker;
use crate::syntax::expressions::{bare, is_open, is_place, start};
use crate::syntax::library;
use proc_macro2::TokenStream;
use quote::quote;
use syn::{Expr, ExprMethodCall};

impl Walker<'_> {
    /// Returns the statements that must precede the call, if it is one to watch.
    pub(super) fn watch(
        &self,
        call: &mut ExprMethodCall,
        takes_closure: bool,
    ) -> Option<TokenStream> {
        let (runtime, watch, name) = (&self.runtime, local("watch"), call.method.to_string());
        if !self.rewriting || !library::is_mended(&name) || takes_closure {
            return None;
        }
        let mut statements = quote!(let #watch = &#runtime::Watch::new(#name););
        let count = if name.ends_with("slerp") { 2 } else { 0 };
        let operands = [&mut *call.receiver].into_iter().chain(call.args.iter_mut().take(count));
        for (index, operand) in operands.enumerate() {
            let place = match bare(operand) {
                Expr::Reference(lent) => &*lent.expr,
                other => other,
            };
            // A place is only borrowed, since the method may not move it.
            if is_place(place) {
                statements.extend(quote!(#runtime::Value(&#place).shown_to(#watch, #index);));
            } else if !is_open(operand) {
                self.convert(operand, "shown_to", quote!(#watch, #index));
            }
        }
        Some(statements)
    }

    pub(super) fn mend(&self, call: &mut Expr, statements: Option<TokenStream>) {
        if let Some(statements) = statements {
            let (runtime, watch) = (&self.runtime, local("watch"));
            let tokens = quote!({
                use #runtime::Unwatched as _;
                #statements
                #runtime::Value(#call).mended(#watch)
            });
            replace(call, self.enclosed(&tokens, start(call)));
        }
    }
}
