//! After the first call, a call on the tape allocates nothing of its own.

use crate::counting::measure;
use blockopt::{Objective, differentiable};

#[differentiable(tape)]
fn row_sum(x: &[f64], rows: &[Vec<f64>], i: usize) -> f64 {
    rows[i].iter().zip(x).map(|(a, v)| a * v.abs()).sum()
}

#[differentiable(tape)]
#[allow(clippy::ptr_arg)]
fn model(x: &Vec<f64>, rows: &[Vec<f64>]) -> Option<f64> {
    Some((0..rows.len()).map(|i| row_sum(x, rows, i).hypot(x[0])).sum())
}

#[differentiable(gradient)]
fn quartic(x: &[f64], g: &mut [f64]) -> f64 {
    g[0] = 4.0 * x[0].powi(3);
    x[0].powi(4)
}

#[test]
fn later_calls_allocate_nothing() {
    let rows = vec![vec![1.0, 2.0, 3.0]; 50];
    let (x, s, mut g, mut y) = ([1.0, 0.0, 2.0], [1.0; 33], [0.0; 3], [0.0; 33]);
    for objective in [&model::objective(&rows) as &dyn Objective, &quartic::objective()] {
        let mut calls = || {
            objective.value(&x);
            objective.gradient(&x, &mut g);
            objective.gad(&x, &s, &mut g, &mut y);
        };
        calls();
        assert_eq!(measure(calls).1.allocations, 0);
    }
}
