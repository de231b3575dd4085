//! Equalities alone.

use blockopt::differentiable;

use super::problem;
use crate::catalogue::Problem;

const ABOUT: &str = "CUTEst, with equalities";

pub(super) const PROBLEMS: &[Problem] = &[
    problem!("HS6", 0.0, hs6, [-1.2, 1.0], |c| c.equal(hs6_equal::vector(), 0.0)),
    problem!("HS7", -1.732050807569, hs7, [2.0, 2.0], |c| c.equal(hs7_equal::vector(), 0.0)),
    problem!("HS26", 0.0, hs26, [-2.6, 2.0, 2.0], |c| c.equal(hs26_equal::vector(), 0.0)),
    problem!("HS27", 0.04, hs27, [2.0; 3], |c| c.equal(hs27_equal::vector(), 0.0)),
    problem!("HS39", -1.0, hs39, [2.0; 4], |c| c.equal(hs39_equal::vector(), 0.0)),
    problem!("HS40", -0.25, hs40, [0.8; 4], |c| c.equal(hs40_equal::vector(), 0.0)),
    problem!("HS46", 0.0, hs46, [std::f64::consts::FRAC_1_SQRT_2, 1.75, 0.5, 2.0, 2.0], |c| c
        .equal(hs46_equal::vector(), 0.0)),
    problem!(
        "HS56",
        -3.456,
        hs56,
        [1.0, 1.0, 1.0, 0.50973968, 0.50973968, 0.50973968, 0.98511078],
        |c| c.equal(hs56_equal::vector(), 0.0)
    ),
    problem!("HS61", -143.6461422, hs61, [0.0; 3], |c| c.equal(hs61_equal::vector(), 0.0)),
    problem!("HS78", -2.91970041, hs78, [-2.0, 1.5, 2.0, -1.0, -1.0], |c| c
        .equal(hs78_equal::vector(), 0.0)),
];

#[differentiable]
fn hs6(x: &[f64]) -> f64 {
    (1.0 - x[0]).powi(2)
}

#[differentiable]
fn hs6_equal(x: &[f64]) -> f64 {
    10.0 * (x[1] - x[0] * x[0])
}

#[differentiable]
fn hs7(x: &[f64]) -> f64 {
    (x[0] * x[0]).ln_1p() - x[1]
}

#[differentiable]
fn hs7_equal(x: &[f64]) -> f64 {
    (1.0 + x[0] * x[0]).powi(2) + x[1] * x[1] - 4.0
}

/// The Hessian is singular at the solution.
#[differentiable]
fn hs26(x: &[f64]) -> f64 {
    (x[0] - x[1]).powi(2) + (x[1] - x[2]).powi(4)
}

#[differentiable]
fn hs26_equal(x: &[f64]) -> f64 {
    (1.0 + x[1] * x[1]) * x[0] + x[2].powi(4) - 3.0
}

#[differentiable]
fn hs27(x: &[f64]) -> f64 {
    0.01 * (x[0] - 1.0).powi(2) + (x[1] - x[0] * x[0]).powi(2)
}

#[differentiable]
fn hs27_equal(x: &[f64]) -> f64 {
    x[0] + x[2] * x[2] + 1.0
}

#[differentiable]
fn hs39(x: &[f64]) -> f64 {
    -x[0]
}

#[differentiable]
fn hs39_equal(x: &[f64]) -> [f64; 2] {
    [x[1] - x[0].powi(3) - x[2] * x[2], x[0] * x[0] - x[1] - x[3] * x[3]]
}

#[differentiable]
fn hs40(x: &[f64]) -> f64 {
    -x[0] * x[1] * x[2] * x[3]
}

#[differentiable]
fn hs40_equal(x: &[f64]) -> [f64; 3] {
    [x[0].powi(3) + x[1] * x[1] - 1.0, x[0] * x[0] * x[3] - x[2], x[3] * x[3] - x[1]]
}

#[differentiable]
fn hs46(x: &[f64]) -> f64 {
    (x[0] - x[1]).powi(2) + (x[2] - 1.0).powi(2) + (x[3] - 1.0).powi(4) + (x[4] - 1.0).powi(6)
}

#[differentiable]
fn hs46_equal(x: &[f64]) -> [f64; 2] {
    [x[0] * x[0] * x[3] + (x[3] - x[4]).sin() - 1.0, x[1] + x[2].powi(4) * x[3] * x[3] - 2.0]
}

#[differentiable]
fn hs56(x: &[f64]) -> f64 {
    -x[0] * x[1] * x[2]
}

#[differentiable]
fn hs56_equal(x: &[f64]) -> [f64; 4] {
    [
        x[0] - 4.2 * x[3].sin().powi(2),
        x[1] - 4.2 * x[4].sin().powi(2),
        x[2] - 4.2 * x[5].sin().powi(2),
        x[0] + 2.0 * x[1] + 2.0 * x[2] - 7.2 * x[6].sin().powi(2),
    ]
}

/// At the start the two tangents are parallel, and do not meet.
#[differentiable]
fn hs61(x: &[f64]) -> f64 {
    4.0 * x[0] * x[0] + 2.0 * x[1] * x[1] + 2.0 * x[2] * x[2] - 33.0 * x[0] + 16.0 * x[1]
        - 24.0 * x[2]
}

#[differentiable]
fn hs61_equal(x: &[f64]) -> [f64; 2] {
    [3.0 * x[0] - 2.0 * x[1] * x[1] - 7.0, 4.0 * x[0] - x[2] * x[2] - 11.0]
}

#[differentiable]
fn hs78(x: &[f64]) -> f64 {
    x[0] * x[1] * x[2] * x[3] * x[4]
}

#[differentiable]
fn hs78_equal(x: &[f64]) -> [f64; 3] {
    [
        x[0] * x[0] + x[1] * x[1] + x[2] * x[2] + x[3] * x[3] + x[4] * x[4] - 10.0,
        x[1] * x[2] - 5.0 * x[3] * x[4],
        x[0].powi(3) + x[1].powi(3) + 1.0,
    ]
}
