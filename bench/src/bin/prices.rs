//! The time of the solver's own factors and solves, beside the prices that it puts on them.
//!
//! A price is right if its row shows about the same time for each operation as the first row does.

#[allow(dead_code, unused_imports)]
#[path = "../../../blockopt-core/src/linalg/mod.rs"]
mod linalg;

use blockopt_bench::hand_gradients::lennard_jones;
use blockopt_bench::timing::fastest;
use blockopt_bench::workloads::{ATOMS, lennard_jones_start};
use linalg::{DenseCholesky, Effort, Matrix, Shift, SparseCholesky, SparseSymmetric};
use std::cell::RefCell;
use std::time::Duration;

const BUDGET: Duration = Duration::from_millis(300);
/// The operations of one pair of atoms in the hand gradient, with 4 for the division.
const PAIR_OPERATIONS: usize = 32;

fn main() {
    println!("| job | ns for each operation of a factor | of a solve |\n| --- | --- | --- |");
    let (x, mut g) = (lennard_jones_start(), lennard_jones_start());
    let [gradient] = fastest(BUDGET, [&mut || _ = lennard_jones(&x, &mut g)]);
    let operations = PAIR_OPERATIONS * ATOMS * (ATOMS - 1) / 2;
    println!("| a hand gradient | {:.2} | |", 1e9 * gradient / operations as f64);
    [4, 30, 100, 1_000].into_iter().for_each(dense);
    for (name, n, offsets) in [
        ("tridiagonal", 10_000, vec![1]),
        ("band of 3", 10_000, vec![1, 2, 3]),
        ("band of 15", 10_000, (1..=15).collect()),
        ("grid", 900, vec![1, 29, 30]),
        ("grid", 10_000, vec![1, 99, 100]),
    ] {
        sparse(name, n, &offsets);
    }
}

fn dense(n: usize) {
    let mut matrix = Matrix::zeros(n, n);
    matrix.entries_mut().fill(1.0);
    let cholesky = RefCell::new(DenseCholesky::default());
    let factor = |shift: Shift<'_>| cholesky.borrow_mut().factor(&matrix, shift);
    row("dense", n, DenseCholesky::effort(n), factor, |v| cholesky.borrow().solve(v));
}

fn sparse(name: &str, n: usize, offsets: &[usize]) {
    let column = |j| offsets.iter().map(move |offset| (j + offset, j)).filter(|(i, _)| *i < n);
    let mut matrix = SparseSymmetric::zeros(n, (0..n).flat_map(column));
    matrix.values.fill(-1.0);
    let cholesky = RefCell::new(SparseCholesky::plan(&matrix, usize::MAX).expect("it fits"));
    let effort = cholesky.borrow().effort();
    let factor = |shift: Shift<'_>| cholesky.borrow_mut().factor(&matrix, shift);
    row(name, n, effort, factor, |v| cholesky.borrow_mut().solve(v));
}

fn row(
    name: &str,
    n: usize,
    effort: Effort,
    factor: impl Fn(Shift<'_>) -> bool,
    solve: impl Fn(&mut [f64]),
) {
    let (scale, mut v) = (vec![1.0; n], vec![0.0; n]);
    let shift = Shift { sigma: 32.0, scale: &scale, pinned: &[] };
    let mut solve_once = || {
        v.fill(1.0);
        solve(&mut v);
    };
    let [factor, solve] = fastest(BUDGET, [&mut || assert!(factor(shift)), &mut solve_once]);
    let (factor, solve) = (1e9 * factor / effort.factor, 1e9 * solve / effort.solve);
    println!("| {name}, n = {n} | {factor:.2} | {solve:.2} |");
}
