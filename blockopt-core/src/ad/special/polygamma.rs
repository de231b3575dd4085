//! ln Γ and its derivatives.

use super::Expansion1;
use std::f64::consts::PI;

/// The Bernoulli numbers B₂ to B₁₄.
const BERNOULLI: [f64; 7] =
    [1.0 / 6.0, -1.0 / 30.0, 1.0 / 42.0, -1.0 / 30.0, 5.0 / 66.0, -691.0 / 2730.0, 7.0 / 6.0];

/// From here on the asymptotic series are exact to rounding.
pub(super) const ASYMPTOTIC: f64 = 12.0;

/// ln |Γ(z)|.
#[inline]
pub fn ln_gamma(z: f64) -> Expansion1 {
    let (digamma, trigamma, _) = polygamma(z);
    (libm::lgamma(z), digamma, trigamma)
}

/// ψ(z), ψ′(z) and ψ″(z): by reflection to z > 0, recurrence, and then the asymptotic series.
#[inline]
pub fn polygamma(at: f64) -> Expansion1 {
    let mut z = if at <= 0.0 { 1.0 - at } else { at };
    let (mut digamma, mut trigamma, mut tetragamma) = (0.0, 0.0, 0.0);
    while z < ASYMPTOTIC {
        let inverse = 1.0 / z;
        digamma -= inverse;
        trigamma += inverse * inverse;
        tetragamma -= 2.0 * inverse * inverse * inverse;
        z += 1.0;
    }
    let (inverse, mut power) = (1.0 / z, 1.0);
    digamma += z.ln() - 0.5 * inverse;
    trigamma += inverse + 0.5 * inverse * inverse;
    tetragamma -= inverse * inverse * (1.0 + inverse);
    for (order, bernoulli) in (1..).zip(BERNOULLI) {
        power *= inverse * inverse;
        digamma -= bernoulli * power / f64::from(2 * order);
        trigamma += bernoulli * power * inverse;
        tetragamma -= f64::from(2 * order + 1) * bernoulli * power * inverse * inverse;
    }
    if at > 0.0 {
        return (digamma, trigamma, tetragamma);
    }
    let (sin, cos) = (PI * (at - at.round())).sin_cos();
    let pole = PI / sin;
    (digamma - pole * cos, pole * pole - trigamma, tetragamma - 2.0 * pole.powi(3) * cos)
}

/// How much ψ and ψ′ change from z to z + `step`, without the cancellation that large z brings.
pub(super) fn polygamma_rise(z: f64, step: f64) -> [f64; 2] {
    if z < 1e4 {
        let (from, to) = (polygamma(z), polygamma(z + step));
        return [to.0 - from.0, to.1 - from.1];
    }
    let (u, v) = (1.0 / z, 1.0 / (z + step));
    let fall = u * (step * v);
    [
        (step * u).ln_1p() + fall * (0.5 + (u + v) / 12.0),
        -fall * (1.0 + 0.5 * (u + v) + (u * u + u * v + v * v) / 6.0),
    ]
}

/// ln Γ(z + 1) − ln (√(2πz) (z / e)^z), for z from [`ASYMPTOTIC`] on.
pub(super) fn stirling_error(z: f64) -> f64 {
    let term = |(order, bernoulli): (i32, f64)| {
        bernoulli / f64::from(2 * order * (2 * order - 1)) * z.powi(1 - 2 * order)
    };
    (1..).zip(BERNOULLI).map(term).sum()
}

/// ln Γ(1 + z), which keeps its digits for small z.
pub(super) fn ln_factorial(z: f64) -> f64 {
    let rounded = 1.0 + z;
    let lost = if z < 1.0 { z - (rounded - 1.0) } else { 0.0 };
    libm::lgamma(rounded) + if lost == 0.0 { 0.0 } else { lost * polygamma(rounded).0 }
}
