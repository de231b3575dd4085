//! Whether a function writes through the `&mut` that it is given.

use crate::parse::Function;
use crate::syntax::expressions::{as_name, bare};
use crate::syntax::{library, mentions};
use quote::ToTokens;
use syn::visit::{self, Visit};
use syn::{Expr, Ident, UnOp};

/// False only if the syntax shows that each such parameter is just read.
pub fn may_change_data(function: &Function) -> bool {
    let lent = Vec::from_iter(function.params.iter().filter(|param| param.is_lent()));
    let is_ignored = |it: &&&crate::parse::Param| matches!(it.pattern, syn::Pat::Wild(_));
    let names = lent.iter().filter(|it| !is_ignored(it)).map(|param| param.name().cloned());
    let Some(mut names) = names.collect::<Option<Vec<_>>>() else { return true };
    let own = function.signature.receiver().filter(|_| function.changes_self());
    names.extend(own.map(|own| Ident::from(own.self_token)));
    let mut search = Writes { names, is_found: false };
    if !search.names.is_empty() {
        search.visit_block(&function.body);
    }
    search.is_found
}

struct Writes {
    names: Vec<Ident>,
    is_found: bool,
}

impl Writes {
    /// Whether `expr` is one of the parameters, or a part of one.
    fn is_place(&self, expr: &Expr) -> bool {
        match bare(expr) {
            Expr::Field(field) => self.is_place(&field.base),
            Expr::Index(index) => self.is_place(&index.expr),
            Expr::Unary(unary) if matches!(unary.op, UnOp::Deref(_)) => self.is_place(&unary.expr),
            other => as_name(other).is_some_and(|name| self.names.contains(name)),
        }
    }
}

impl Visit<'_> for Writes {
    fn visit_expr(&mut self, expr: &Expr) {
        let (operand, only_reads) = match expr {
            Expr::Assign(it) => (&*it.left, false),
            Expr::Binary(it) => {
                let symbol = it.op.to_token_stream().to_string();
                (&*it.left, !symbol.ends_with('=') || ["==", "!=", "<=", ">="].contains(&&*symbol))
            }
            Expr::Reference(it) => (&*it.expr, it.mutability.is_none()),
            Expr::MethodCall(it) => (
                &*it.receiver,
                library::only_reads(&it.method.to_string())
                    && !["into_iter", "unwrap", "expect"].iter().any(|name| it.method == name),
            ),
            Expr::Field(it) => (&*it.base, true),
            Expr::Index(it) => (&*it.expr, true),
            Expr::Unary(it) => (&*it.expr, true),
            // The borrow itself goes somewhere.
            other => {
                self.is_found |= as_name(other).is_some_and(|name| self.names.contains(name));
                return visit::visit_expr(self, expr);
            }
        };
        self.is_found |= !only_reads && self.is_place(operand);
        if as_name(operand).is_none() {
            self.visit_expr(operand);
        }
        match expr {
            Expr::Assign(it) => self.visit_expr(&it.right),
            Expr::Binary(it) => self.visit_expr(&it.right),
            Expr::Index(it) => self.visit_expr(&it.index),
            Expr::MethodCall(it) => it.args.iter().for_each(|argument| self.visit_expr(argument)),
            _ => {}
        }
    }

    fn visit_pat_ident(&mut self, binding: &syn::PatIdent) {
        self.is_found |= binding.by_ref.is_some() && binding.mutability.is_some();
    }

    fn visit_macro(&mut self, call: &syn::Macro) {
        self.is_found |= mentions(call.tokens.clone(), &mut |name| self.names.contains(name));
    }
}
