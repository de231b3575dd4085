//! Refuses code that is nested deeply enough to overflow the compiler's stack.

use proc_macro2::{TokenStream, TokenTree};
use syn::Error;

/// Brackets of any kind inside each other.
const DEEPEST_BRACKETS: usize = 64;
/// Operators and method calls in one expression: `a + b + c` nests like `(a + b) + c`.
const LONGEST_CHAIN: usize = 1_000;

pub fn check(item: &TokenStream) -> syn::Result<()> {
    check_group(item.clone(), 0, 0)
}

fn check_group(tokens: TokenStream, depth: usize, outer_chain: usize) -> syn::Result<()> {
    let mut chain = outer_chain;
    let mut after_block = false;
    for token in tokens {
        let follows_block = std::mem::replace(&mut after_block, false);
        match &token {
            TokenTree::Group(_) if depth == DEEPEST_BRACKETS => {
                let message = format!(
                    "this is nested more than {DEEPEST_BRACKETS} brackets deep, which is too deep \
                     to differentiate; move the inner part into a `let` or a marked function"
                );
                return Err(Error::new(token.span(), message));
            }
            TokenTree::Group(group) => {
                check_group(group.stream(), depth + 1, chain)?;
                after_block = group.delimiter() == proc_macro2::Delimiter::Brace;
            }
            TokenTree::Punct(punct) if ",;".contains(punct.as_char()) => chain = outer_chain,
            TokenTree::Punct(punct) if "+-*/%.&|!?".contains(punct.as_char()) => chain += 1,
            TokenTree::Ident(word) if word == "else" || word == "as" => chain += 1,
            _ if follows_block => chain = outer_chain,
            _ => {}
        }
        if chain > LONGEST_CHAIN {
            let message = format!(
                "this expression chains more than {LONGEST_CHAIN} operations, which is too deep to \
                 differentiate; split it into several statements"
            );
            return Err(Error::new(token.span(), message));
        }
    }
    Ok(())
}
