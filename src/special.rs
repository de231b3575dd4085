//! Special functions that likelihoods need, ready to be called from marked functions.

use crate::differentiable;
use std::f64::consts::{FRAC_2_SQRT_PI, PI};

/// ln |Γ(z)|.
#[differentiable(crate = crate)]
pub fn ln_gamma(z: f64) -> f64 {
    // So far out one term is exact, and its derivatives do not overflow or underflow on the way.
    if z.abs() < 1e-30 {
        -z.abs().ln()
    } else if z > 1e30 {
        z * (z.ln() - 1.0)
    } else {
        moderate_ln_gamma(z)
    }
}

#[differentiable(crate = crate, rule = ln_gamma_rule)]
fn moderate_ln_gamma(z: f64) -> f64 {
    libm::lgamma(z)
}

/// The error function.
#[differentiable(crate = crate, rule = erf_rule)]
pub fn erf(z: f64) -> f64 {
    libm::erf(z)
}

/// 1 − erf(z), which keeps its digits for large z.
#[differentiable(crate = crate, rule = erfc_rule)]
pub fn erfc(z: f64) -> f64 {
    libm::erfc(z)
}

/// ln Σ exp(termᵢ), without overflow. It is −∞ for no terms.
#[differentiable(crate = crate)]
pub fn log_sum_exp(terms: &[f64]) -> f64 {
    let mut top = f64::NEG_INFINITY;
    for &term in terms {
        top = top.max(term);
    }
    // The result is the same for any shift, so a whole number serves, and it has no derivatives.
    let shift = if top.is_finite() { top.floor() } else { 0.0 };
    let mut total = 0.0;
    for &term in terms {
        // A term of −∞ is absent, even if it came from a logarithm with an infinite slope.
        if term != f64::NEG_INFINITY {
            total += (term - shift).exp();
        }
    }
    shift + total.ln()
}

fn erf_slope(z: f64) -> (f64, f64) {
    let slope = FRAC_2_SQRT_PI * (-z * z).exp();
    (slope, if slope == 0.0 { 0.0 } else { -2.0 * z * slope })
}

fn erf_rule(z: f64) -> (f64, f64, f64) {
    let (slope, curvature) = erf_slope(z);
    (erf(z), slope, curvature)
}

fn erfc_rule(z: f64) -> (f64, f64, f64) {
    let (slope, curvature) = erf_slope(z);
    (erfc(z), -slope, -curvature)
}

fn ln_gamma_rule(z: f64) -> (f64, f64, f64) {
    let (digamma, trigamma) = polygamma(z);
    (moderate_ln_gamma(z), digamma, trigamma)
}

/// ψ(z) and ψ′(z): by reflection to z > 0, recurrence to z ≥ 12, and then the asymptotic series.
fn polygamma(mut z: f64) -> (f64, f64) {
    /// The Bernoulli numbers B₂ to B₁₄.
    const BERNOULLI: [f64; 7] =
        [1.0 / 6.0, -1.0 / 30.0, 1.0 / 42.0, -1.0 / 30.0, 5.0 / 66.0, -691.0 / 2730.0, 7.0 / 6.0];
    if z <= 0.0 {
        let (digamma, trigamma) = polygamma(1.0 - z);
        let (sin, cos) = (PI * (z - z.round())).sin_cos();
        return (digamma - PI * cos / sin, (PI / sin).powi(2) - trigamma);
    }
    let (mut digamma, mut trigamma) = (0.0, 0.0);
    while z < 12.0 {
        digamma -= 1.0 / z;
        trigamma += 1.0 / (z * z);
        z += 1.0;
    }
    let (inverse, mut power) = (1.0 / z, 1.0);
    digamma += z.ln() - 0.5 * inverse;
    trigamma += inverse + 0.5 * inverse * inverse;
    for (order, bernoulli) in (1..).zip(BERNOULLI) {
        power *= inverse * inverse;
        digamma -= bernoulli * power / f64::from(2 * order);
        trigamma += bernoulli * power * inverse;
    }
    (digamma, trigamma)
}
