//! Lets the first fused loop set the adjoints of x that it goes through, which then need no clearing.
//! For a cheap function of many variables that pass over memory is a quarter of the time.

use crate::analysis::Extents;
use crate::ir::{Body, Instruction, Loop, Operation, Region, Step, Strategy, Term, Value};

pub fn run(body: &mut Body) {
    let (Some(x), extents) = (body.slice_of_x, Extents::of(body)) else { return };
    let scalars = Vec::from_iter((0..body.values.len()).map(|it| body.is_scalar(Value(it))));
    if let Some((id, repeated)) = first_writer(&mut body.region) {
        // Any other sequence from outside might be a part of x.
        let is_other = |it: &Value| *it != x && !scalars[it.0] && !extents.is_inside(*it, id);
        if repeated.parallel.is_none() && !repeated.body.any(|it| it.inputs().iter().any(is_other))
        {
            repeated.sets = only_writer(id, repeated, x);
        }
    }
}

/// Whether it jumps, or adds to adjoints in the forward sweep.
fn interferes(instruction: &Instruction) -> bool {
    let mut found = false;
    instruction.walk(&mut |inner| {
        found |= matches!(
            inner.operation,
            Operation::Exit { .. } | Operation::Loop(Loop { strategy: Strategy::Fused(_), .. })
        );
    });
    found
}

/// Finds the first instruction that interferes, and returns it if it is a fused loop that always runs.
fn first_writer(region: &mut Region) -> Option<(usize, &mut Loop)> {
    let first = region.instructions.iter_mut().find(|it| interferes(it))?;
    match &mut first.operation {
        Operation::Scope { body: inner, .. } | Operation::Let { value: inner, .. } => {
            first_writer(inner)
        }
        Operation::Loop(repeated) if !repeated.body.instructions.iter().any(interferes) => {
            Some((first.id, repeated))
        }
        _ => None,
    }
}

/// The read of `x[start + i]`, with that start, if no other adjoint of x goes to memory in the loop.
fn only_writer(id: usize, repeated: &Loop, x: Value) -> Option<(Value, usize)> {
    let is_carried = |value: &Value| repeated.carries.iter().any(|carry| carry.0 == *value);
    let mut count = 0;
    repeated.body.walk(&mut |it| {
        count += usize::from(it.inputs().contains(&x) && !it.outputs().iter().any(is_carried));
    });
    let mut reads = repeated.body.unconditional().into_iter();
    reads.find_map(|instruction| match &instruction.operation {
        Operation::Read { to, from, slice: None } if from.root == x && !is_carried(to) => {
            let [Step::Element(at)] = &from.steps[..] else { return None };
            let [at] = &at[..] else { return None };
            let start = usize::try_from(at.constant).ok()?;
            (count == 1 && at.terms == [Term::Counter(id)]).then_some((*to, start))
        }
        _ => None,
    })
}
