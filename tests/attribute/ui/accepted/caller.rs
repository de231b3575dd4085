#![deny(warnings)]
#![forbid(unsafe_code)]

use blockopt::differentiable;
use helpers::{Interval, softplus};

#[differentiable(direct)]
pub fn on_the_direct_engine(x: &[f64]) -> f64 {
    softplus(x[0]) * helpers::softplus(x[1])
}

#[differentiable(tape)]
pub fn on_the_tape(x: &[f64]) -> f64 {
    let interval = Interval::new(x[0], 1.0);
    softplus(interval.centre()) * helpers::squares(x)[1] + interval.low
}
