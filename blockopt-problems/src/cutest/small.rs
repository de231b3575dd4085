//! Valleys, cliffs and bad scaling in two or three variables.

use blockopt::differentiable;

use super::{Definition, instance};
use crate::catalogue::Sizes::Fixed;
use crate::workloads::rosenbrock;

pub(super) const PROBLEMS: &[Definition] = &[
    Definition("ROSENBR", Fixed, |_| instance!(rosenbrock, [-1.2, 1.0])),
    Definition("BROWNBS", Fixed, |_| instance!(brownbs, [1.0, 1.0])),
    Definition("HELIX", Fixed, |_| instance!(helix, [-1.0, 0.0, 0.0])),
    Definition("CLIFF", Fixed, |_| instance!(cliff, [0.0, -1.0])),
    Definition("CUBE", Fixed, |_| instance!(cube, [-1.2, 1.0])),
    Definition("MARATOSB", Fixed, |_| instance!(maratosb, [1.1, 0.1])),
    Definition("MEXHAT", Fixed, |_| instance!(mexhat, [0.86, 0.72])),
    Definition("HAIRY", Fixed, |_| instance!(hairy, [-5.0, -7.0])),
];

#[differentiable]
fn brownbs(x: &[f64]) -> f64 {
    (x[0] - 1e6).powi(2) + (x[1] - 2e-6).powi(2) + (x[0] * x[1] - 2.0).powi(2)
}

/// The start lies on the jump of atan2. The constant is 1/2π cut to eight digits.
#[differentiable]
fn helix(x: &[f64]) -> f64 {
    let turns = 0.15915494 * x[1].atan2(x[0]);
    let radius = (x[0] * x[0] + x[1] * x[1]).sqrt();
    100.0 * (x[2] - 10.0 * turns).powi(2) + 100.0 * (radius - 1.0).powi(2) + x[2] * x[2]
}

#[differentiable]
fn cliff(x: &[f64]) -> f64 {
    (0.01 * x[0] - 0.03).powi(2) - x[0] + x[1] + (20.0 * (x[0] - x[1])).exp()
}

#[differentiable]
fn cube(x: &[f64]) -> f64 {
    (x[0] - 1.0).powi(2) + 100.0 * (x[1] - x[0].powi(3)).powi(2)
}

#[differentiable]
fn maratosb(x: &[f64]) -> f64 {
    x[0] + 1e6 * (x[0] * x[0] + x[1] * x[1] - 1.0).powi(2)
}

#[differentiable]
fn mexhat(x: &[f64]) -> f64 {
    let offset = (x[0] - 1.0).powi(2);
    -2.0 * offset + 1e5 * (1e4 * (x[1] - x[0] * x[0]).powi(2) + offset - 0.02).powi(2)
}

#[differentiable]
fn hairy(x: &[f64]) -> f64 {
    30.0 * ((7.0 * x[0]).sin() * (7.0 * x[1]).cos()).powi(2)
        + 100.0 * (0.01 + (x[0] - x[1]).powi(2)).sqrt()
        + 100.0 * (0.01 + x[0] * x[0]).sqrt()
}
