//! The special functions on [`Var`], for the formulas of stand-ins.

#![cfg_attr(not(feature = "statrs"), allow(dead_code))]

use crate::ad::{Var, apply_rule, special};

/// Far from 1 one term is exact, and its derivatives stay in range.
#[track_caller]
pub fn ln_gamma(z: Var) -> Var {
    match z.primal() {
        -1e-30..1e-30 => -z.abs().ln(),
        1e30.. => z * (z.ln() - 1.0),
        _ => apply_rule("ln_gamma", [z], |[z]| special::ln_gamma(z)),
    }
}

#[track_caller]
pub fn gamma(z: Var) -> Var {
    ln_gamma(z).exp() * libm::tgamma(z.primal()).signum()
}

#[track_caller]
pub fn erf(z: Var) -> Var {
    apply_rule("erf", [z], |[z]| special::erf(z))
}

#[track_caller]
pub fn erfc(z: Var) -> Var {
    apply_rule("erfc", [z], |[z]| special::erfc(z))
}

#[track_caller]
pub fn ln_beta(a: Var, b: Var) -> Var {
    ln_gamma(a) + ln_gamma(b) - ln_gamma(a + b)
}

#[track_caller]
pub fn lower_gamma(a: Var, x: Var) -> Var {
    apply_rule("incomplete_gamma", [a, x], |[a, x]| special::lower_gamma(a, x))
}

#[track_caller]
pub fn upper_gamma(a: Var, x: Var) -> Var {
    apply_rule("upper_incomplete_gamma", [a, x], |[a, x]| special::upper_gamma(a, x))
}

#[track_caller]
pub fn incomplete_beta(a: Var, b: Var, x: Var) -> Var {
    apply_rule("incomplete_beta", [a, b, x], |[a, b, x]| special::incomplete_beta(a, b, x))
}

/// Far out its derivatives by p overflow, and those by ln p do not.
#[track_caller]
pub fn normal_quantile(p: Var) -> Var {
    match p.primal() < 1e-30 {
        true => apply_rule("normal_quantile", [p.ln()], |[p]| special::normal_quantile_of_ln(p)),
        false => apply_rule("normal_quantile", [p], |[p]| special::normal_quantile(p)),
    }
}
