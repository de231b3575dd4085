//! A D-optimal design over 500 experiments with 40 effects: a product and a log-determinant.
use crate::workloads::SplitMix64;
use blockopt::differentiable;
use nalgebra::DMatrix;

#[differentiable]
fn criterion(x: &[f64], effects: &DMatrix<f64>) -> f64 {
    let weighted =
        DMatrix::from_fn(effects.nrows(), effects.ncols(), |i, j| x[i] * effects[(i, j)]);
    let Some(factor) = effects.tr_mul(&weighted).cholesky() else { return f64::INFINITY };
    x.iter().sum::<f64>() - factor.ln_determinant()
}

pub fn run(measure: super::Measure) {
    let mut rng = SplitMix64(13);
    let effects = DMatrix::from_fn(500, 40, |_, _| rng.normal());
    measure(&criterion::objective(&effects), &|x| criterion(x, &effects), &[0.1; 500]);
}
