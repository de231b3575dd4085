//! A log-sum-exp of 80,000 entries, and a polynomial fit by Horner's rule.
use super::{Measure, normals};
use blockopt::differentiable;

#[differentiable]
fn log_sum_exp(x: &[f64]) -> f64 {
    let top = x.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    top + x.iter().map(|v| (v - top).exp()).sum::<f64>().ln()
}

pub fn run_log_sum_exp(measure: Measure) {
    measure(&log_sum_exp::objective(), &log_sum_exp, &normals(906, 80_000, 1.0));
}

#[differentiable]
fn misfit(x: &[f64], count: usize) -> f64 {
    let miss = |i: usize| {
        let t = 2.0 * i as f64 / (count - 1) as f64 - 1.0;
        t.signum() - x.iter().rev().fold(0.0, |sum, coefficient| sum * t + coefficient)
    };
    0.5 * (0..count).map(|i| miss(i).powi(2)).sum::<f64>()
}

pub fn run_polynomial(measure: Measure) {
    measure(&misfit::objective(1_000), &|x| misfit(x, 1_000), &normals(907, 128, 1.0));
}
