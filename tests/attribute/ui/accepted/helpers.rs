#![deny(warnings)]
#![forbid(unsafe_code)]

use blockopt::differentiable;

#[differentiable]
pub fn softplus(z: f64) -> f64 {
    z.exp().ln_1p()
}

#[differentiable]
pub fn squares(x: &[f64]) -> Vec<f64> {
    x.iter().map(|v| v * v).collect()
}

#[differentiable]
pub struct Interval {
    pub low: f64,
    width: f64,
}

#[differentiable]
impl Interval {
    pub fn new(low: f64, high: f64) -> Self {
        Self { low, width: high - low }
    }

    pub fn centre(&self) -> f64 {
        self.low + 0.5 * self.width
    }
}
