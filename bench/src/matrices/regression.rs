//! Variable projection with 40 peaks on 400 points: linear least squares by QR.
use crate::workloads::SplitMix64;
use blockopt::differentiable;
use nalgebra::{DMatrix, DVector};

#[differentiable]
fn unexplained(x: &[f64], seen: &DVector<f64>) -> f64 {
    let basis =
        DMatrix::from_fn(seen.len(), x.len(), |i, j| 1.0 / (1.0 + (0.1 * i as f64 - x[j]).powi(2)));
    seen.norm_squared() - basis.qr().q().tr_mul(seen).norm_squared()
}

pub fn run(measure: super::Measure) {
    let mut rng = SplitMix64(15);
    let seen = DVector::from_fn(400, |_, _| rng.normal());
    let x: Vec<f64> = (0..40).map(f64::from).collect();
    measure(&unexplained::objective(&seen), &|x| unexplained(x, &seen), &x);
}
