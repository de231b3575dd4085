//! Finds reads of neighbouring elements, such as `x[i]` and `x[i + 1]`, in a fused loop.
//!
//! Successive iterations add to the same adjoints. Each sum is carried in registers until its last
//! term, and goes to memory once.

use crate::analysis::Extents;
use crate::ir::{Body, Index, Operation, Region, Step, Strategy, Value};

pub fn run(body: &mut Body) {
    let extents = Extents::of(body);
    let scalars = Vec::from_iter((0..body.values.len()).map(|it| body.is_scalar(Value(it))));
    body.region.walk_mut(&mut |region| {
        for instruction in &mut region.instructions {
            let (id, Operation::Loop(repeated)) = (instruction.id, &mut instruction.operation)
            else {
                continue;
            };
            let jumps = repeated.body.any(|it| matches!(it.operation, Operation::Exit { .. }));
            if jumps || !matches!(repeated.strategy, Strategy::Fused(_)) {
                continue;
            }
            let mut reads = unconditional_reads(&repeated.body);
            reads.retain(|(to, root, at)| {
                scalars[to.0]
                    && !extents.is_inside(*root, id)
                    && repeated.body.has_unit_stride(id, at)
            });
            let mut carries: Vec<(Value, Value)> = Vec::new();
            for (upper, root, at) in &reads {
                let below = Index { constant: at.constant - 1, ..(*at).clone() };
                let is_free = |lower: &Value| carries.iter().all(|carry| carry.1 != *lower);
                let lower =
                    reads.iter().find(|it| it.1 == *root && *it.2 == below && is_free(&it.0));
                carries.extend(lower.map(|lower| (*upper, lower.0)));
            }
            repeated.carries = carries;
        }
    });
}

fn unconditional_reads(region: &Region) -> Vec<(Value, Value, &Index)> {
    let reads = region.unconditional().into_iter().filter_map(|it| match &it.operation {
        Operation::Read { to, from, slice: None } => match &from.steps[..] {
            [Step::Element(at)] if at.len() == 1 => Some((*to, from.root, &at[0])),
            _ => None,
        },
        _ => None,
    });
    reads.collect()
}
