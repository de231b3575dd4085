//! Guards for 0, for infinities, and for numbers near either end of the range.
//!
//! A derivative that is taken at an infinite operand counts as 0. It still multiplies what came
//! before, so the infinite slope of a pole gives a NaN, and the call goes to the tape. So does a
//! call whose derivatives would underflow here: they are made NaN.

use super::kinks::Place;
use super::ties::Ties;
use super::{Flag, Jet};
use crate::ad::range::{Growth, Relative, is_huge, is_moderate};
use crate::ad::rules::Taylor2;
use crate::ad::{Dual, Lanes};

/// Marks its branch as cold.
#[cold]
#[inline(always)]
pub(super) fn rarely() {}

/// A factor, as the derivative of its product by the other.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn tamed(factor: f64) -> f64 {
    if factor.abs() == f64::INFINITY { 0.0 } else { factor }
}

impl<L: Lanes> Dual<L> {
    /// See [`tamed`].
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn tamed(self) -> Self {
        Self { value: tamed(self.value), ..self }
    }
}

impl Jet {
    /// Mends this jet, which is a rule of `inner`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn guarded<F: Flag>(self, (sweep, site): Place, inner: Self, growth: Growth) -> Self {
        let is_power = matches!(growth, Growth::Power(_));
        if !F::ON || (is_moderate(inner.value) && (!is_power || is_moderate(self.value))) {
            return self;
        }
        rarely();
        let [slope, curvature] =
            mended(sweep.ties(), site, self.entries(), inner.entries(), growth);
        Self { value: self.value, slope, curvature: Some(curvature) }
    }

    /// Mends this jet, which is a rule that needs care only if its argument is infinite.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn saturated(self, inner: Self) -> Self {
        // A choice of numbers, since a branch would cut the code on lanes in two.
        let is_flat = inner.value.abs() == f64::INFINITY;
        let or_flat = |entry: f64| if is_flat { 0.0 * inner.slope } else { entry };
        let curvature = Some(or_flat(self.curvature.unwrap_or(0.0)));
        Self { value: self.value, slope: or_flat(self.slope), curvature }
    }

    /// This jet of `source`. A curvature by a huge number underflows, unseen.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn of_moderate<L: Lanes>(self, source: Dual<L>) -> Self {
        if !L::PRESENT || source.value.abs() <= 1e100 {
            return self;
        }
        rarely();
        if source.value.is_finite() { Self { curvature: Some(f64::NAN), ..self } } else { self }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn entries(self) -> [f64; 3] {
        [self.value, self.slope, self.curvature.unwrap_or(0.0)]
    }
}

/// The slope and the curvature of a rule's jet.
/// It is inlined, since a call would make the sweep around it spill its registers.
#[cfg_attr(not(debug_assertions), inline(always))]
fn mended(
    ties: &mut Ties,
    site: u64,
    outer: [f64; 3],
    inner: [f64; 3],
    growth: Growth,
) -> [f64; 2] {
    let ([value, slope, curvature], [a, a_slope, a_curvature]) = (outer, inner);
    let is_singular = match growth {
        Growth::Power(degree) => degree < 2.0 && degree != 1.0,
        Growth::Row(name) => name == "sqrt" || name == "cbrt",
        Growth::Other => false,
    };
    let is_flat = match a == 0.0 {
        true => value == 0.0 && is_singular && ties.note_corner(site),
        false => a.is_infinite() || (value.is_infinite() && matches!(growth, Growth::Power(_))),
    };
    if is_flat {
        return [0.0 * a_slope; 2];
    }
    let Some(Relative { scale, bend }) = growth.relative(a, value) else {
        return [slope, curvature];
    };
    let rate = a_slope / a;
    let (first, own) = (scale * rate, scale * (a_curvature / a));
    let second = first * (bend * rate);
    let unless_lost = |term: f64, whole: f64| {
        if a.abs() > 1.0 && a_slope != 0.0 && bend != 0.0 && !term.is_normal() {
            f64::NAN
        } else {
            whole
        }
    };
    // The reverse sweep multiplies the curvature by an adjoint that may be as small as the slope.
    [unless_lost(first, first), unless_lost(second.abs().min(rate.abs().powi(3)), second + own)]
}

impl Taylor2 {
    /// Mends a binary row that was taken at these arguments. `is_corner` says whether it has no
    /// derivatives there.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn guarded(self, (sweep, site): Place, [a, b]: [f64; 2], is_corner: bool) -> Self {
        let all =
            |entry: f64| Self { value: self.value, slopes: [entry; 2], curvatures: [entry; 3] };
        if is_corner {
            return all(if sweep.ties().note_corner(site) { 0.0 } else { f64::NAN });
        }
        if self.value.is_infinite() && (a.is_infinite() || b.is_infinite()) {
            return all(0.0);
        }
        // A curvature overflows beside a tiny argument, which shows.
        if is_huge(a) || is_huge(b) { all(f64::NAN) } else { self }
    }
}
