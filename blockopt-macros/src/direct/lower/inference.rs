//! Data whose type comes from how it is used.
//!
//! Generated code hands data to probes and stand-ins, which take any type and so settle none.
//! Such an expression must be given its type, or be left to the tape.

use super::scope::bare;
use quote::ToTokens;
use syn::{Block, Expr, Stmt};

/// Whether `test` holds for an expression that `expr` may end with.
fn ends_with(expr: &Expr, test: &impl Fn(&Expr) -> bool) -> bool {
    let tail = |block: &Block| matches!(block.stmts.last(), Some(Stmt::Expr(tail, None)) if ends_with(tail, test));
    match bare(expr) {
        Expr::Block(block) => tail(&block.block),
        Expr::If(choice) => {
            tail(&choice.then_branch) || choice.else_branch.iter().any(|(_, e)| ends_with(e, test))
        }
        Expr::Match(choice) => choice.arms.iter().any(|arm| ends_with(&arm.body, test)),
        expr => test(expr),
    }
}

/// Whether the result is that of one of these generic methods, without a turbofish.
pub fn is_result_of(expr: Option<&Expr>, methods: &[&str]) -> bool {
    let test = |expr: &Expr| {
        matches!(expr, Expr::MethodCall(call)
            if call.turbofish.is_none() && methods.iter().any(|method| call.method == method))
    };
    expr.is_some_and(|expr| ends_with(expr, &test))
}

/// Whether the type is open in a way that knowing it to hold numbers would not settle.
pub fn is_untyped(expr: &Expr) -> bool {
    ends_with(expr, &|expr| match expr {
        Expr::Reference(reference) => is_untyped(&reference.expr),
        Expr::Path(path) => path.path.is_ident("None"),
        Expr::Call(call) => {
            let path = call.func.to_token_stream().to_string();
            path == "Ok" || path == "Err" || path.ends_with("default")
        }
        Expr::Try(question) => is_untyped(&question.expr),
        Expr::MethodCall(call) if call.method == "unwrap" || call.method == "expect" => {
            is_untyped(&call.receiver)
        }
        expr => is_result_of(Some(expr), &["parse", "into", "try_into", "as_ref", "borrow"]),
    })
}

/// Whether only a callee's signature would give this argument a type.
pub fn needs_a_signature(argument: &Expr) -> bool {
    let is_open = ends_with(argument, &|expr| match expr {
        Expr::Reference(reference) => needs_a_signature(&reference.expr),
        Expr::Closure(_) => true,
        Expr::Array(array) => array.elems.is_empty(),
        Expr::Macro(call) => call.mac.tokens.is_empty(),
        Expr::Call(call) => {
            call.args.is_empty() && call.func.to_token_stream().to_string().contains("::")
        }
        expr => is_result_of(Some(expr), &["collect", "sum", "product"]),
    });
    is_open || is_untyped(argument)
}

/// Whether `expr` makes an array or a vector that starts with a float.
pub fn is_buffer(expr: &Expr) -> bool {
    let first = match bare(expr) {
        Expr::Repeat(repeat) => Some((*repeat.expr).clone()),
        Expr::Array(array) => array.elems.first().cloned(),
        Expr::Macro(call) => {
            super::macros::arguments(&call.mac).and_then(|it| it.list.into_iter().next())
        }
        _ => None,
    };
    matches!(first, Some(Expr::Lit(syn::ExprLit { lit: syn::Lit::Float(_), .. })))
}

/// Whether `expr` may make something that only a later use says the contents of.
pub fn is_empty_container(expr: &Expr) -> bool {
    let has_room = matches!(bare(expr), Expr::Call(call)
        if call.func.to_token_stream().to_string().ends_with("with_capacity"));
    has_room || (needs_a_signature(expr) && !matches!(bare(expr), Expr::Closure(_)))
}
