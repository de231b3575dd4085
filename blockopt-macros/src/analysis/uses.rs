//! How often each value is read.

use crate::ir::{Body, Operation};

pub fn uses(body: &Body) -> Vec<usize> {
    let mut uses = vec![0; body.values.len()];
    uses[body.result.0] += 1;
    body.region.walk(&mut |instruction| {
        instruction.inputs().iter().for_each(|input| uses[input.0] += 1);
        if let Operation::Apply(apply) = &instruction.operation {
            apply.arguments.iter().flat_map(|it| &it.closure).for_each(|it| uses[it.result.0] += 1);
        }
    });
    uses
}
