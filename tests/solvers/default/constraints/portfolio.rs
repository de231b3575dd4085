//! The long-only portfolio of least variance for a required return, with yearly and with daily
//! figures. The weights solve the linear optimality conditions with the last asset left out.
use blockopt::{Constraints, Solver, differentiable};

const MEANS: [f64; 5] = [0.02, 0.045, 0.07, 0.11, 0.05];
const DEVIATIONS: [f64; 5] = [0.05, 0.1, 0.16, 0.25, 0.3];
const CORRELATION: f64 = 0.3;
const WEIGHTS: [f64; 5] = [0.3460153786, 0.3218497484, 0.1984595569, 0.133675316, 0.0];
/// The yearly rates of the variance with the budget and with the required return.
const RATES: [f64; 2] = [-0.000736871686, 0.269383428388];

#[differentiable]
fn risk(w: &[f64], covariance: &[f64]) -> f64 {
    let mut total = 0.0;
    for i in 0..w.len() {
        for j in 0..w.len() {
            total += w[i] * covariance[i * w.len() + j] * w[j];
        }
    }
    total
}

#[differentiable]
fn budget(w: &[f64]) -> f64 {
    w.iter().sum()
}

#[differentiable]
fn returns(w: &[f64], means: &[f64]) -> f64 {
    w.iter().zip(means).map(|(w, m)| w * m).sum()
}

#[test]
fn check() {
    for years in [1.0, 1.0 / 252.0] {
        let means = MEANS.map(|m| m * years);
        let entry = |i: usize, j: usize| {
            years * DEVIATIONS[i] * DEVIATIONS[j] * if i == j { 1.0 } else { CORRELATION }
        };
        let covariance: Vec<f64> = (0..25).map(|at| entry(at / 5, at % 5)).collect();
        let constraints = Constraints::new()
            .equal(budget::vector(), 1.0)
            .at_least(returns::vector(&means), 0.05 * years);
        let s = Solver::new()
            .bounds(&[0.0; 5], &[1.0; 5])
            .minimize_subject_to(&risk::objective(&covariance), &constraints, &[0.2; 5])
            .unwrap();
        assert!(s.converged() && s.violation < 1e-8, "{years} years: {:?}", s.stop);
        let near = s.x.iter().zip(WEIGHTS).all(|(&x, w)| x >= 0.0 && (x - w).abs() < 1e-6);
        assert!(near, "{years} years: x = {:?}", s.x);
        for (got, want) in s.multipliers.iter().zip([RATES[0] * years, RATES[1]]) {
            assert!((got / want - 1.0).abs() < 1e-4, "{years} years: {:?}", s.multipliers);
        }
    }
}
