//! The steps of a forward sweep on single numbers. `A` and `B` are the operands' flags.

use super::extremes::rarely;
use super::{Flag, tamed};
use crate::ad::range::is_moderate;
use crate::ad::rules::{Taylor1, Taylor2};
use crate::ad::{Dual, Lanes};

/// A function of one number, its *source*, to second order.
///
/// However long a chain of operations on one source is, it costs the lanes a single step.
#[derive(Clone, Copy)]
pub struct Jet {
    /// The function's value.
    pub value: f64,
    /// Its derivative by the source.
    pub slope: f64,
    /// `None` for a linear function. Known at compile time, where a product with 0 would stay.
    pub(super) curvature: Option<f64>,
}

impl Jet {
    /// The source itself.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn source(value: f64) -> Self {
        Self { value, slope: 1.0, curvature: None }
    }

    /// This function plus a constant, which makes it `value`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn shifted(self, value: f64) -> Self {
        Self { value, ..self }
    }

    /// This function times `factor`, plus a constant, which makes it `value`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn scaled(self, value: f64, factor: f64) -> Self {
        Self { value, slope: self.slope * factor, curvature: times(self.curvature, factor) }
    }

    /// `outer` of this function, where `outer` has no curvature.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn along(self, outer: Taylor1) -> Self {
        self.scaled(outer.value, outer.slope)
    }

    /// `outer` of this function.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn then(self, outer: Taylor1) -> Self {
        let bend = Some(outer.curvature * self.slope * self.slope);
        let curvature = sum(bend, times(self.curvature, outer.slope));
        Self { value: outer.value, slope: outer.slope * self.slope, curvature }
    }

    /// The sum with a function of the same source.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn plus(self, other: Self) -> Self {
        let curvature = sum(self.curvature, other.curvature);
        Self { value: self.value + other.value, slope: self.slope + other.slope, curvature }
    }

    /// The difference from a function of the same source.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn minus(self, other: Self) -> Self {
        self.plus(other.scaled(-other.value, -1.0))
    }

    /// The product with a function of the same source.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn times(self, other: Self) -> Self {
        let own = sum(times(self.curvature, other.value), times(other.curvature, self.value));
        Self {
            value: self.value * other.value,
            slope: self.slope * other.value + other.slope * self.value,
            curvature: sum(Some(2.0 * self.slope * other.slope), own),
        }
    }

    /// `numerator` over this function.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn under(self, numerator: f64) -> Self {
        let (value, r) = (numerator / self.value, 1.0 / self.value);
        let rate = -self.slope * r;
        let slope = value * rate;
        let own = times(times(self.curvature, -1.0), r);
        Self { value, slope, curvature: sum(Some(slope * (rate + rate)), times(own, value)) }
    }

    /// The quotient by a function of the same source. No power of the divisor is formed.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn over(self, other: Self) -> Self {
        let (value, r) = (self.value / other.value, 1.0 / other.value);
        let (rate, own) = (other.slope * r, times(times(other.curvature, r), -tamed(value)));
        let slope = self.slope * r - tamed(value) * rate;
        let curvature = sum(Some(-2.0 * slope * rate), sum(times(self.curvature, r), own));
        Self { value, slope, curvature }
    }

    /// `outer` of this function and another of the same source.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn with(self, other: Self, outer: Taylor2) -> Self {
        let mixed = 2.0 * outer.curvatures[1] * self.slope * other.slope;
        let both = self.then(outer.in_first()).plus(other.then(outer.in_second()));
        Self { value: outer.value, slope: both.slope, curvature: sum(both.curvature, Some(mixed)) }
    }

    /// The function's value, with lanes.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn onto<A: Flag, L: Lanes>(self, source: Dual<L>) -> Dual<L> {
        Dual { value: self.value, lanes: scaled::<A, L>(source, self.slope) }
    }

    /// `other` plus the function, with the product fused into the sum.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn added_to<A: Flag, L: Lanes>(self, source: Dual<L>, other: Dual<L>) -> Dual<L> {
        let lanes =
            if A::ON { source.lanes.scale_add(self.slope, other.lanes) } else { other.lanes };
        Dual { value: other.value + self.value, lanes }
    }

    /// What [`Bend::pull`] needs.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn bend<A: Flag, L: Lanes>(self) -> Bend<A, L> {
        Bend(A::store((self.slope, L::keep(self.curvature.unwrap_or(0.0)))))
    }
}

/// The slope and curvature of a [`Jet`], if its source depends on x.
#[derive(Clone, Copy)]
pub struct Bend<A: Flag, L: Lanes>(A::Slot<(f64, L::Extra)>);

impl<A: Flag, L: Lanes> Bend<A, L> {
    /// Reverses [`Jet::onto`].
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn pull(self, sum: &mut Dual<L>, seed: Dual<L>, flat: bool, source: Dual<L>) {
        let (slope, curvature) = A::load(self.0, (0.0, L::keep(0.0)));
        let curvature = L::kept(curvature);
        sum.lanes = source.lanes.scale_add(seed.value * curvature, sum.lanes);
        scale(sum, seed, flat, slope);
    }
}

