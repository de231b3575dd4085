//! Inequalities, with or without bounds. Each slack must not be negative.

use blockopt::differentiable;

use super::{INFINITY, problem};
use crate::catalogue::Problem;

const ABOUT: &str = "CUTEst, with inequalities";

pub(super) const PROBLEMS: &[Problem] = &[
    problem!("HS10", -1.0, hs10, [-10.0, 10.0], |c| c.at_least(hs10_slack::vector(), 0.0)),
    problem!(
        "HS13",
        1.0,
        hs13,
        [-2.0; 2],
        |c| c.at_least(hs13_slack::vector(), 0.0),
        ([0.0; 2], [INFINITY; 2])
    ),
    problem!(
        "HS15",
        306.5,
        hs15,
        [-2.0, 1.0],
        |c| c.at_least(hs15_slack::vector(), 0.0),
        ([-INFINITY; 2], [0.5, INFINITY])
    ),
    problem!(
        "HS18",
        5.0,
        hs18,
        [2.0; 2],
        |c| c.at_least(hs18_slack::vector(), 0.0),
        ([2.0, 0.0], [50.0; 2])
    ),
    problem!(
        "HS21",
        -99.96,
        hs21,
        [-1.0; 2],
        |c| c.at_least(hs21_slack::vector(), 0.0),
        ([2.0, -50.0], [50.0; 2])
    ),
    problem!(
        "HS33",
        -4.585786437627,
        hs33,
        [0.0, 0.0, 3.0],
        |c| c.at_least(hs33_slack::vector(), 0.0),
        ([0.0; 3], [INFINITY, INFINITY, 5.0])
    ),
    problem!(
        "HS35",
        0.111111111111,
        hs35,
        [0.5; 3],
        |c| c.at_least(hs35_slack::vector(), 0.0),
        ([0.0; 3], [INFINITY; 3])
    ),
    problem!("HS43", -44.0, hs43, [0.0; 4], |c| c.at_least(hs43_slack::vector(), 0.0)),
    problem!(
        "HS64",
        6299.842428,
        hs64,
        [1.0; 3],
        |c| c.at_least(hs64_slack::vector(), 0.0),
        ([1e-5; 3], [INFINITY; 3])
    ),
    problem!(
        "HS65",
        0.9535288567,
        hs65,
        [-5.0, 5.0, 0.0],
        |c| c.at_least(hs65_slack::vector(), 0.0),
        ([-4.5, -4.5, -5.0], [4.5, 4.5, 5.0])
    ),
    problem!(
        "HS72",
        727.67936,
        hs72,
        [1.0; 4],
        |c| c.at_least(hs72_slack::vector(), 0.0),
        ([1e-3; 4], [4e5, 3e5, 2e5, 1e5])
    ),
    problem!("HS100", 680.6300573, hs100, [1.0, 2.0, 0.0, 4.0, 0.0, 1.0, 1.0], |c| c
        .at_least(hs100_slack::vector(), 0.0)),
    problem!(
        "HS106",
        7049.248,
        hs106,
        [5e3, 5e3, 5e3, 200.0, 350.0, 150.0, 225.0, 425.0],
        |c| c.at_least(hs106_slack::vector(), 0.0),
        ([1e2, 1e3, 1e3, 10.0, 10.0, 10.0, 10.0, 10.0], [1e4, 1e4, 1e4, 1e3, 1e3, 1e3, 1e3, 1e3])
    ),
    problem!(
        "HS113",
        24.3062091,
        hs113,
        [2.0, 3.0, 5.0, 5.0, 1.0, 2.0, 7.0, 3.0, 6.0, 10.0],
        |c| c.at_least(hs113_slack::vector(), 0.0)
    ),
];

#[differentiable]
fn hs10(x: &[f64]) -> f64 {
    x[0] - x[1]
}

#[differentiable]
fn hs10_slack(x: &[f64]) -> f64 {
    -3.0 * x[0] * x[0] + 2.0 * x[0] * x[1] - x[1] * x[1] + 1.0
}

/// The solution is at a cusp, where no multipliers exist.
#[differentiable]
fn hs13(x: &[f64]) -> f64 {
    (x[0] - 2.0).powi(2) + x[1] * x[1]
}

