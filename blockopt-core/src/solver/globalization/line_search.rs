//! Accepts a step, or corrects, shortens or extends it. Both kinds of step end here.

use super::{Corrector, Metric, Proposal, Signs, StepLimit};
use crate::linalg::{all_finite, dot, larger};
use crate::solver::hessian::Units;
use crate::solver::step::rounding_noise;
use crate::solver::workspace::{Iterate, Workspace};

/// The share of the predicted decrease that a trial must achieve: Armijo's condition.
const SUFFICIENT_DECREASE: f64 = 1e-4;
/// Each extension multiplies the length by more than the last, so these span any range.
const MAX_EXTENSIONS: usize = 40;
/// Later trials are less likely to be accepted, and so take only the value.
const TRIALS_WITH_GRADIENT: usize = 2;
/// A correction must gain this share of the predicted decrease.
const NEAR_THE_FLOOR: f64 = 0.03;
/// One trial shortens the step by this factor at the most.
const SHARPEST_CUT: f64 = 0.02;

/// What is asked of one search.
#[derive(Clone, Copy)]
pub(crate) struct Request {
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
#[derive(Clone, Copy, Debug)]
pub(crate) struct Accepted {
    /// The multiple of the step that was taken.
    pub length: f64,
    /// ρ of the full step, or of the accepted one if that is shorter.
    pub ratio: f64,
    pub has_gradient: bool,
    /// Whether the step had to be bent round a valley.
    pub corrected: bool,
}

impl Accepted {
    /// The whole step, as predicted, with no gradient yet.
    pub const WHOLE: Self = Self { length: 1.0, ratio: 1.0, has_gradient: false, corrected: false };
}

pub(crate) struct LineSearch<'a, 'o> {
    pub work: &'a mut Workspace<'o>,
    pub from: &'a Iterate,
    pub limit: StepLimit,
    pub signs: &'a Signs,
    pub units: &'a Units,
    /// The means to correct a failed step, where the curvature is known well enough.
    pub corrector: Option<(&'a mut Corrector, &'a mut dyn Metric)>,
}

impl LineSearch<'_, '_> {
    /// Leaves an acceptable point in the trial, or returns the length that it would try next.
    pub fn run(&mut self, request: Request) -> Result<Accepted, f64> {
        let (Request { proposal, noise, .. }, from) = (request, &self.from.point);
        let mut length = 1.0;
        for attempt in 0..request.max_trials {
            self.work.place(from, length);
            if self.work.trial.x == from.x {
                return Err(0.0);
            }
            let predicted = proposal.decrease(length);
            let drowned = predicted <= rounding_noise(from.value);
            let mut has_gradient =
                drowned || (attempt < TRIALS_WITH_GRADIENT && request.with_gradient);
            if !if has_gradient { self.work.gradient() } else { self.work.value().is_finite() } {
                length *= if attempt == 0 { 0.5 } else { 0.1 };
                continue;
            }
            let ratio = (from.value - self.work.trial.value) / predicted;
            if !drowned && ratio >= SUFFICIENT_DECREASE {
                let accepted = Accepted { length, ratio, has_gradient, corrected: false };
                let far = !(0.0..request.extend_beyond).contains(&self.parabola(proposal, 1.0));
                return Ok(if attempt == 0 && far { self.extend(accepted) } else { accepted });
            }
            // Measured from the best value, so that rises within the noise cannot add up.
            let best = self.work.evaluator.best().value;
            if predicted <= noise && self.work.trial.value <= best + noise {
                has_gradient = has_gradient || self.work.gradient();
                let slope = dot(&self.work.trial.gradient, &self.work.step);
                // The trapezoid rule on the slopes gives the decrease without cancellation.
                let ratio = -0.5 * length * (proposal.slope + slope) / predicted;
                if has_gradient && ratio > 0.2 {
                    return Ok(Accepted { length, ratio, has_gradient, corrected: false });
                }
                length *= shortening(proposal.slope / (proposal.slope - slope));
                continue;
            }
            let shorter = self.backtrack(proposal, length, has_gradient);
            if has_gradient
                && !drowned
                && let Some(accepted) = self.correct(length, predicted)
            {
                return Ok(accepted);
            }
            length *= shorter;
        }
        Err(length)
    }

