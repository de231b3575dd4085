//! The Hessian's pattern and the operation count.

use blockopt::{Objective, Sparsity, differentiable, hessian};
use std::cell::Cell;

fn pattern(objective: &dyn Objective, x: &[f64]) -> Option<Vec<(usize, usize)>> {
    let mut pattern = Sparsity::new(x.len(), 10 * x.len());
    objective.sparsity(x, &mut pattern).then(|| pattern.entries().unwrap().collect())
}

#[differentiable]
fn chain(x: &[f64]) -> f64 {
    x.windows(2).map(|p| 100.0 * (p[1] - p[0] * p[0]).powi(2) + (p[0] - 1.0).powi(2)).sum()
}

#[differentiable]
fn mixed(x: &[f64]) -> f64 {
    x[0] * (x[1] + x[2]) + (x[3] + x[4]) / (x[5] + x[6]) + x[7].powf(x[1]) * 2.0 + x[2].exp() * x[4]
}

#[differentiable]
fn arrow(x: &[f64]) -> f64 {
    x[0] * x.iter().map(|v| v * v).sum::<f64>()
}

#[differentiable]
fn running_sums(x: &[f64]) -> f64 {
    let (mut sum, mut total) = (0.0, 0.0);
    for v in &x[1..] {
        sum += v;
        total += sum * sum;
    }
    total
}

#[test]
fn the_pattern_holds_entries_that_vanish_at_x() {
    assert_eq!(pattern(&chain::objective(), &[0.0; 4]).unwrap(), [(1, 0), (2, 1), (3, 2)]);
}

#[test]
fn the_pattern_is_that_of_the_hessian() {
    let x = [0.7, 1.4, 0.3, 0.9, 1.1, 0.6, 0.8, 1.7];
    for objective in [&mixed::objective() as &dyn Objective, &arrow::objective()] {
        let matrix = hessian(objective, &x);
        let lower = (0..8).flat_map(|column| (column + 1..8).map(move |row| (row, column)));
        let expected: Vec<_> =
            lower.filter(|(row, column)| matrix[8 * row + column] != 0.0).collect();
        assert_eq!(pattern(objective, &x).unwrap(), expected);
    }
}

#[test]
fn a_dense_row_is_sparse_and_a_dense_block_is_given_up() {
    let x = vec![1.0; 50_000];
    assert_eq!(pattern(&arrow::objective(), &x).unwrap().len(), x.len() - 1);
    assert_eq!(pattern(&running_sums::objective(), &x), None);
}

#[test]
fn the_cost_grows_with_the_work() {
    let [small, large] = [100, 1_000].map(|n| chain::objective().cost(&vec![0.5; n]).unwrap());
    assert!((9.0..11.0).contains(&(large.value / small.value)));
    assert!(small.value < small.gradient && Some(small.gradient) < small.gad);
}

/// Every variable meets the first `hubs`.
#[differentiable(direct)]
fn star(x: &[f64], hubs: usize, calls: &Cell<usize>) -> f64 {
    calls.set(calls.get() + 1);
    let mut total = 0.0;
    for i in 0..hubs {
        for j in i + 1..x.len() {
            total += (x[i] - x[j]).cosh();
        }
    }
    total
}

#[test]
fn one_block_tells_a_dense_hessian_from_one_with_dense_rows() {
    let (x, calls) = ([0.5; 100], Cell::new(0));
    let mut full = Sparsity::new(100, 1_000);
    assert!(!star::objective(100, &calls).sparsity(&x, &mut full));
    assert!(full.is_dense() && calls.get() == 1);
    assert_eq!(pattern(&star::objective(10, &calls), &x).unwrap().len(), 945);
}
