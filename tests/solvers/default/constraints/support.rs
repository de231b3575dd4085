//! Functions that several cases share.

use blockopt::{Constraints, Solution, Solver, differentiable};

/// Σ `weights[i]` (x[i] − `centre[i]`)^`power`.
#[differentiable]
pub fn powers(x: &[f64], weights: [f64; 2], centre: [f64; 2], power: i32) -> f64 {
    weights[0] * (x[0] - centre[0]).powi(power) + weights[1] * (x[1] - centre[1]).powi(power)
}

#[differentiable]
pub fn linear(x: &[f64], weights: &[f64]) -> f64 {
    x.iter().zip(weights).map(|(x, w)| x * w).sum()
}

#[differentiable]
pub fn product(x: &[f64], factor: f64) -> f64 {
    x.iter().fold(factor, |product, x| product * x)
}

#[differentiable]
pub fn squares(x: &[f64]) -> f64 {
    x.iter().map(|x| x * x).sum()
}

/// Problem 71 of Hock and Schittkowski, whose minimum is 17.0140173.
#[differentiable]
pub fn hs71(x: &[f64]) -> f64 {
    x[0] * x[3] * (x[0] + x[1] + x[2]) + x[2]
}

pub const HS71_START: [f64; 4] = [1.0, 5.0, 5.0, 1.0];

pub fn hs71_constraints() -> Constraints<'static> {
    Constraints::new().at_least(product::vector(1.0), 25.0).equal(squares::vector(), 40.0)
}

pub fn solve_hs71(solver: Solver) -> Solution {
    let solver = solver.bounds(&[1.0; 4], &[5.0; 4]);
    solver.minimize_subject_to(&hs71::objective(), &hs71_constraints(), &HS71_START).unwrap()
}

#[track_caller]
pub fn assert_minimum(solution: &Solution, value: f64) {
    let is_near = (solution.value - value).abs() <= 1e-7 * value.abs().max(1e-6);
    assert!(solution.converged() && is_near, "expected {value}: {solution}");
}