    /// Takes the whole step, which should lower f by `decrease` once it is corrected.
    pub fn follow_valley(&mut self, decrease: f64) -> Option<Accepted> {
        self.work.place(&self.from.point, 1.0);
        self.work.gradient().then(|| self.correct(1.0, decrease))?
    }

    /// Accepts the trial, if need be after it has been brought back to the floor of a valley.
    fn correct(&mut self, length: f64, predicted: f64) -> Option<Accepted> {
        let (from, (corrector, metric)) = (self.from, self.corrector.as_mut()?);
        let aims = (from.point.value, NEAR_THE_FLOOR * predicted);
        let corrected = corrector.descend(self.work, *metric, &from.held, length, aims);
        let ratio = (from.point.value - self.work.trial.value) / predicted;
        (ratio >= SUFFICIENT_DECREASE).then(|| {
            self.work.aim_at_trial(&from.point);
            Accepted { length: 1.0, ratio, has_gradient: true, corrected }
        })
    }

    /// The share of `length` to try next. With the trial's slope, f less its tangent is fitted by a
    /// power of the length, which follows a steep wall far better than a parabola does.
    fn backtrack(&self, proposal: Proposal, length: f64, has_gradient: bool) -> f64 {
        let linear = length * proposal.slope;
        if has_gradient {
            let turn = length * dot(&self.work.trial.gradient, &self.work.step) - linear;
            let power = turn / (self.work.trial.value - self.from.point.value - linear);
            if (1.2..1e6).contains(&power) {
                return larger((-linear / turn).powf(1.0 / (power - 1.0)), SHARPEST_CUT).min(0.7);
            }
        }
        shortening(self.parabola(proposal, length))
    }

    /// The minimum of the parabola through the trial at `length`, as a multiple of that length.
    fn parabola(&self, proposal: Proposal, length: f64) -> f64 {
        let linear = length * proposal.slope;
        -0.5 * linear / (self.work.trial.value - self.from.point.value - linear)
    }

    /// Goes on past an accepted trial, by values alone, for as long as f falls.
    pub fn extend(&mut self, mut accepted: Accepted) -> Accepted {
        let mut behind = (0.0, self.from.point.value);
        let longest = self.limit.multiple(&self.work.step, self.units);
        for extension in 0..MAX_EXTENSIONS {
            let best = (accepted.length, self.work.trial.value);
            let length = longest.min(accepted.length * 2f64.powi(1 + extension as i32 / 3));
            if length < 1.4 * accepted.length {
                break;
            }
            let value = self.try_length(length, &mut accepted);
            if accepted.length == length {
                behind = best;
                continue;
            }
            let vertex = vertex(behind, best, (length, value));
            if extension > 0 && (vertex / best.0 - 1.0).abs() > 0.1 {
                self.try_length(vertex, &mut accepted);
            }
            break;
        }
        accepted
    }

    /// Moves the trial to `length` if f is lower there. Returns that value, or NaN.
    fn try_length(&mut self, length: f64, accepted: &mut Accepted) -> f64 {
        let (Workspace { evaluator, bounds, step, trial, spare }, x) =
            (&mut *self.work, &self.from.point.x);
        bounds.place(x, length, step, spare);
        self.signs.hold(spare, &trial.x, x);
        bounds.project(spare);
        if *spare == trial.x || !all_finite(spare) {
            return f64::NAN;
        }
        let value = evaluator.value(spare);
        if value.is_finite() && value < trial.value {
            std::mem::swap(spare, &mut trial.x);
            trial.value = value;
            *accepted = Accepted { length, has_gradient: false, ..*accepted };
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
