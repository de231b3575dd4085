//! Special functions that likelihoods need, ready to be called from marked functions.

use crate::differentiable;
use blockopt_core::ad::special as rules;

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

#[differentiable(crate = crate, rule = rules::ln_gamma)]
fn moderate_ln_gamma(z: f64) -> f64 {
    libm::lgamma(z)
}

/// The error function.
#[differentiable(crate = crate, rule = rules::erf)]
pub fn erf(z: f64) -> f64 {
    libm::erf(z)
}

/// 1 − erf(z), which keeps its digits for large z.
#[differentiable(crate = crate, rule = rules::erfc)]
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

/// The regularized lower incomplete gamma function P(a, x), for a > 0 and x ≥ 0, and otherwise NaN.
///
/// It is the distribution function of a gamma variable of shape a and rate 1. Near x = a it takes
/// about 9 √a steps, and there it is NaN beyond a = 1e10.
#[differentiable(crate = crate, rule = rules::lower_gamma)]
pub fn incomplete_gamma(a: f64, x: f64) -> f64 {
    rules::lower_gamma(a, x).0
}

/// Q(a, x) = 1 − [P(a, x)](incomplete_gamma()), which keeps its digits where it is small.
#[differentiable(crate = crate, rule = rules::upper_gamma)]
pub fn upper_incomplete_gamma(a: f64, x: f64) -> f64 {
    rules::upper_gamma(a, x).0
}

/// The regularized incomplete beta function Iₓ(a, b), for a, b > 0 and 0 ≤ x ≤ 1, and otherwise NaN.
///
/// It is the distribution function of a beta variable. The upper tail is I₁₋ₓ(b, a).
#[differentiable(crate = crate, rule = rules::incomplete_beta)]
pub fn incomplete_beta(a: f64, b: f64, x: f64) -> f64 {
    rules::incomplete_beta(a, b, x).0
}

/// The z below which a standard normal variable falls with probability p. It is infinite at 0
/// and 1, and NaN beyond.
#[differentiable(crate = crate)]
pub fn normal_quantile(p: f64) -> f64 {
    // So far out the derivatives by p overflow, and those by ln p do not.
    if p < 1e-30 { far_quantile(p.ln()) } else { moderate_quantile(p) }
}

#[differentiable(crate = crate, rule = rules::normal_quantile)]
fn moderate_quantile(p: f64) -> f64 {
    rules::normal_quantile(p).0
}

#[differentiable(crate = crate, rule = rules::normal_quantile_of_ln)]
fn far_quantile(ln_p: f64) -> f64 {
    rules::normal_quantile_of_ln(ln_p).0
}
