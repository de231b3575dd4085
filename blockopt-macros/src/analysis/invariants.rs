//! What the plain code of a loop's body says about its temporaries that hold data.

use crate::ir::{Code, Instruction, Loop, Operation};
use crate::syntax::expressions::{as_name, bare, is_pure};
use crate::syntax::mentions;
use proc_macro2::{Delimiter, TokenTree};
use quote::ToTokens;
use std::collections::{BTreeMap, BTreeSet};
use syn::{Expr, Stmt};

pub struct Invariants {
    /// The expression that each temporary is given, with the id of that instruction.
    definitions: BTreeMap<String, (usize, Expr)>,
    /// The temporaries that get the same value in every iteration.
    invariant: BTreeSet<String>,
}

fn definition(instruction: &Instruction) -> Option<(String, Expr)> {
    let Operation::Plain(code) = &instruction.operation else { return None };
    code.clone().into_iter().next().filter(|it| it.to_string().starts_with("__t"))?;
    let Ok(Stmt::Expr(Expr::Assign(assignment), _)) = syn::parse2(code.clone()) else {
        return None;
    };
    Some((as_name(&assignment.left)?.to_string(), *assignment.right))
}

/// Whether any two neighbouring tokens are `wanted`. The first of a group has none before it.
fn has_pair(code: Code, wanted: &impl Fn(Option<&TokenTree>, &TokenTree) -> bool) -> bool {
    let tokens = Vec::from_iter(code);
    tokens.iter().enumerate().any(|(at, token)| {
        wanted(at.checked_sub(1).map(|before| &tokens[before]), token)
            || matches!(token, TokenTree::Group(group) if has_pair(group.stream(), wanted))
    })
}

fn is_sign(token: Option<&TokenTree>, sign: char) -> bool {
    matches!(token, Some(TokenTree::Punct(it)) if it.as_char() == sign)
}

/// Whether a second copy of the code might not have the same types, or the same state.
fn is_unique(code: Code) -> bool {
    has_pair(code, &|before, token| match token {
        TokenTree::Ident(word) => crate::syntax::library::lists(
            "async enum fn impl move static struct thread_local",
            &word.to_string(),
        ),
        // A closure's bar has no operand before it.
        _ => {
            is_sign(Some(token), '|')
                && !is_sign(before, '|')
                && match before {
                    Some(TokenTree::Group(group)) => group.delimiter() == Delimiter::Brace,
                    Some(TokenTree::Punct(_)) | None => true,
                    Some(_) => false,
                }
        }
    })
}

impl Invariants {
    /// Those of a loop, if its body can be written twice.
    ///
    /// A name that only pure expressions mention is neither bound nor changed in the body.
    pub fn of(repeated: &Loop) -> Option<Self> {
        let (mut definitions, mut order, mut others) = (BTreeMap::new(), Vec::new(), Code::new());
        let mut repeats = BTreeSet::new();
        repeated.body.walk(&mut |instruction| {
            match definition(instruction) {
                Some((name, expr)) => {
                    if !is_pure(&expr) {
                        expr.to_tokens(&mut others);
                    }
                    if definitions.insert(name.clone(), (instruction.id, expr)).is_some() {
                        repeats.insert(name.clone());
                    }
                    order.push(name);
                }
                None => match &instruction.operation {
                    Operation::Observe { .. } | Operation::Index { .. } => {}
                    _ => {
                        let codes = instruction.codes().into_iter().chain(instruction.patterns());
                        others.extend(codes.map(|code| quote::quote!((#code))));
                    }
                },
            }
            let results = instruction.regions().into_iter().map(|region| &region.result);
            others.extend(results.map(|code| quote::quote!((#code))));
        });
        if is_unique(others.clone()) {
            return None;
        }
        definitions.retain(|name, _| !repeats.contains(name));
        // A macro may change a name that it is not given.
        let has_macro = has_pair(others.clone(), &|before, token| {
            matches!(before, Some(TokenTree::Ident(word)) if word != "if")
                && is_sign(Some(token), '!')
        });
        let mut mentioned = BTreeSet::new();
        mentions(others, &mut |name| {
            mentioned.insert(name.to_string());
            false
        });
        let mut invariant = BTreeSet::new();
        for name in order.into_iter().filter(|_| !has_macro) {
            let Some((_, expr)) = definitions.get(&name).filter(|it| is_pure(&it.1)) else {
                continue;
            };
            let moves = mentions(expr.to_token_stream(), &mut |word| match word.to_string() {
                word if word.starts_with("__") => !invariant.contains(&word),
                word => word != "as" && word != "f64" && mentioned.contains(&word),
            });
            invariant.extend((!moves).then_some(name));
        }
        Some(Self { definitions, invariant })
    }

    /// The expression that `code` stands for if it is a temporary, with the id of its instruction.
    pub fn definition(&self, code: &Code) -> Option<(usize, &Expr)> {
        self.definitions.get(&code.to_string()).map(|(id, expr)| (*id, bare(expr)))
    }

    /// Whether `code` is a temporary that gets the same value in every iteration.
    pub fn holds(&self, code: &Code) -> bool {
        self.invariant.contains(&code.to_string())
    }
}
