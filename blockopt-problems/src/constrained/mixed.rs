//! Equalities together with inequalities or bounds. Each slack must not be negative.

use blockopt::differentiable;

use super::{INFINITY, problem};
use crate::catalogue::Problem;

const ABOUT: &str = "CUTEst, with both kinds";

pub(super) const PROBLEMS: &[Problem] = &[
    problem!("HS14", 1.393464980689, hs14, [2.0; 2], |c| c
        .equal(hs14_equal::vector(), 0.0)
        .at_least(hs14_slack::vector(), 0.0)),
    problem!(
        "HS32",
        1.0,
        hs32,
        [0.1, 0.7, 0.2],
        |c| c.equal(hs32_equal::vector(), 0.0).at_least(hs32_slack::vector(), 0.0),
        ([0.0; 3], [INFINITY; 3])
    ),
    problem!(
        "HS63",
        961.7151721,
        hs63,
        [2.0; 3],
        |c| c.equal(hs63_equal::vector(), 0.0),
        ([0.0; 3], [INFINITY; 3])
    ),
    problem!(
        "HS71",
        17.0140173,
        hs71,
        [1.0, 5.0, 5.0, 1.0],
        |c| c.equal(hs71_equal::vector(), 0.0).at_least(hs71_slack::vector(), 0.0),
        ([1.0; 4], [5.0; 4])
    ),
    problem!(
        "HS74",
        5126.4981,
        hs74,
        [0.0; 4],
        |c| c.equal(hs74_equal::vector(), 0.0).at_least(hs74_slack::vector(), 0.0),
        ([0.0, 0.0, -0.55, -0.55], [1200.0, 1200.0, 0.55, 0.55])
    ),
    problem!(
        "HS80",
        0.0539498478,
        hs80,
        [-2.0, 2.0, 2.0, -1.0, -1.0],
        |c| c.equal(hs80_equal::vector(), 0.0),
        ([-2.3, -2.3, -3.2, -3.2, -3.2], [2.3, 2.3, 3.2, 3.2, 3.2])
    ),
];

#[differentiable]
fn hs14(x: &[f64]) -> f64 {
    (x[0] - 2.0).powi(2) + (x[1] - 1.0).powi(2)
}

#[differentiable]
fn hs14_equal(x: &[f64]) -> f64 {
    x[0] - 2.0 * x[1] + 1.0
}

#[differentiable]
fn hs14_slack(x: &[f64]) -> f64 {
    1.0 - 0.25 * x[0] * x[0] - x[1] * x[1]
}

/// One bound is active with a multiplier of zero.
#[differentiable]
fn hs32(x: &[f64]) -> f64 {
    (x[0] + 3.0 * x[1] + x[2]).powi(2) + 4.0 * (x[0] - x[1]).powi(2)
}

#[differentiable]
fn hs32_equal(x: &[f64]) -> f64 {
    1.0 - x[0] - x[1] - x[2]
}

#[differentiable]
fn hs32_slack(x: &[f64]) -> f64 {
    6.0 * x[1] + 4.0 * x[2] - x[0].powi(3) - 3.0
}

#[differentiable]
fn hs63(x: &[f64]) -> f64 {
    1000.0 - x[0] * (x[0] + x[1] + x[2]) - 2.0 * x[1] * x[1] - x[2] * x[2]
}

#[differentiable]
fn hs63_equal(x: &[f64]) -> [f64; 2] {
    [8.0 * x[0] + 14.0 * x[1] + 7.0 * x[2] - 56.0, x[0] * x[0] + x[1] * x[1] + x[2] * x[2] - 25.0]
}

#[differentiable]
fn hs71(x: &[f64]) -> f64 {
    x[0] * x[3] * (x[0] + x[1] + x[2]) + x[2]
}

#[differentiable]
fn hs71_equal(x: &[f64]) -> f64 {
    x[0] * x[0] + x[1] * x[1] + x[2] * x[2] + x[3] * x[3] - 40.0
}

#[differentiable]
fn hs71_slack(x: &[f64]) -> f64 {
    x[0] * x[1] * x[2] * x[3] - 25.0
}

#[differentiable]
fn hs74(x: &[f64]) -> f64 {
    3.0 * x[0] + 1e-6 * x[0].powi(3) + 2.0 * x[1] + 2e-6 / 3.0 * x[1].powi(3)
}

#[differentiable]
fn hs74_equal(x: &[f64]) -> [f64; 3] {
    [
        1000.0 * ((-x[2] - 0.25).sin() + (-x[3] - 0.25).sin()) + 894.8 - x[0],
        1000.0 * ((x[2] - 0.25).sin() + (x[2] - x[3] - 0.25).sin()) + 894.8 - x[1],
        1000.0 * ((x[3] - 0.25).sin() + (x[3] - x[2] - 0.25).sin()) + 1294.8,
    ]
}

#[differentiable]
fn hs74_slack(x: &[f64]) -> [f64; 2] {
    [x[3] - x[2] + 0.55, x[2] - x[3] + 0.55]
}

#[differentiable]
fn hs80(x: &[f64]) -> f64 {
    (x[0] * x[1] * x[2] * x[3] * x[4]).exp()
}

#[differentiable]
fn hs80_equal(x: &[f64]) -> [f64; 3] {
    [
        x[0] * x[0] + x[1] * x[1] + x[2] * x[2] + x[3] * x[3] + x[4] * x[4] - 10.0,
        x[1] * x[2] - 5.0 * x[3] * x[4],
        x[0].powi(3) + x[1].powi(3) + 1.0,
    ]
}
