//! Borrows what a cell's guard points to, where a call would coerce a borrow of the guard.

use crate::syntax::expressions::{as_name, bare};
use syn::visit_mut::{self, VisitMut};
use syn::{parse_quote_spanned, Block, Expr, Ident, Pat};

pub fn borrow_through_guards(body: &mut Block) {
    Guards(Vec::new()).visit_block_mut(body);
}

/// The variables in scope, each with whether it holds a guard.
struct Guards(Vec<(Ident, bool)>);

impl Guards {
    fn is_guard(&self, expr: &Expr) -> bool {
        match bare(expr) {
            Expr::MethodCall(call) => {
                call.args.is_empty() && (call.method == "borrow" || call.method == "borrow_mut")
            }
            other => self.0.iter().rfind(|it| Some(&it.0) == as_name(other)).is_some_and(|it| it.1),
        }
    }
}

impl VisitMut for Guards {
    fn visit_block_mut(&mut self, block: &mut Block) {
        let outer = self.0.len();
        visit_mut::visit_block_mut(self, block);
        self.0.truncate(outer);
    }

    fn visit_pat_ident_mut(&mut self, binding: &mut syn::PatIdent) {
        self.0.push((binding.ident.clone(), false));
    }

    fn visit_local_mut(&mut self, local: &mut syn::Local) {
        local.init.iter_mut().for_each(|init| self.visit_local_init_mut(init));
        let is_guard = local.init.as_ref().is_some_and(|init| self.is_guard(&init.expr));
        match &mut local.pat {
            Pat::Ident(binding) => self.0.push((binding.ident.clone(), is_guard)),
            other => self.visit_pat_mut(other),
        }
    }

    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        visit_mut::visit_expr_mut(self, expr);
        let arguments = match expr {
            Expr::Call(call) => &mut call.args,
            Expr::MethodCall(call) => &mut call.args,
            _ => return,
        };
        for argument in arguments {
            let Expr::Reference(syn::ExprReference { and_token, expr, .. }) = argument else {
                continue;
            };
            if self.is_guard(expr) {
                *expr = parse_quote_spanned!(and_token.span=> *#expr);
            }
        }
    }
}
