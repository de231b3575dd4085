//! Factor analysis of 100 series with 5 factors: an inverse, a determinant and a product.
use crate::workloads::SplitMix64;
use blockopt::differentiable;
use nalgebra::{DMatrix, DVector};

const FACTORS: usize = 5;

#[differentiable]
fn discrepancy(x: &[f64], sample: &DMatrix<f64>) -> f64 {
    let n = sample.nrows();
    let loadings = DMatrix::from_column_slice(n, FACTORS, &x[n..]);
    let noise = DVector::from_fn(n, |i, _| x[i].exp());
    let covariance = &loadings * loadings.transpose() + DMatrix::from_diagonal(&noise);
    let volume = covariance.determinant().ln();
    covariance.try_inverse().map_or(f64::INFINITY, |inverse| volume + (inverse * sample).trace())
}

pub fn run(measure: super::Measure) {
    let mut rng = SplitMix64(11);
    let rows = DMatrix::from_fn(400, 100, |_, _| rng.normal());
    let sample = rows.tr_mul(&rows) / 400.0;
    let x: Vec<f64> = (0..100 * (FACTORS + 1)).map(|_| 0.3 * rng.normal()).collect();
    measure(&discrepancy::objective(&sample), &|x| discrepancy(x, &sample), &x);
}
