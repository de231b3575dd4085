//! Keeps a step near what is known of f. A ratio test cannot: a step that leaps over a pole, or
//! onto a plateau, often lowers f by just as much as was predicted.
//!
//! Lengths here are relative: the largest change of any variable, as a multiple of its size.

use crate::linalg::{dot, largest_ratio};
use crate::solver::checkpoint::Transfer;
use crate::solver::evaluator::Point;
use crate::solver::hessian::Units;

/// The limit grows by the first factor while some variable keeps outgrowing its size, and otherwise
/// falls back to 1 by the second.
const GROWTH: (f64, f64) = (4.0, 0.7);
const LONGEST: f64 = 1e6;
/// f counts as quadratic for as far as its curvature changes by this share.
const QUADRATIC: f64 = 0.1;

#[derive(Clone, Copy, Debug)]
pub(crate) struct StepLimit {
    longest: f64,
    /// The length over which f is close to a quadratic, going by the last step.
    quadratic: f64,
}

impl StepLimit {
    pub const FIRST: Self = Self { longest: 1.0, quadratic: 0.0 };

    /// The largest multiple of `step` that is allowed.
    pub fn multiple(&self, step: &[f64], units: &Units) -> f64 {
        self.longest.max(self.quadratic) / largest_ratio(step, &units.local)
    }

    /// Follows the `step` between two points, before the sizes have taken it in.
    pub fn note_step(&mut self, from: &Point, to: &Point, step: &[f64], units: &Units) {
        let (before, after) = (dot(&from.gradient, step), dot(&to.gradient, step));
        // The error of the trapezoid rule is a twelfth of the change of the curvature.
        let error = (to.value - from.value - 0.5 * (before + after)).abs();
        let change = 12.0 * (error + f64::EPSILON * from.value.abs()) / (after - before).abs();
        let length = QUADRATIC * largest_ratio(step, &units.local) / change;
        self.quadratic = if length.is_finite() { length } else { 0.0 };
    }

    pub fn note_growth(&mut self, outgrown: bool) {
        let factor = if outgrown { GROWTH.0 } else { GROWTH.1 };
        self.longest = (factor * self.longest).clamp(1.0, LONGEST);
    }

    pub fn transfer(&mut self, transfer: &mut Transfer<'_>) {
        transfer.positive("slack", &mut self.longest);
        transfer.positive("quadratic length", &mut self.quadratic);
    }
}

#[cfg(test)]
mod tests {
    use super::{Point, StepLimit, Units};

    /// The limit after a step from 1 to 2, on a function that gives its value and slope.
    fn after_a_step(f: fn(f64) -> (f64, f64)) -> f64 {
        let point = |x: f64| Point { x: vec![x], value: f(x).0, gradient: vec![f(x).1] };
        let (mut limit, units) = (StepLimit::FIRST, Units::new(&[1.0]));
        limit.note_step(&point(1.0), &point(2.0), &[1.0], &units);
        limit.multiple(&[1.0], &units)
    }

    #[test]
    fn only_a_quadratic_lifts_the_limit_at_once() {
        assert!(after_a_step(|x| ((x - 90.0).powi(2), 2.0 * (x - 90.0))) > 1e6);
        assert_eq!(after_a_step(|x| (1.0 / x, -1.0 / (x * x))), 1.0);
    }
}
