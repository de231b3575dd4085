//! Derivatives that the user brings, and the special functions.

use crate::support::check_exact;
use blockopt::{differentiable, erf, erfc, ln_gamma, log_sum_exp};

/// The body goes through bits, which nothing could differentiate.
#[differentiable(rule = cube_rule)]
fn cube(z: f64) -> f64 {
    f64::from_bits(z.powi(3).to_bits())
}

fn cube_rule(z: f64) -> (f64, f64, f64) {
    (cube(z), 3.0 * z * z, 6.0 * z)
}

#[differentiable(rule = monomial_rule)]
fn monomial(a: f64, power: i32, b: f64) -> f64 {
    a.powi(power) * b
}

fn monomial_rule(a: f64, power: i32, b: f64) -> (f64, [f64; 2], [[f64; 2]; 2]) {
    let k = f64::from(power);
    let mixed = k * a.powi(power - 1);
    let second = [[k * (k - 1.0) * a.powi(power - 2) * b, mixed], [mixed, 0.0]];
    (monomial(a, power, b), [mixed * b, a.powi(power)], second)
}

#[differentiable(rule = volume_rule)]
fn volume(a: f64, b: f64, c: f64) -> f64 {
    a * b * c
}

fn volume_rule(a: f64, b: f64, c: f64) -> (f64, [f64; 3], [[f64; 3]; 3]) {
    (a * b * c, [b * c, a * c, a * b], [[0.0, c, b], [c, 0.0, a], [b, a, 0.0]])
}

#[differentiable]
fn custom(x: &[f64]) -> f64 {
    cube(x[0] * x[1])
        + monomial(x[2], 3, x[3]) * monomial(2.0, 2, x[0])
        + volume(x[0], x[1], x[2]).powi(2)
        + volume(x[3], 2.0, x[3])
}

#[differentiable]
fn special(x: &[f64]) -> f64 {
    ln_gamma(x[0]) * ln_gamma(x[1])
        + blockopt::ln_gamma(20.0 * x[2])
        + erf(x[0]) * erfc(x[3])
        + log_sum_exp(x)
}

#[differentiable]
fn log_gamma(x: &[f64]) -> f64 {
    ln_gamma(x[0])
}

#[differentiable]
fn mixture(x: &[f64]) -> f64 {
    log_sum_exp(&[x[0], x[1], f64::NEG_INFINITY])
}

#[differentiable(gradient)]
fn valley(x: &[f64], g: &mut [f64], a: f64) -> f64 {
    let mut value = 0.0;
    for i in 0..x.len() - 2 {
        let (rise, miss) = (x[i + 1] - x[i] * x[i], x[i] - 1.0);
        value += a * rise * rise + miss * miss;
        g[i] += -4.0 * a * rise * x[i] + 2.0 * miss;
        g[i + 1] += 2.0 * a * rise;
    }
    value
}

checks! {
    of_custom: custom::objective();
    of_special: special::objective();
    of_gradient_code: valley::objective(10.0);
}

#[test]
fn ln_gamma_has_the_known_derivatives() {
    use std::f64::consts::{LN_2, PI};
    const EULER: f64 = 0.577_215_664_901_532_9;
    check_exact(&log_gamma::objective(), &[1.0], &[-EULER], &[PI * PI / 6.0]);
    check_exact(&log_gamma::objective(), &[0.5], &[-EULER - 2.0 * LN_2], &[PI * PI / 2.0]);
}

#[test]
fn log_sum_exp_does_not_overflow() {
    check_exact(&mixture::objective(), &[1e3, 1e3], &[0.5, 0.5], &[0.25, -0.25, -0.25, 0.25]);
    assert_eq!(log_sum_exp(&[]), f64::NEG_INFINITY);
    assert_eq!(log_sum_exp(&[1.0, f64::INFINITY]), f64::INFINITY);
}
