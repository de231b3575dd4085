//! Finds values whose parts are coerced to the type that their place expects.
//!
//! In `f(Some(&vector))` or `let a: &[f64] = if c { &two } else { &three }` that type decides what
//! the parts become. A temporary in between would expect nothing, and the code would not compile.

use super::{refuse, Built};
use crate::syntax::expressions::{bare, is_capitalised, start};
use syn::visit::{self, Visit};
use syn::{Block, Expr, ReturnType, Stmt, Type};

/// For a value in a place of an unknown type.
pub fn check(value: &Expr) -> Built<()> {
    match has_coerced_part(value) {
        true => refuse(start(value), "a borrow or a box inside a value, where it may be coerced"),
        false => Ok(()),
    }
}

/// For a value that may itself be coerced, and would become one arm of a branch.
pub fn check_alone(value: &Expr) -> Built<()> {
    match may_be_coerced(value) {
        true => refuse(start(value), "a borrow or a box as a default, where it may be coerced"),
        false => check(value),
    }
}

/// For a value in a place of the type `ty`.
pub fn check_typed(value: &Expr, ty: &Type) -> Built<()> {
    if is_target(ty) {
        check(value)
    } else {
        Ok(())
    }
}

/// For the last expression of a function.
pub fn check_result(body: &Block, output: &ReturnType) -> Built<()> {
    match (tail(body), output) {
        (Some(value), ReturnType::Type(_, ty)) => check_typed(value, ty),
        _ => Ok(()),
    }
}

fn is_target(ty: &Type) -> bool {
    struct Finder(bool);
    impl Visit<'_> for Finder {
        fn visit_type(&mut self, ty: &Type) {
            self.0 |= match ty {
                Type::Path(path) => path.path.is_ident("str"),
                other => matches!(other, Type::Slice(_) | Type::TraitObject(_)),
            };
            visit::visit_type(self, ty);
        }
    }
    let mut finder = Finder(false);
    finder.visit_type(ty);
    finder.0
}

fn tail(block: &Block) -> Option<&Expr> {
    match block.stmts.last()? {
        Stmt::Expr(value, None) => Some(value),
        _ => None,
    }
}

fn has_coerced_part(value: &Expr) -> bool {
    let parts: Vec<&Expr> = match bare(value) {
        Expr::Reference(reference) => return has_coerced_part(&reference.expr),
        Expr::Block(inner) => return tail(&inner.block).is_some_and(has_coerced_part),
        Expr::If(it) => tail(&it.then_branch)
            .into_iter()
            .chain(it.else_branch.iter().map(|it| &*it.1))
            .collect(),
        Expr::Match(it) => it.arms.iter().map(|arm| &*arm.body).collect(),
        Expr::Tuple(it) => it.elems.iter().collect(),
        Expr::Array(it) => it.elems.iter().collect(),
        Expr::Call(call) => match callee(call)[..] {
            [.., name] if is_capitalised(&name.ident) || name.ident == super::macros::INTO_VEC => {
                call.args.iter().collect()
            }
            _ => return false,
        },
        _ => return false,
    };
    parts.into_iter().any(|part| may_be_coerced(part) || has_coerced_part(part))
}

fn may_be_coerced(part: &Expr) -> bool {
    match bare(part) {
        // A slice is one already.
        Expr::Reference(reference) => {
            !matches!(bare(&reference.expr), Expr::Index(it) if matches!(bare(&it.index), Expr::Range(_)))
        }
        Expr::Block(inner) => tail(&inner.block).is_some_and(may_be_coerced),
        Expr::Call(call) => {
            matches!(callee(call)[..], [.., owner, _] if ["Box", "Rc", "Arc"].iter().any(|it| owner.ident == it))
        }
        _ => false,
    }
}

fn callee(call: &syn::ExprCall) -> Vec<&syn::PathSegment> {
    match bare(&call.func) {
        Expr::Path(path) => path.path.segments.iter().collect(),
        _ => Vec::new(),
    }
}
