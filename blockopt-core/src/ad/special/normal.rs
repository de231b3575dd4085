//! The error function, and the quantile of the standard normal distribution.

use super::Expansion1;
use std::f64::consts::{FRAC_1_SQRT_2, FRAC_2_SQRT_PI};

/// φ(0), the density at the centre.
const PEAK: f64 = 0.5 * FRAC_2_SQRT_PI * FRAC_1_SQRT_2;

/// The error function.
#[inline]
pub fn erf(z: f64) -> Expansion1 {
    let (slope, curvature) = erf_slope(z);
    (libm::erf(z), slope, curvature)
}

/// 1 − erf(z).
#[inline]
pub fn erfc(z: f64) -> Expansion1 {
    let (slope, curvature) = erf_slope(z);
    (libm::erfc(z), -slope, -curvature)
}

#[inline]
fn erf_slope(z: f64) -> (f64, f64) {
    let slope = FRAC_2_SQRT_PI * (-z * z).exp();
    (slope, if slope == 0.0 { 0.0 } else { -2.0 * z * slope })
}

/// The z with Φ(z) = `p`.
pub fn normal_quantile(p: f64) -> Expansion1 {
    let z = match p {
        ..0.25 => normal_quantile_of_ln(p.ln()).0,
        // Both differences are exact.
        ..0.75 => newton(0.0, |z| {
            (0.5 * libm::erf(z * FRAC_1_SQRT_2) - (p - 0.5)) / (PEAK * (-0.5 * z * z).exp())
        }),
        _ => -normal_quantile_of_ln((1.0 - p).ln()).0,
    };
    let slope = (0.5 * z * z).exp() / PEAK;
    (z, slope, z * slope * slope)
}

/// The z with ln Φ(z) = `ln_p`, in the lower tail.
pub fn normal_quantile_of_ln(ln_p: f64) -> Expansion1 {
    if ln_p == f64::NEG_INFINITY {
        return (ln_p, 0.0, 0.0);
    }
    // ln Φ is concave, and this start is to the left of the root, so no step overshoots.
    let z = newton(-(-2.0 * ln_p).sqrt(), |z| {
        let ratio = mills_ratio(z);
        ((PEAK * ratio).ln() - 0.5 * z * z - ln_p) * ratio
    });
    let slope = mills_ratio(z);
    (z, slope, slope * (1.0 + z * slope))
}

/// Φ(z) / φ(z), for negative z.
fn mills_ratio(z: f64) -> f64 {
    if z > -10.0 {
        0.5 * libm::erfc(-z * FRAC_1_SQRT_2) * (0.5 * z * z).exp() / PEAK
    } else {
        // The continued fraction 1 / (t + 1 / (t + 2 / (t + ..))) at t = −z cannot underflow.
        1.0 / (1..=16).rev().fold(-z, |below, k| f64::from(k) / below - z)
    }
}

fn newton(mut z: f64, step_at: impl Fn(f64) -> f64) -> f64 {
    for _ in 0..20 {
        let step = step_at(z);
        z -= step;
        // The error that is left is about the square of the step.
        if step.abs() <= 1e-9 * z.abs() {
            break;
        }
    }
    z
}
