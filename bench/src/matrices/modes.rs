//! Fits the stiffnesses of a chain of 100 springs to its frequencies and one mode: a symmetric eigenproblem.
use crate::workloads::SplitMix64;
use blockopt::differentiable;
use nalgebra::DMatrix;

#[differentiable]
fn misfit(x: &[f64]) -> f64 {
    let n = x.len() - 1;
    let stiffness = DMatrix::from_fn(n, n, |i, j| match i.abs_diff(j) {
        0 => x[i] + x[i + 1],
        1 => -x[i.max(j)],
        _ => 0.0,
    });
    let modes = stiffness.symmetric_eigen();
    let lowest = modes.eigenvectors.column(modes.eigenvalues.imin());
    modes.eigenvalues.map(|value| (value.sqrt() - 1.0).powi(2)).sum() + lowest[n / 2].powi(2)
}

pub fn run(measure: super::Measure) {
    let mut rng = SplitMix64(16);
    let x: Vec<f64> = (0..101).map(|_| 1.0 + rng.uniform()).collect();
    measure(&misfit::objective(), &misfit, &x);
}
