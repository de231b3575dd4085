//! Turns `v = v + term` into an accumulation, whose reverse leaves the adjoint of `v` as it is.

use crate::ir::{Body, Operation, Value};
use quote::quote;
use std::collections::{BTreeMap, BTreeSet};

pub fn run(body: &mut Body) {
    let uses = crate::analysis::uses(body);
    // Each copy of a variable that is still current, and each sum of such a copy and a term.
    let mut copies: BTreeMap<Value, Value> = BTreeMap::new();
    let mut sums: BTreeMap<Value, (Value, Value, bool)> = BTreeMap::new();
    let (mut found, mut dropped) = (BTreeMap::new(), BTreeMap::new());
    body.region.walk(&mut |instruction| match &instruction.operation {
        Operation::Read { to, from, slice: None } if from.steps.is_empty() && uses[to.0] == 1 => {
            copies.extend(
                (body.is_variable(from.root) && body.is_scalar(from.root))
                    .then_some((*to, from.root)),
            );
        }
        Operation::Apply(apply)
            if apply.callee.is_none() && ["add", "sub"].contains(&apply.name.as_str()) =>
        {
            let [a, b] = instruction.inputs()[..] else { return };
            let (copy, term) =
                if apply.name == "add" && !copies.contains_key(&a) { (b, a) } else { (a, b) };
            if copies.contains_key(&copy) && body.is_scalar(term) && uses[apply.to.0] == 1 {
                sums.insert(apply.to, (copy, term, apply.name == "sub"));
            }
        }
        Operation::Write { to, from } => {
            let sum = sums
                .get(from)
                .filter(|it| to.steps.is_empty() && copies.get(&it.0) == Some(&to.root));
            if let Some(&(copy, term, is_negated)) = sum {
                found.insert(
                    instruction.id,
                    Operation::Accumulate { sum: to.root, term, is_negated },
                );
                dropped.extend([(copy, to.root), (*from, to.root)]);
            }
            copies.retain(|_, variable| *variable != to.root);
        }
        _ => {}
    });

    let gone = BTreeSet::from_iter(dropped.keys().copied());
    body.region.walk_mut(&mut |region| {
        region.instructions.retain_mut(|instruction| {
            match &instruction.operation {
                Operation::Read { to: value, .. } | Operation::Observe { value, .. } => {
                    return !gone.contains(value)
                }
                Operation::Apply(apply) if gone.contains(&apply.to) => {
                    let (temporary, plain) = (&apply.temporary, &apply.plain);
                    instruction.operation = Operation::Plain(quote!(#temporary = #plain;));
                }
                _ => found
                    .remove(&instruction.id)
                    .into_iter()
                    .for_each(|it| instruction.operation = it),
            }
            true
        });
    });
    body.region.rename_inputs(&|value| dropped.get(&value).copied().unwrap_or(value));
}
