//! Operations that are differentiated on whole matrices.

#[cfg(feature = "ndarray")]
mod arrays;
#[cfg(feature = "nalgebra")]
mod rules;
#[cfg(feature = "nalgebra")]
mod walks;

use blockopt::Objective;

/// A fixed number between −1 and 1.
fn noise(seed: usize, i: usize, j: usize) -> f64 {
    (((1 + seed * 7919 + i * 104_729 + j * 1_299_709) as f64).sin() * 43_758.545_3).fract()
}

/// In proportion to the number of single operations on the tape. Those inside a block cost twice
/// their value in a gradient, as the others do before the tape's own price.
fn recorded(objective: &dyn Objective, x: &[f64]) -> f64 {
    let cost = objective.cost(x).unwrap();
    cost.gradient - 2.0 * cost.value
}
