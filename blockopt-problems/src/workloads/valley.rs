//! Chained Rosenbrock.

use blockopt::differentiable;

/// The small and the large size that benchmarks use.
pub const ROSENBROCK_SIZES: [usize; 2] = [100, 10_000];

/// Minimum: 0 at (1, ..., 1).
#[differentiable]
pub fn rosenbrock(x: &[f64]) -> f64 {
    x.windows(2).map(|w| 100.0 * (w[1] - w[0] * w[0]).powi(2) + (1.0 - w[0]).powi(2)).sum()
}

/// The classic start, (-1.2, 1), repeated.
pub fn rosenbrock_start(n: usize) -> Vec<f64> {
    (0..n).map(|i| if i % 2 == 0 { -1.2 } else { 1.0 }).collect()
}
