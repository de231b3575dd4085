//! libm's functions of `f64`.

use super::special;
use crate::ad::{Var, apply_rule};
use std::f64::consts::LN_10;

pub use ::libm as plain;

stand_ins! {
    acos(a) = a.acos();
    acosh(a) = a.acosh();
    asin(a) = a.asin();
    asinh(a) = a.asinh();
    atan(a) = a.atan();
    atan2(a, b) = a.atan2(b);
    atanh(a) = a.atanh();
    cbrt(a) = a.cbrt();
    ceil(a) = a.ceil();
    copysign(a, b) = a.copysign(b);
    cos(a) = a.cos();
    cosh(a) = a.cosh();
    erf(a) = special::erf(a);
    erfc(a) = special::erfc(a);
    exp(a) = a.exp();
    exp10(a) = (a * LN_10).exp();
    exp2(a) = a.exp2();
    expm1(a) = a.exp_m1();
    fabs(a) = a.abs();
    fdim(a, b) = (a - b).max(0.0);
    floor(a) = a.floor();
    fma(a, b, c) = a * b + c;
    fmax(a, b) = a.max(b);
    fmaximum(a, b) = a.max(b);
    fmaximum_num(a, b) = a.max(b);
    fmin(a, b) = a.min(b);
    fminimum(a, b) = a.min(b);
    fminimum_num(a, b) = a.min(b);
    fmod(a, b) = a % b;
    frexp(a) -> (Var, i32) = (shifted(a, -plain::frexp(a.primal()).1), ());
    hypot(a, b) = a.hypot(b);
    ilogb(a) -> i32 = ();
    j0(a) = bessel(plain::jn, 0, a);
    j1(a) = bessel(plain::jn, 1, a);
    jn(order: i32, a) = bessel(plain::jn, order, a);
    ldexp(a, places: i32) = shifted(a, places);
    lgamma(a) = special::ln_gamma(a);
    lgamma_r(a) -> (Var, i32) = (special::ln_gamma(a), ());
    log(a) = a.ln();
    log10(a) = a.log10();
    log1p(a) = a.ln_1p();
    log2(a) = a.log2();
    modf(a) -> (Var, Var) = (a.fract(), a.trunc());
    nextafter(a, toward) = a;
    pow(a, b) = a.powf(b);
    remainder(a, b) = nearest_remainder(a, b);
    remquo(a, b) -> (Var, i32) = (nearest_remainder(a, b), ());
    rint(a) = a.round_ties_even();
    round(a) = a.round();
    roundeven(a) = a.round_ties_even();
    scalbn(a, places: i32) = shifted(a, places);
    sin(a) = a.sin();
    sincos(a) -> (Var, Var) = a.sin_cos();
    sinh(a) = a.sinh();
    sqrt(a) = a.sqrt();
    tan(a) = a.tan();
    tanh(a) = a.tanh();
    tgamma(a) = special::gamma(a);
    trunc(a) = a.trunc();
    y0(a) = bessel(plain::yn, 0, a);
    y1(a) = bessel(plain::yn, 1, a);
    yn(order: i32, a) = bessel(plain::yn, order, a);
}

/// a 2^`places`, in two steps since the power alone may be out of range.
#[track_caller]
fn shifted(a: Var, places: i32) -> Var {
    a * plain::ldexp(1.0, places / 2) * plain::ldexp(1.0, places - places / 2)
}

#[track_caller]
fn nearest_remainder(a: Var, b: Var) -> Var {
    let multiple = a.primal() - plain::remainder(a.primal(), b.primal());
    if multiple == 0.0 { a } else { a - b * (multiple / b.primal()).round() }
}

/// Both kinds have Cₙ′ = (Cₙ₋₁ − Cₙ₊₁) / 2.
#[track_caller]
fn bessel(kind: fn(i32, f64) -> f64, order: i32, a: Var) -> Var {
    apply_rule("a Bessel function", [a], |[a]| {
        let near = [-2, -1, 0, 1, 2].map(|step| kind(order.saturating_add(step), a));
        (near[2], 0.5 * (near[1] - near[3]), 0.25 * (near[0] - 2.0 * near[2] + near[4]))
    })
}
