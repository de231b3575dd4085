//! `Objective::cost` counts the operations of the whole call.

use crate::wave;
use blockopt::{Objective, differentiable};

#[differentiable]
fn term(rate: f64, time: f64) -> f64 {
    (-rate * time).exp()
}

#[differentiable(direct)]
fn decay(x: &[f64], times: &[f64]) -> f64 {
    times.iter().map(|&time| (x[0] * term(x[1], time) - 1.0).powi(2)).sum()
}

#[test]
fn the_cost_grows_with_the_data() {
    for rows in [10, 1_000, 100_000] {
        let cost = decay::objective(&wave(rows)).cost(&[0.3, 0.4]).unwrap();
        // An `exp`, a square, and five steps of arithmetic.
        let each = cost.value / rows as f64;
        assert!((26.0..28.0).contains(&each), "{each} for {rows} rows");
    }
}
