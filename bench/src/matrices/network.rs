//! A network with 64 inputs, 32 hidden units and 8 outputs on 500 rows: products with x on both sides.
use crate::workloads::SplitMix64;
use blockopt::differentiable;
use ndarray::{Array2, ArrayView2};

#[differentiable]
fn loss(x: &[f64], inputs: &Array2<f64>, targets: &Array2<f64>) -> f64 {
    let (first, second) = x.split_at(64 * 32);
    let first = ArrayView2::from_shape((64, 32), first).unwrap();
    let second = ArrayView2::from_shape((32, 8), second).unwrap();
    let misses = inputs.dot(&first).mapv(f64::tanh).dot(&second) - targets;
    misses.mapv(|miss| miss * miss).sum()
}

pub fn run(measure: super::Measure) {
    let mut rng = SplitMix64(14);
    let [inputs, targets] =
        [64, 8].map(|cols| Array2::from_shape_fn((500, cols), |_| rng.normal()));
    let x: Vec<f64> = (0..72 * 32).map(|_| 0.1 * rng.normal()).collect();
    measure(&loss::objective(&inputs, &targets), &|x| loss(x, &inputs, &targets), &x);
}
