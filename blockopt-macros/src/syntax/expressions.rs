//! Small questions about expressions.

use proc_macro2::Span;
use syn::spanned::Spanned;
use syn::{Expr, Ident, UnOp};

/// The expression inside any parentheses, or the invisible groups of `macro_rules!`.
pub fn bare(expr: &Expr) -> &Expr {
    match expr {
        Expr::Paren(paren) => bare(&paren.expr),
        Expr::Group(group) => bare(&group.expr),
        other => other,
    }
}

/// See [`bare`].
pub fn bare_mut(expr: &mut Expr) -> &mut Expr {
    match expr {
        Expr::Paren(paren) => bare_mut(&mut paren.expr),
        Expr::Group(group) => bare_mut(&mut group.expr),
        other => other,
    }
}

/// The name, if the expression is a single one.
pub fn as_name(expr: &Expr) -> Option<&Ident> {
    match bare(expr) {
        Expr::Path(path) if path.qself.is_none() => path.path.get_ident(),
        _ => None,
    }
}

/// Whether the expression names memory, which passing it by value might move from.
pub fn is_place(expr: &Expr) -> bool {
    match bare(expr) {
        Expr::Path(_) | Expr::Field(_) | Expr::Index(_) => true,
        Expr::Unary(unary) => matches!(unary.op, UnOp::Deref(_)),
        _ => false,
    }
}

/// The variable that a place or a chain of method calls starts from.
pub fn root(expr: &Expr) -> Option<&Ident> {
    match bare(expr) {
        Expr::Field(field) => root(&field.base),
        Expr::Index(index) => root(&index.expr),
        Expr::Unary(unary) => root(&unary.expr),
        Expr::Reference(reference) => root(&reference.expr),
        Expr::MethodCall(call) => root(&call.receiver),
        other => as_name(other),
    }
}

/// Whether the expression takes its type from where it is used, as `collect()` does.
pub fn is_open(expr: &Expr) -> bool {
    match bare(expr) {
        Expr::MethodCall(call) if call.turbofish.is_none() => {
            match call.method.to_string().as_str() {
                "collect" | "sum" | "product" | "unzip" | "into" | "try_into" | "parse" => true,
                "unwrap" | "expect" | "ok" | "map_err" => is_open(&call.receiver),
                _ => false,
            }
        }
        Expr::Try(attempt) => is_open(&attempt.expr),
        _ => false,
    }
}

/// The span of the expression's first token. `Spanned` would print the whole expression.
pub fn start(expr: &Expr) -> Span {
    match expr {
        Expr::Binary(binary) => start(&binary.left),
        Expr::Call(call) => start(&call.func),
        Expr::Cast(cast) => start(&cast.expr),
        Expr::Field(field) => start(&field.base),
        Expr::Group(group) => start(&group.expr),
        Expr::Index(index) => start(&index.expr),
        Expr::MethodCall(call) => start(&call.receiver),
        Expr::Paren(paren) => paren.paren_token.span.open(),
        Expr::Unary(unary) => unary.op.span(),
        Expr::Verbatim(tokens) => {
            tokens.clone().into_iter().next().map_or_else(Span::call_site, |token| token.span())
        }
        other => other.span(),
    }
}

pub fn is_capitalised(name: &Ident) -> bool {
    name.to_string().starts_with(char::is_uppercase)
}

/// Whether evaluating it only reads the names in it.
pub fn is_pure(expr: &Expr) -> bool {
    match bare(expr) {
        Expr::Lit(_) | Expr::Path(_) => true,
        Expr::Field(syn::ExprField { base: inner, .. })
        | Expr::Cast(syn::ExprCast { expr: inner, .. })
        | Expr::Unary(syn::ExprUnary { expr: inner, .. }) => is_pure(inner),
        Expr::Range(range) => range.start.iter().chain(&range.end).all(|it| is_pure(it)),
        Expr::Index(index) => is_pure(&index.expr) && is_pure(&index.index),
        Expr::Binary(binary) => {
            matches!(
                binary.op,
                syn::BinOp::Add(_)
                    | syn::BinOp::Sub(_)
                    | syn::BinOp::Mul(_)
                    | syn::BinOp::Div(_)
                    | syn::BinOp::Rem(_)
            ) && is_pure(&binary.left)
                && is_pure(&binary.right)
        }
        // The receiver is a result, so no method can change a variable through it.
        Expr::MethodCall(call) => {
            super::library::is_arithmetic(&call.method.to_string())
                && matches!(bare(&call.receiver), Expr::Binary(_) | Expr::Cast(_) | Expr::Lit(_))
                && call.args.iter().chain([&*call.receiver]).all(is_pure)
        }
        _ => false,
    }
}
