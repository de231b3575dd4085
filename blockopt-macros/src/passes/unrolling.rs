//! Keeps the iterations of a short loop in an array, so that the compiler can unroll both sweeps and
//! hold the elements that it indexes in registers.

use crate::ir::{Body, Operation, Strategy};

pub fn run(body: &mut Body) {
    body.region.walk_mut(&mut |region| {
        for instruction in &mut region.instructions {
            match &mut instruction.operation {
                Operation::Loop(repeated)
                    if repeated.trips.is_some() && repeated.body.escapes().is_empty() =>
                {
                    repeated.strategy = Strategy::Unrolled;
                }
                _ => {}
            }
        }
    });
}