#[differentiable]
fn hs13_slack(x: &[f64]) -> f64 {
    (1.0 - x[0]).powi(3) - x[1]
}

#[differentiable]
fn hs15(x: &[f64]) -> f64 {
    100.0 * (x[1] - x[0] * x[0]).powi(2) + (1.0 - x[0]).powi(2)
}

#[differentiable]
fn hs15_slack(x: &[f64]) -> [f64; 2] {
    [x[0] * x[1] - 1.0, x[0] + x[1] * x[1]]
}

#[differentiable]
fn hs18(x: &[f64]) -> f64 {
    0.01 * x[0] * x[0] + x[1] * x[1]
}

#[differentiable]
fn hs18_slack(x: &[f64]) -> [f64; 2] {
    [x[0] * x[1] - 25.0, x[0] * x[0] + x[1] * x[1] - 25.0]
}

#[differentiable]
fn hs21(x: &[f64]) -> f64 {
    0.01 * x[0] * x[0] + x[1] * x[1] - 100.0
}

#[differentiable]
fn hs21_slack(x: &[f64]) -> f64 {
    10.0 * x[0] - x[1] - 10.0
}

/// Straight below the start lies a saddle, where f is −4.
#[differentiable]
fn hs33(x: &[f64]) -> f64 {
    (x[0] - 1.0) * (x[0] - 2.0) * (x[0] - 3.0) + x[2]
}

#[differentiable]
fn hs33_slack(x: &[f64]) -> [f64; 2] {
    [x[2] * x[2] - x[0] * x[0] - x[1] * x[1], x[0] * x[0] + x[1] * x[1] + x[2] * x[2] - 4.0]
}

#[differentiable]
fn hs35(x: &[f64]) -> f64 {
    9.0 - 8.0 * x[0] - 6.0 * x[1] - 4.0 * x[2]
        + 2.0 * x[0] * (x[0] + x[1] + x[2])
        + 2.0 * x[1] * x[1]
        + x[2] * x[2]
}

#[differentiable]
fn hs35_slack(x: &[f64]) -> f64 {
    3.0 - x[0] - x[1] - 2.0 * x[2]
}

#[differentiable]
fn hs43(x: &[f64]) -> f64 {
    x[0] * (x[0] - 5.0) + x[1] * (x[1] - 5.0) + x[2] * (2.0 * x[2] - 21.0) + x[3] * (x[3] + 7.0)
}

#[differentiable]
fn hs43_slack(x: &[f64]) -> [f64; 3] {
    [
        8.0 - x[0] * (x[0] + 1.0) - x[1] * (x[1] - 1.0) - x[2] * (x[2] + 1.0) - x[3] * (x[3] - 1.0),
        10.0 - x[0] * (x[0] - 1.0) - 2.0 * x[1] * x[1] - x[2] * x[2] - x[3] * (2.0 * x[3] - 1.0),
        5.0 - 2.0 * x[0] * (x[0] + 1.0) - x[1] * (x[1] - 1.0) - x[2] * x[2] + x[3],
    ]
}

#[differentiable]
fn hs64(x: &[f64]) -> f64 {
    5.0 * x[0] + 5e4 / x[0] + 20.0 * x[1] + 7.2e4 / x[1] + 10.0 * x[2] + 1.44e5 / x[2]
}

#[differentiable]
fn hs64_slack(x: &[f64]) -> f64 {
    1.0 - 4.0 / x[0] - 32.0 / x[1] - 120.0 / x[2]
}

#[differentiable]
fn hs65(x: &[f64]) -> f64 {
    (x[0] - x[1]).powi(2) + (x[0] + x[1] - 10.0).powi(2) / 9.0 + (x[2] - 5.0).powi(2)
}

#[differentiable]
fn hs65_slack(x: &[f64]) -> f64 {
    48.0 - x[0] * x[0] - x[1] * x[1] - x[2] * x[2]
}

#[differentiable]
fn hs72(x: &[f64]) -> f64 {
    1.0 + x[0] + x[1] + x[2] + x[3]
}

#[differentiable]
fn hs72_slack(x: &[f64]) -> [f64; 2] {
    [
        0.0401 - 4.0 / x[0] - 2.25 / x[1] - 1.0 / x[2] - 0.25 / x[3],
        0.010085 - 0.16 / x[0] - 0.36 / x[1] - 0.64 / x[2] - 0.64 / x[3],
    ]
}

