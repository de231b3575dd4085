//! Checks by values that f has the curvature that its Hessian states.

use crate::linalg::{all_finite, sum_over};
use crate::solver::evaluator::Point;
use crate::solver::hessian::Site;
use crate::solver::noise::STEP_TOLERANCE;

/// A rise of f by this share is far above its noise, and far inside one standard error.
const RISE: f64 = 1e-6;
/// Two probes of a kink are this many times apart.
const NARROWING: f64 = 10.0;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Departure {
    /// f rises in proportion to the distance.
    Kink,
    /// f rises with a higher power than the square.
    HigherOrder,
}

/// The rise of f at which to look.
#[derive(Clone, Copy)]
pub(super) struct Parabola(f64);

impl Parabola {
    /// `scale` holds the roots of the Hessian's diagonal.
    pub fn at(point: &Point, scale: &[f64]) -> Self {
        let blur = sum_over(scale, &point.x, |d, x| (STEP_TOLERANCE * d * x).powi(2));
        let rise = RISE * point.value.abs() + blur;
        Self(if rise.is_normal() { rise } else { RISE * RISE })
    }

    /// Whether f rises along `direction` as its `curvature` says.
    pub fn holds(self, site: &mut Site<'_, '_>, direction: &[f64], curvature: f64) -> bool {
        (0.8..1.25).contains(&self.excess(site, direction, curvature))
    }

    /// How f rises, if that is by far more than its `curvature` says. Noise does neither.
    pub fn departure(
        self,
        site: &mut Site<'_, '_>,
        direction: &[f64],
        curvature: f64,
    ) -> Option<Departure> {
        let far = Some(self.excess(site, direction, curvature) - 1.0).filter(|far| *far > 1.0)?;
        let near = Self(self.0 / NARROWING.powi(2)).excess(site, direction, curvature) - 1.0;
        if (0.5..2.0).contains(&(near / far / NARROWING)) {
            Some(Departure::Kink)
        } else {
            (1.0 < near && near < far).then_some(Departure::HigherOrder)
        }
    }

    /// The second difference of f, as a multiple of what `curvature` predicts.
    fn excess(self, site: &mut Site<'_, '_>, direction: &[f64], curvature: f64) -> f64 {
        let (length, point) = ((self.0 / curvature).sqrt(), &*site.point);
        let mut x = point.x.clone();
        let mut rise = |length: f64| {
            site.bounds.place(&point.x, length, direction, &mut x);
            if all_finite(&x) { site.evaluator.value(&x) - point.value } else { f64::NAN }
        };
        (rise(length) + rise(-length)) / self.0
    }
}
