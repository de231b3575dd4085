//! Refuses code that is nested deeply enough to overflow the compiler's stack.
//!
//! It reads tokens, because parsing such code would overflow the stack already.

use proc_macro2::{Delimiter, TokenStream, TokenTree};
use syn::Error;

/// Brackets of any kind inside each other.
const DEEPEST_BRACKETS: usize = 64;
/// Operations that each take the result of the last: `a + b + c` nests like `(a + b) + c`.
const LONGEST_CHAIN: usize = 400;

pub fn check(item: &TokenStream) -> syn::Result<()> {
    longest_chain(item.clone(), 0).map(drop)
}

/// An expression as a sum of terms, which bounds its depth.
#[derive(Default)]
struct Chain {
    sums: usize,
    in_term: usize,
    in_brackets: usize,
    deepest_term: usize,
}

fn longest_chain(tokens: TokenStream, depth: usize) -> syn::Result<usize> {
    let (mut chain, mut longest, mut after_block) = (Chain::default(), 0, false);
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
                chain.in_brackets =
                    chain.in_brackets.max(longest_chain(group.stream(), depth + 1)?);
                after_block = group.delimiter() == Delimiter::Brace;
            }
            TokenTree::Punct(punct) => match punct.as_char() {
                ',' | ';' => chain = Chain::default(),
                '+' | '-' => {
                    chain = Chain { sums: chain.sums + 1, in_term: 0, in_brackets: 0, ..chain }
                }
                '*' | '/' | '%' | '.' | '&' | '|' | '!' | '?' => chain.in_term += 1,
                _ => {}
            },
            TokenTree::Ident(word) if word == "else" || word == "as" => chain.sums += 1,
            _ if follows_block => chain = Chain::default(),
            _ => {}
        }
        chain.deepest_term = chain.deepest_term.max(chain.in_term + chain.in_brackets);
        longest = longest.max(chain.sums + chain.deepest_term);
        if longest > LONGEST_CHAIN {
            let message = format!(
                "this expression chains more than {LONGEST_CHAIN} operations, which is too deep to \
                 differentiate; split it into several statements"
            );
            return Err(Error::new(token.span(), message));
        }
    }
    Ok(longest)
}