#[differentiable]
fn hs100(x: &[f64]) -> f64 {
    (x[0] - 10.0).powi(2)
        + 5.0 * (x[1] - 12.0).powi(2)
        + x[2].powi(4)
        + 3.0 * (x[3] - 11.0).powi(2)
        + 10.0 * x[4].powi(6)
        + 7.0 * x[5] * x[5]
        + x[6].powi(4)
        - 4.0 * x[5] * x[6]
        - 10.0 * x[5]
        - 8.0 * x[6]
}

#[differentiable]
fn hs100_slack(x: &[f64]) -> [f64; 4] {
    [
        127.0 - 2.0 * x[0] * x[0] - 3.0 * x[1].powi(4) - x[2] - 4.0 * x[3] * x[3] - 5.0 * x[4],
        282.0 - 7.0 * x[0] - 3.0 * x[1] - 10.0 * x[2] * x[2] - x[3] + x[4],
        196.0 - 23.0 * x[0] - x[1] * x[1] - 6.0 * x[5] * x[5] + 8.0 * x[6],
        -4.0 * x[0] * x[0] - x[1] * x[1] + 3.0 * x[0] * x[1] - 2.0 * x[2] * x[2] - 5.0 * x[5]
            + 11.0 * x[6],
    ]
}

/// A heat exchanger, whose constraints differ in size by a factor of a million.
#[differentiable]
fn hs106(x: &[f64]) -> f64 {
    x[0] + x[1] + x[2]
}

#[differentiable]
fn hs106_slack(x: &[f64]) -> [f64; 6] {
    [
        1.0 - 0.0025 * (x[3] + x[5]),
        1.0 - 0.0025 * (x[4] + x[6] - x[3]),
        1.0 - 0.01 * (x[7] - x[4]),
        x[0] * x[5] - 833.33252 * x[3] - 100.0 * x[0] + 83333.333,
        x[1] * x[6] - 1250.0 * x[4] - x[1] * x[3] + 1250.0 * x[3],
        x[2] * x[7] - 1.25e6 - x[2] * x[4] + 2500.0 * x[4],
    ]
}

#[differentiable]
fn hs113(x: &[f64]) -> f64 {
    x[0] * (x[0] + x[1] - 14.0)
        + x[1] * (x[1] - 16.0)
        + (x[2] - 10.0).powi(2)
        + 4.0 * (x[3] - 5.0).powi(2)
        + (x[4] - 3.0).powi(2)
        + 2.0 * (x[5] - 1.0).powi(2)
        + 5.0 * x[6] * x[6]
        + 7.0 * (x[7] - 11.0).powi(2)
        + 2.0 * (x[8] - 10.0).powi(2)
        + (x[9] - 7.0).powi(2)
        + 45.0
}

#[differentiable]
fn hs113_slack(x: &[f64]) -> [f64; 8] {
    [
        105.0 - 4.0 * x[0] - 5.0 * x[1] + 3.0 * x[6] - 9.0 * x[7],
        -10.0 * x[0] + 8.0 * x[1] + 17.0 * x[6] - 2.0 * x[7],
        8.0 * x[0] - 2.0 * x[1] - 5.0 * x[8] + 2.0 * x[9] + 12.0,
        -3.0 * (x[0] - 2.0).powi(2) - 4.0 * (x[1] - 3.0).powi(2) - 2.0 * x[2] * x[2]
            + 7.0 * x[3]
            + 120.0,
        -5.0 * x[0] * x[0] - 8.0 * x[1] - (x[2] - 6.0).powi(2) + 2.0 * x[3] + 40.0,
        -0.5 * (x[0] - 8.0).powi(2) - 2.0 * (x[1] - 4.0).powi(2) - 3.0 * x[4] * x[4] + x[5] + 30.0,
        -x[0] * x[0] - 2.0 * (x[1] - 2.0).powi(2) + 2.0 * x[0] * x[1] - 14.0 * x[4] + 6.0 * x[5],
        3.0 * x[0] - 6.0 * x[1] - 12.0 * (x[8] - 8.0).powi(2) + 7.0 * x[9],
    ]
}
