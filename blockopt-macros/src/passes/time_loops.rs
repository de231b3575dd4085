//! Bounds the memory of loops that step whole vectors: they reuse the sequences that an iteration
//! drops, and the outermost may keep its records a window at a time.

use crate::analysis::Extents;
use crate::ir::{Body, Instruction, Loop, Operation, Recycling, Region, Strategy, Type, Value};
use crate::syntax::library::{is_arithmetic, lists};
use std::collections::BTreeSet;

pub fn run(body: &mut Body) {
    let extents = Extents::of(body);
    let is_open =
        Vec::from_iter((0..body.values.len()).map(|it| body.ty(Value(it)) == Type::Inferred));
    let mut stepping = BTreeSet::new();
    body.region.walk_mut(&mut |region| {
        for instruction in &mut region.instructions {
            match &mut instruction.operation {
                Operation::Loop(repeated)
                    if matches!(repeated.strategy, Strategy::Stacked)
                        && repeated.kernel.is_none() =>
                {
                    let found =
                        recycling(repeated, &is_open, |it| !extents.is_inside(it, instruction.id));
                    // A loop that writes only single numbers is no time loop, and keeps its records small.
                    if !found.roots.is_empty() {
                        stepping.insert(instruction.id);
                        repeated.recycling = (!found.made.is_empty()).then_some(found);
                    }
                }
                _ => {}
            }
        }
    });
    open_windows(&mut body.region, &stepping);
}

fn recycling(repeated: &Loop, is_open: &[bool], is_outer: impl Fn(Value) -> bool) -> Recycling {
    let (mut made, mut roots) = (BTreeSet::new(), BTreeSet::new());
    repeated.body.walk(&mut |instruction| {
        roots.extend(instruction.outputs());
        match &instruction.operation {
            Operation::Observe { value, owns: true, .. } => {
                roots.insert(*value);
                made.insert(*value);
            }
            Operation::Unfollowed(unfollowed) => roots.extend(&unfollowed.changed),
            Operation::Invoke { to, .. } => _ = made.insert(*to),
            // A vector that only grows keeps what it has.
            Operation::Apply(apply)
                if !lists("push pop swap", &apply.name) && !is_arithmetic(&apply.name) =>
            {
                made.extend(instruction.outputs());
            }
            _ => {}
        }
    });
    let made = Vec::from_iter(made.into_iter().filter(|it| is_open[it.0]));
    let roots = roots.into_iter().filter(|&it| is_open[it.0] && is_outer(it)).collect();
    Recycling { made, roots }
}

/// Only a loop whose iterations do more than a few operations is checked after each.
fn open_windows(region: &mut Region, stepping: &BTreeSet<usize>) {
    for instruction in &mut region.instructions {
        match &mut instruction.operation {
            Operation::Loop(repeated) if matches!(repeated.strategy, Strategy::Stacked) => {
                repeated.has_windows =
                    stepping.contains(&instruction.id) && repeated.body.any(Instruction::is_heavy);
            }
            // Only one run of a loop is cut, so the terms of a sum would gain nothing.
            Operation::Apply(_) | Operation::Loop(_) => {}
            _ => instruction.regions_mut().into_iter().for_each(|it| open_windows(it, stepping)),
        }
    }
}
