//! Reads the attribute's options and the marked item.

mod function;
mod options;

pub use function::{Function, Owner, Param, PointForm};
pub use options::{Engine, Options};

use proc_macro2::{TokenStream, TokenTree};

/// Whether any identifier in `tokens`, at any depth, satisfies `wanted`.
pub fn mentions(tokens: TokenStream, wanted: &mut impl FnMut(&syn::Ident) -> bool) -> bool {
    tokens.into_iter().any(|token| match token {
        TokenTree::Ident(ident) => wanted(&ident),
        TokenTree::Group(group) => mentions(group.stream(), wanted),
        _ => false,
    })
}
