//! The search along a step, which both kinds of step share.

use super::model::Proposal;
use crate::linalg::{all_finite, dot, larger};
use crate::solver::bounds::Bounds;
use crate::solver::evaluator::{Evaluator, Point};
use crate::solver::hessian::Units;
use crate::solver::step::rounding_noise;

/// The share of the predicted decrease that a trial must achieve.
const SUFFICIENT_DECREASE: f64 = 1e-4;
/// Each extension multiplies the length by more than the last, so these span any range.
const MAX_EXTENSIONS: usize = 40;

/// Later trials are less likely to be accepted, and so take only the value.
const TRIALS_WITH_GRADIENT: usize = 2;
/// One trial shortens the step by this factor at the most.
const SHARPEST_CUT: f64 = 0.02;

/// What is asked of one search.
#[derive(Clone, Copy)]
pub(super) struct Request {
    pub proposal: Proposal,
    /// Whether to take the gradient with the first trial, as the next step will want it.
    pub with_gradient: bool,
    pub max_trials: usize,
    /// A full step is extended if a parabola through it has its minimum beyond this length.
    pub extend_beyond: f64,
    /// Rounding may move f by this much, so that only slopes can judge a smaller change.
    pub noise: f64,
}

/// An accepted trial.
#[derive(Clone, Copy)]
pub(super) struct Found {
    /// The multiple of the step that was taken.
    pub length: f64,
    /// ρ of the full step, or of the accepted one if that is shorter.
    pub ratio: f64,
    pub has_gradient: bool,
}

pub(super) struct Search<'a, 'o> {
    pub evaluator: &'a mut Evaluator<'o>,
    pub bounds: Bounds<'a>,
    pub from: &'a Point,
    pub units: &'a Units,
    pub step: &'a [f64],
    pub trial: &'a mut Point,
    pub spare: &'a mut Vec<f64>,
}

impl Search<'_, '_> {
    /// Leaves an acceptable point in `trial`, or returns the length that it would try next.
    pub fn run(&mut self, request: Request) -> Result<Found, f64> {
        let Request { proposal, noise, .. } = request;
        let mut length = 1.0;
        for attempt in 0..request.max_trials {
            self.bounds.place(&self.from.x, length, self.step, &mut self.trial.x);
            if self.trial.x == self.from.x {
                return Err(0.0);
            }
            let predicted = proposal.decrease(length);
            let drowned = predicted <= rounding_noise(self.from.value);
            let mut has_gradient =
                drowned || (attempt < TRIALS_WITH_GRADIENT && request.with_gradient);
            if !self.evaluate(has_gradient) {
                length *= if attempt == 0 { 0.5 } else { 0.1 };
                continue;
            }
            let actual = self.from.value - self.trial.value;
            if !drowned && actual >= SUFFICIENT_DECREASE * predicted {
                let found = Found { length, ratio: actual / predicted, has_gradient };
                let far = !(0.0..request.extend_beyond).contains(&self.parabola(proposal, 1.0));
                return Ok(if attempt == 0 && far { self.extend(found) } else { found });
            }
            // Measured from the best value, so that rises within the noise cannot add up.
            if predicted <= noise && self.trial.value <= self.evaluator.best().value + noise {
                has_gradient = has_gradient || self.evaluate(true);
                let slope = dot(&self.trial.gradient, self.step);
                // The trapezoid rule on the slopes gives the decrease without cancellation.
                let ratio = -0.5 * length * (proposal.slope + slope) / predicted;
                if has_gradient && ratio > 0.2 {
                    return Ok(Found { length, ratio, has_gradient });
                }
                length *= shortening(proposal.slope / (proposal.slope - slope));
            } else {
                length *= self.backtrack(proposal, length, has_gradient);
            }
        }
        Err(length)
    }

    /// Returns whether the trial is finite.
    fn evaluate(&mut self, with_gradient: bool) -> bool {
        if !all_finite(&self.trial.x) {
            return false;
        }
        if with_gradient {
            self.evaluator.gradient(self.trial);
            return self.trial.is_finite();
        }
        self.trial.value = self.evaluator.value(&self.trial.x);
        self.trial.value.is_finite()
    }

    /// The share of `length` to try next. With the trial's slope, f less its tangent is fitted by a
    /// power of the length, which follows a steep wall far better than a parabola does.
    fn backtrack(&self, proposal: Proposal, length: f64, has_gradient: bool) -> f64 {
        let linear = length * proposal.slope;
        if has_gradient {
            let turn = length * dot(&self.trial.gradient, self.step) - linear;
            let power = turn / (self.trial.value - self.from.value - linear);
            if (1.2..1e6).contains(&power) {
                return larger((-linear / turn).powf(1.0 / (power - 1.0)), SHARPEST_CUT).min(0.7);
            }
        }
        shortening(self.parabola(proposal, length))
    }

    /// The minimum of the parabola through the trial at `length`, as a multiple of that length.
    fn parabola(&self, proposal: Proposal, length: f64) -> f64 {
        let linear = length * proposal.slope;
        -0.5 * linear / (self.trial.value - self.from.value - linear)
    }

    /// Goes on past an accepted trial, by values alone, for as long as f falls.
    pub fn extend(&mut self, mut found: Found) -> Found {
        let mut behind = (0.0, self.from.value);
        let longest = self.units.leash(self.step);
        for extension in 0..MAX_EXTENSIONS {
            let best = (found.length, self.trial.value);
            let length = longest.min(found.length * 2f64.powi(1 + extension as i32 / 3));
            if length < 1.4 * found.length {
                break;
            }
            let value = self.try_length(length, &mut found);
            if found.length == length {
                behind = best;
                continue;
            }
            let vertex = vertex(behind, best, (length, value));
            if extension > 0 && (vertex / best.0 - 1.0).abs() > 0.1 {
                self.try_length(vertex, &mut found);
            }
            break;
        }
        found
    }

    /// Moves the trial to `length` if f is lower there. Returns that value, or NaN.
    fn try_length(&mut self, length: f64, found: &mut Found) -> f64 {
        self.bounds.place(&self.from.x, length, self.step, self.spare);
        if *self.spare == self.trial.x || !all_finite(self.spare) {
            return f64::NAN;
        }
        let value = self.evaluator.value(self.spare);
        if value.is_finite() && value < self.trial.value {
            std::mem::swap(self.spare, &mut self.trial.x);
            self.trial.value = value;
            *found = Found { length, has_gradient: false, ..*found };
        }
        value
    }
}

fn shortening(estimate: f64) -> f64 {
    if estimate > 0.0 { estimate.clamp(0.1, 0.5) } else { 0.25 }
}

/// Where the parabola through three (length, value) is lowest.
fn vertex(a: (f64, f64), b: (f64, f64), c: (f64, f64)) -> f64 {
    let (left, right) = ((b.1 - a.1) / (b.0 - a.0), (c.1 - b.1) / (c.0 - b.0));
    0.5 * (a.0 + b.0) - 0.5 * left * (c.0 - a.0) / (right - left)
}
