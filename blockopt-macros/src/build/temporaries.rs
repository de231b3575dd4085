//! Declares the temporaries of a frame.
//!
//! One that may have a destructor must come after the variables that it borrows, or else it would
//! be dropped too late. So each is declared as late as it can be.

use crate::ir::{Code, Instruction, Operation, Region};
use proc_macro2::{Delimiter, Ident, Span, TokenTree};
use quote::quote;
use std::collections::BTreeSet;

type Names = BTreeSet<Ident>;

/// `next_id` numbers the declarations.
pub fn declare(region: &mut Region, names: Vec<Ident>, next_id: &mut usize) {
    let mut lasting = Names::new();
    region.walk(&mut |instruction| match &instruction.operation {
        // Passes move an index, and the reverse of a block may read it.
        Operation::Index { temporary, .. } => drop(lasting.insert(temporary.clone())),
        Operation::Observe { .. } => {}
        _ => instruction.codes().into_iter().for_each(|code| borrowed(code, false, &mut lasting)),
    });
    region.walk_mut(&mut |inner| borrowed(inner.result.clone(), false, &mut lasting));
    let (first, late): (Names, Names) = names.into_iter().partition(|it| lasting.contains(it));
    sink(region, late, next_id);
    region.instructions.splice(..0, declaration(first, next_id));
}

fn declaration(names: Names, next_id: &mut usize) -> Option<Instruction> {
    names.first()?;
    *next_id += 1;
    let (names, id) = (names.into_iter(), *next_id - 1);
    let operation = Operation::Plain(quote!(let (#(mut #names,)*);));
    Some(Instruction { id, span: Span::call_site(), operation })
}

/// Declares `names`, which nothing outside `region` mentions.
fn sink(region: &mut Region, mut names: Names, next_id: &mut usize) {
    let mut later = Names::new();
    mentioned(region.result.clone(), &mut later);
    // Each instruction's names, and those among them that it is the last to mention.
    let mut uses = Vec::from_iter(region.instructions.iter().rev().map(|instruction| {
        let all = mentioned_in(instruction);
        let last = Names::from_iter(all.iter().filter(|&it| later.insert(it.clone())).cloned());
        (all, last)
    }));
    // Scopes nest, so those between two of the user's bindings share one declaration.
    let mut stretches = vec![(0, Names::new())];
    for (at, instruction) in region.instructions.iter_mut().enumerate() {
        let (all, last) = uses.pop().unwrap_or_default();
        let mut own = Names::from_iter(all.into_iter().filter(|it| names.remove(it)));
        for (inner, alone) in confined(instruction, own.intersection(&last).cloned().collect()) {
            own.retain(|it| !alone.contains(it));
            sink(inner, alone, next_id);
        }
        stretches.last_mut().into_iter().for_each(|it| it.1.append(&mut own));
        if binds(instruction) {
            stretches.push((at + 1, Names::new()));
        }
    }
    stretches.last_mut().into_iter().for_each(|it| it.1.append(&mut names));
    for (at, names) in stretches.into_iter().rev() {
        region.instructions.splice(at..at, declaration(names, next_id));
    }
}

/// The regions of an instruction, each with those of `names` that only it mentions.
fn confined(instruction: &mut Instruction, names: Names) -> Vec<(&mut Region, Names)> {
    // A loop or a closure is a frame of its own.
    if names.is_empty() || matches!(instruction.operation, Operation::Loop(_) | Operation::Apply(_))
    {
        return Vec::new();
    }
    let mut parts = Vec::from_iter(instruction.regions().into_iter().map(|region| {
        let mut all = Names::from_iter(region.instructions.iter().flat_map(mentioned_in));
        mentioned(region.result.clone(), &mut all);
        all
    }));
    parts.push(Names::new());
    for code in instruction.codes() {
        parts.last_mut().into_iter().for_each(|own| mentioned(code.clone(), own));
    }
    let is_alone = |name: &&Ident| parts.iter().filter(|it| it.contains(name)).count() == 1;
    let alone = parts.iter().map(|it| it.intersection(&names).filter(is_alone).cloned().collect());
    instruction.regions_mut().into_iter().zip(alone).collect()
}

fn binds(instruction: &Instruction) -> bool {
    match &instruction.operation {
        Operation::Let { .. } | Operation::Hold { .. } => true,
        Operation::Plain(code) => {
            code.clone().into_iter().any(|it| matches!(it, TokenTree::Ident(word) if word == "let"))
        }
        _ => false,
    }
}

fn mentioned_in(instruction: &Instruction) -> Names {
    let mut names = Names::new();
    instruction.walk(&mut |inner| {
        let results = inner.regions().into_iter().map(|region| region.result.clone());
        inner.codes().into_iter().chain(results).for_each(|code| mentioned(code, &mut names));
    });
    names
}

fn mentioned(code: Code, names: &mut Names) {
    crate::syntax::mentions(code, &mut |name| {
        names.extend(name.to_string().starts_with("__t").then(|| name.clone()));
        false
    });
}

/// The names right after a `&`. A `let` may keep such a borrow beyond the temporary's block.
fn borrowed(code: Code, mut is_borrowed: bool, names: &mut Names) {
    for token in code {
        match token {
            TokenTree::Punct(punct) => is_borrowed = punct.as_char() == '&',
            TokenTree::Ident(word) if word == "mut" => {}
            TokenTree::Ident(name) if std::mem::take(&mut is_borrowed) => drop(names.insert(name)),
            TokenTree::Group(group) => {
                let is_operand = group.delimiter() != Delimiter::Brace;
                borrowed(group.stream(), std::mem::take(&mut is_borrowed) && is_operand, names);
            }
            _ => is_borrowed = false,
        }
    }
}
