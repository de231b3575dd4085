//! statrs's special functions.

use super::special::{self, incomplete_beta, lower_gamma, normal_quantile, upper_gamma};
use crate::ad::special::polygamma;
use crate::ad::{Var, apply_rule};
use ::statrs::distribution::{Beta, ContinuousCDF};
use ::statrs::function::{beta::BetaFuncError, gamma::GammaFuncError};
use std::f64::consts::{FRAC_1_SQRT_2, FRAC_2_SQRT_PI};

pub use super::super::distributions::Recorded;

pub mod plain {
    pub use ::statrs::distribution::*;
    pub use ::statrs::function::exponential::integral;
    pub use ::statrs::function::harmonic::gen_harmonic;
    pub use ::statrs::function::{beta::*, erf::*, gamma::*, logistic::*};
}

type OfGamma = Result<Var, GammaFuncError>;
type OfBeta = Result<Var, BetaFuncError>;

stand_ins! {
    ln_gamma(z) = special::ln_gamma(z);
    gamma(z) = special::gamma(z);
    digamma(z) = apply_rule("digamma", [z], |[z]| polygamma(z));
    inv_digamma(y) = apply_rule("inv_digamma", [y], |[y]| {
        let z = plain::inv_digamma(y);
        let (_, slope, curvature) = polygamma(z);
        (z, 1.0 / slope, -curvature / slope.powi(3))
    });
    gamma_lr(a, x) = lower_gamma(a, x);
    gamma_ur(a, x) = upper_gamma(a, x);
    gamma_li(a, x) = lower_gamma(a, x) * special::gamma(a);
    gamma_ui(a, x) = upper_gamma(a, x) * special::gamma(a);
    checked_gamma_lr(a, x) -> OfGamma = lower_gamma(a, x);
    checked_gamma_ur(a, x) -> OfGamma = upper_gamma(a, x);
    checked_gamma_li(a, x) -> OfGamma = lower_gamma(a, x) * special::gamma(a);
    checked_gamma_ui(a, x) -> OfGamma = upper_gamma(a, x) * special::gamma(a);

    ln_beta(a, b) = special::ln_beta(a, b);
    beta(a, b) = special::ln_beta(a, b).exp();
    beta_reg(a, b, x) = incomplete_beta(a, b, x);
    beta_inc(a, b, x) = incomplete_beta(a, b, x) * special::ln_beta(a, b).exp();
    checked_ln_beta(a, b) -> OfBeta = special::ln_beta(a, b);
    checked_beta(a, b) -> OfBeta = special::ln_beta(a, b).exp();
    checked_beta_reg(a, b, x) -> OfBeta = incomplete_beta(a, b, x);
    checked_beta_inc(a, b, x) -> OfBeta = incomplete_beta(a, b, x) * special::ln_beta(a, b).exp();
    inv_beta_reg(a, b, p) = match Recorded::<Beta>::new(a, b) {
        Ok(distribution) => distribution.inverse_cdf(p),
        Err(_) => a + b + p + f64::NAN,
    };

    erf(z) = special::erf(z);
    erfc(z) = special::erfc(z);
    erf_inv(y) = apply_rule("erf_inv", [y], |[y]| {
        let z = plain::erf_inv(y);
        let slope = (z * z).exp() / FRAC_2_SQRT_PI;
        (z, slope, 2.0 * z * slope * slope)
    });
    erfc_inv(y) = normal_quantile(0.5 * y) * -FRAC_1_SQRT_2;

    logistic(z) = logistic_formula(z);
    logit(p) = p.ln() - (-p).ln_1p();
    checked_logit(p) -> Option<Var> = p.ln() - (-p).ln_1p();
    gen_harmonic(count: u64, power) =
        (1..=count).map(|k| (-power * (k as f64).ln()).exp()).sum::<Var>();
    integral(x, order: u64) -> Option<Var> = apply_rule("integral", [x], |[x]| {
        let below = |steps: i128| exponential_integral(i128::from(order) - steps, x);
        (below(0), -below(1), below(2))
    });
}

/// The form whose exponential cannot overflow.
#[track_caller]
fn logistic_formula(z: Var) -> Var {
    if z.primal() >= 0.0 { 1.0 / (1.0 + (-z).exp()) } else { z.exp() / (1.0 + z.exp()) }
}

/// Eₙ(x), whose slope is −Eₙ₋₁(x). Below order 0, x Eₙ = e⁻ˣ − n Eₙ₊₁.
fn exponential_integral(order: i128, x: f64) -> f64 {
    match u64::try_from(order) {
        // statrs gives −1 at this pole.
        Ok(1) if x == 0.0 => f64::INFINITY,
        Ok(order) => plain::integral(x, order).unwrap_or(f64::NAN),
        Err(_) => ((-x).exp() - order as f64 * exponential_integral(order + 1, x)) / x,
    }
}