#[cfg_attr(not(debug_assertions), inline(always))]
fn times(term: Option<f64>, factor: f64) -> Option<f64> {
    Some(term? * factor)
}

#[cfg_attr(not(debug_assertions), inline(always))]
fn sum(a: Option<f64>, b: Option<f64>) -> Option<f64> {
    match (a, b) {
        (Some(a), Some(b)) => Some(a + b),
        (only, None) | (None, only) => only,
    }
}

#[cfg_attr(not(debug_assertions), inline(always))]
fn scaled<A: Flag, L: Lanes>(a: Dual<L>, factor: f64) -> L {
    if A::ON { a.lanes.scale(factor) } else { L::ZERO }
}

/// The lanes of `p * a + q * b`.
#[cfg_attr(not(debug_assertions), inline(always))]
fn blend<A: Flag, B: Flag, L: Lanes>(a: Dual<L>, p: f64, b: Dual<L>, q: f64) -> L {
    let second = scaled::<B, L>(b, q);
    if A::ON { a.lanes.scale_add(p, second) } else { second }
}

/// `a * b`.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn product<A: Flag, B: Flag, L: Lanes>(a: Dual<L>, b: Dual<L>) -> Dual<L> {
    Dual { value: a.value * b.value, lanes: blend::<A, B, L>(a, b.value, b, a.value) }
}

/// `a / b`, and the value of `1 / b` for the reverse sweep.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn quotient<A: Flag, B: Flag, L: Lanes>(a: Dual<L>, b: Dual<L>) -> (Dual<L>, f64) {
    let (value, r) = (a.value / b.value, 1.0 / b.value);
    if !B::ON || !L::PRESENT || is_moderate(-value * r) {
        return (Dual { value, lanes: blend::<A, B, L>(a, r, b, -value * r) }, r);
    }
    rarely();
    // The derivative by the divisor may be out of range, so the lanes are divided last.
    (Dual { value, lanes: blend::<A, B, L>(a, 1.0, b, -tamed(value)).scale(r) }, r)
}

/// `seed / b`, given the value `r` of `1 / b`. `B` is the flag of `b`.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn divided<B: Flag, L: Lanes>(seed: Dual<L>, flat: bool, b: Dual<L>, r: f64) -> Dual<L> {
    let mut share = Dual::ZERO;
    if B::ON && L::PRESENT && is_moderate(r) {
        share.lanes = b.lanes.scale(-r * r).scale_add(seed.value, share.lanes);
    } else if B::ON && L::PRESENT {
        rarely();
        // The square of r may be out of range.
        share.lanes = b.lanes.scale(-r).scale(seed.value * r);
    }
    scale(&mut share, seed, flat, r);
    share
}

/// Like [`product`], for factors that may be infinite.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn tamed_product<A: Flag, B: Flag, L: Lanes>(a: Dual<L>, b: Dual<L>) -> Dual<L> {
    Dual { value: a.value * b.value, ..product::<A, B, L>(a.tamed(), b.tamed()) }
}

/// The function of `source` that has this value and slope.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn remade<L: Lanes>(source: Dual<L>, [value, slope]: [f64; 2]) -> Dual<L> {
    Dual { value, lanes: source.lanes.scale(slope) }
}

/// `rule` of `a` and `b`, and its derivatives by each.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn binary<A: Flag, B: Flag, L: Lanes>(
    a: Dual<L>,
    b: Dual<L>,
    rule: Taylor2,
) -> (Dual<L>, Dual<L>, Dual<L>) {
    let ([da, db], [daa, dab, dbb]) = (rule.slopes, rule.curvatures);
    (
        Dual { value: rule.value, lanes: blend::<A, B, L>(a, da, b, db) },
        Dual { value: da, lanes: blend::<A, B, L>(a, daa, b, dab) },
        Dual { value: db, lanes: blend::<A, B, L>(a, dab, b, dbb) },
    )
}

/// The adjoint step `sum += seed * slope`. A `flat` seed is known to have no lanes.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn scale<L: Lanes>(sum: &mut Dual<L>, seed: Dual<L>, flat: bool, slope: f64) {
    sum.value += seed.value * slope;
    if !flat {
        sum.lanes = seed.lanes.scale_add(slope, sum.lanes);
    }
}

/// The adjoint step `sum += seed * partial`, where `P` is the flag of `partial`.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn chain<P: Flag, L: Lanes>(sum: &mut Dual<L>, seed: Dual<L>, flat: bool, partial: Dual<L>) {
    if P::ON {
        sum.lanes = partial.lanes.scale_add(seed.value, sum.lanes);
    }
    scale(sum, seed, flat, partial.value);
}

/// Keeps the compiler from pairing a running sum with another in one vector. It would go on to
/// pair their terms, and each would then wait for the slower: 5% on a pair potential.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn set_apart(_sum: &mut f64) {
    // SAFETY: the code is only a comment.
    #[cfg(all(target_arch = "x86_64", not(miri)))]
    unsafe {
        std::arch::asm!(
            "/* {0} */",
            inout(xmm_reg) * _sum,
            options(pure, nomem, nostack, preserves_flags)
        );
    }
}
