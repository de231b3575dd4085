//! Ties: kinks that cancel give the true derivatives, and others give one side's.

use crate::support::{check_exact, check_first_order};
use blockopt::differentiable;

#[differentiable]
fn two_halves(x: &[f64]) -> f64 {
    let d = x[0] - x[1];
    d.max(0.0).powi(2) + d.min(0.0).powi(2) + x[0].max(x[1]) + x[0].min(x[1]) + d.abs() * (-d).abs()
}

#[differentiable]
fn second_order_tie(x: &[f64]) -> f64 {
    (x[0] * x[0]).abs() + (x[1] * x[1]).max(0.0) - (-x[0] * x[0]).min(0.0)
}

#[differentiable(name = softplus_sum)]
fn by_comparison(x: &[f64]) -> f64 {
    let positive = if x[0] > 0.0 { x[0] } else { 0.0 };
    positive + (-x[0].abs()).exp().ln_1p()
}

#[differentiable]
fn guarded(x: &[f64]) -> f64 {
    assert!(x[1] <= 1.0);
    let entropy = if x[0] > 0.0 { x[0] * x[0].ln() } else { 0.0 };
    let jump = if x[1] > 1.0 { 5.0 } else { x[1] * x[1] };
    entropy + jump
}

#[differentiable]
fn at_a_bound(x: &[f64]) -> f64 {
    x[0].abs() + 2.0 * x[1].max(0.0) + 3.0 * x[2].clamp(0.0, 1.0)
}

#[test]
fn kinks_that_cancel_leave_the_true_derivatives() {
    check_exact(&two_halves::objective(), &[1.0, 1.0], &[1.0, 1.0], &[4.0, -4.0, -4.0, 4.0]);
    check_exact(&second_order_tie::objective(), &[0.0, 0.0], &[0.0, 0.0], &[4.0, 0.0, 0.0, 2.0]);
    check_exact(&softplus_sum::objective(), &[0.0], &[0.5], &[0.25]);
}

#[test]
fn a_guard_against_a_singularity_or_a_jump_is_respected() {
    check_first_order(&guarded::objective(), &[0.0, 1.0], &[0.0, 2.0]);
}

#[test]
fn a_real_kink_takes_the_side_on_which_x_grows() {
    check_first_order(&at_a_bound::objective(), &[0.0; 3], &[1.0, 2.0, 3.0]);
}
