//! Searches and replaces in tokens.

use proc_macro2::{Group, TokenStream, TokenTree};

/// Replaces the identifier `name` wherever it is not the start of a module path.
pub fn substitute(
    tokens: TokenStream,
    name: &str,
    replacement: &impl Fn(&syn::Ident) -> TokenStream,
) -> TokenStream {
    let mut tokens = tokens.into_iter().peekable();
    let mut result = TokenStream::new();
    while let Some(token) = tokens.next() {
        let starts_path = name == "self"
            && matches!(tokens.peek(), Some(TokenTree::Punct(next)) if next.as_char() == ':');
        match token {
            TokenTree::Ident(ident) if ident == name && !starts_path => {
                result.extend(replacement(&ident))
            }
            TokenTree::Group(group) => {
                let mut inner =
                    Group::new(group.delimiter(), substitute(group.stream(), name, replacement));
                inner.set_span(group.span());
                result.extend([TokenTree::Group(inner)]);
            }
            other => result.extend([other]),
        }
    }
    result
}

/// Whether any identifier in `tokens`, at any depth, satisfies `wanted`.
pub fn mentions(tokens: TokenStream, wanted: &mut impl FnMut(&syn::Ident) -> bool) -> bool {
    tokens.into_iter().any(|token| match token {
        TokenTree::Ident(ident) => wanted(&ident),
        TokenTree::Group(group) => mentions(group.stream(), wanted),
        _ => false,
    })
}

pub fn is_mark(attribute: &syn::Attribute) -> bool {
    attribute.path().segments.last().is_some_and(|last| last.ident == "differentiable")
}
