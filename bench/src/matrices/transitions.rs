//! A Markov chain with 60 states in continuous time: the matrix exponential.
use crate::workloads::SplitMix64;
use blockopt::differentiable;
use nalgebra::DMatrix;

#[differentiable]
fn nll(x: &[f64], counts: &DMatrix<f64>) -> f64 {
    let n = counts.nrows();
    let mut rates = DMatrix::from_fn(n, n, |i, j| x[i] * x[n + j]);
    for i in 0..n {
        let leaving = rates.row(i).sum();
        rates[(i, i)] -= leaving;
    }
    -rates.exp().map(f64::ln).dot(counts)
}

pub fn run(measure: super::Measure) {
    let mut rng = SplitMix64(17);
    let counts = DMatrix::from_fn(60, 60, |_, _| (5.0 * rng.uniform()).floor());
    let x: Vec<f64> = (0..120).map(|_| 0.1 + 0.2 * rng.uniform()).collect();
    measure(&nll::objective(&counts), &|x| nll(x, &counts), &x);
}
