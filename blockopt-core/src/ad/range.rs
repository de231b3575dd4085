//! Derivatives of very large and very small numbers.
//!
//! The curvature of `ln` at 1e200 is −1e-400, which no `f64` holds, though its product with the
//! square of a tangent of 1e200 is −1. Far from 1 the rules that decay like a power are therefore
//! taken by the relative change of their argument, which needs no such product.

/// Numbers within 2^±200 of 1, about 1e±60, have third powers that are far from either end.
const MODERATE: u64 = 200;

/// False for 0, infinities and NaN too.
#[inline(always)]
pub fn is_moderate(number: f64) -> bool {
    (number.to_bits() << 1).wrapping_sub((1023 - MODERATE) << 53) < (2 * MODERATE) << 53
}

/// Whether it is finite, and too large to be moderate.
#[inline(always)]
pub(super) fn is_huge(number: f64) -> bool {
    !is_moderate(number) && number.abs() > 1.0 && number.is_finite()
}

/// A rule of one argument, as far as its behaviour far from 1 goes.
#[derive(Clone, Copy)]
pub enum Growth {
    /// The row of the rule table with this name.
    Row(&'static str),
    /// A multiple of this power.
    Power(f64),
    /// Nothing is known.
    Other,
}

/// f(a + aδ) = f(a) + `scale` (δ + `bend` δ² / 2), to second order.
#[derive(Clone, Copy)]
pub(super) struct Relative {
    pub scale: f64,
    pub bend: f64,
}

impl Growth {
    /// The expansion where f(`a`) = `value`, if the rule's own derivatives may be out of range.
    #[inline(always)]
    pub(super) fn relative(self, a: f64, value: f64) -> Option<Relative> {
        let is_huge = is_huge(a);
        let (scale, degree) = match self {
            _ if !a.is_normal() || !value.is_normal() => return None,
            Self::Power(degree) if degree >= 2.0 && a.abs() < 1.0 => return None,
            Self::Power(degree) => (degree * value, degree),
            Self::Row("ln") => (1.0, 0.0),
            Self::Row("log2") => (std::f64::consts::LOG2_E, 0.0),
            Self::Row("log10") => (std::f64::consts::LOG10_E, 0.0),
            Self::Row("sqrt") => (0.5 * value, 0.5),
            Self::Row("cbrt") => (value / 3.0, 1.0 / 3.0),
            Self::Row("recip") => (-value, -1.0),
            Self::Row("ln_1p" | "acosh" | "asinh") if is_huge => (a.signum(), 0.0),
            Self::Row("atan") if is_huge => (1.0 / a, -1.0),
            _ => return None,
        };
        Some(Relative { scale, bend: degree - 1.0 })
    }
}
