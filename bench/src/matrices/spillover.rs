//! A spatial autoregression on 200 regions: a solve and a determinant from one LU factorization.
use crate::workloads::SplitMix64;
use blockopt::differentiable;
use nalgebra::{DMatrix, DVector};

#[differentiable]
fn nll(x: &[f64], weights: &DMatrix<f64>, covariates: &DMatrix<f64>, seen: &DVector<f64>) -> f64 {
    let n = seen.len();
    let factors = (DMatrix::identity(n, n) - weights * x[0]).lu();
    let drive = covariates * DVector::from_column_slice(&x[1..]);
    let Some(mean) = factors.solve(&drive) else { return f64::INFINITY };
    0.5 * (seen - mean).norm_squared() - factors.determinant().ln()
}

pub fn run(measure: super::Measure) {
    let mut rng = SplitMix64(12);
    let weights = DMatrix::from_fn(200, 200, |_, _| rng.uniform() / 100.0);
    let covariates = DMatrix::from_fn(200, 10, |_, _| rng.normal());
    let seen = DVector::from_fn(200, |_, _| rng.normal());
    let objective = nll::objective(&weights, &covariates, &seen);
    measure(&objective, &|x| nll(x, &weights, &covariates, &seen), &[0.3; 11]);
}
