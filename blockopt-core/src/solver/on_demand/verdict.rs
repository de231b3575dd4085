//! Decides how a run ends, once its steps have come to an end.

use super::Run;
use super::doubts::{Evidence, Lower};
use super::model::{Model, Shape};
use super::search::Found;
use super::state::State;
use crate::Stop;
use crate::linalg::{dot, largest_magnitude, largest_ratio, scaled_norm};
use crate::solver::StepKind;
use crate::solver::hessian::Site;

/// A stop after x has grown by this factor may be due to rounding alone.
const RUNAWAY_GROWTH: f64 = 1e12;
/// A Newton step is long at this share of the size of a variable.
const LONG_STEP: f64 = 1e-3;
const MAX_CLOSER_LOOKS: usize = 2;

/// Why the run might end.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Claim {
    /// The gradient is within the tolerance that the user set.
    WithinTolerance,
    /// The Newton step is negligible.
    Settled,
    /// No step helps.
    Stuck,
}

impl Run<'_> {
    /// Ends the run, or moves to a lower point that a probe has found.
    pub(super) fn examine(&mut self, claim: Claim) -> Result<(), Stop> {
        self.look_around(claim)?;
        if claim == Claim::WithinTolerance && self.deserves_a_closer_look() {
            self.closer_looks += 1;
            self.sampled_step();
            return Ok(());
        }
        if claim != Claim::WithinTolerance && self.model.is_overdamped() {
            return self.forget_scale();
        }
        let promised = -0.5 * dot(&self.state.point.gradient, &self.model.newton);
        let settled = claim != Claim::Stuck || promised <= self.noise();
        let outcome = self.probe_lowest_seen().and_then(|()| match claim {
            Claim::WithinTolerance => self.probe_briefly(),
            _ => self.probe_fully(),
        });
        let tolerance = self.progress.limits.gradient_tolerance;
        Err(match (outcome, tolerance) {
            (Err(Lower(length)), _) => return self.escape(length),
            _ if self.has_outgrown_rounding() => Stop::Unbounded,
            (_, None) if self.has_stale_units() => return self.forget_path(),
            (Ok(Evidence::Level | Evidence::Shelf), _) => Stop::Plateau,
            (Ok(Evidence::Basin), Some(tolerance)) if self.gradient_norm <= tolerance => {
                Stop::GradientTolerance
            }
            (Ok(Evidence::Basin), None) if settled && self.value_repeats() => {
                self.polish();
                Stop::Minimum
            }
            _ => Stop::Stalled,
        })
    }

    /// A long Newton step from a small gradient may be a run-away. Probes along it can only tell
    /// once a step or two have settled the other variables.
    fn deserves_a_closer_look(&self) -> bool {
        self.closer_looks < MAX_CLOSER_LOOKS
            && self.sampled_here
            && self.model.is_whole
            && self.model.shape == Shape::Convex
            && largest_ratio(&self.model.newton, &self.state.units.sizes) > LONG_STEP
            && self.progress.check_limits().is_ok()
    }

    /// A value that was low by accident looks like a minimum to every probe.
    fn value_repeats(&mut self) -> bool {
        let point = &self.state.point;
        let allowed = 1e-6 * point.value.abs() + 1e3 * (self.rounding.cancellation + self.noise());
        let change = (self.evaluator.value(&point.x) - point.value).abs();
        change <= allowed || !change.is_finite()
    }

    /// Makes the model describe the current point. Under a tolerance a glance stands in for a
    /// sample that would add much to the price of the run.
    fn look_around(&mut self, claim: Claim) -> Result<(), Stop> {
        if self.sampled_here && self.model.is_whole {
            self.sampled_here = self.model.release_pins(&self.state.point, &self.held).is_some();
        }
        let dear = self.model.demands(self.block.lanes).0 > 2 * Model::GLANCE_DIRECTIONS
            && 8.0 * self.prices.sample > self.progress.iterations as f64 * self.prices.secant;
        if !self.sampled_here && claim == Claim::WithinTolerance && dear {
            let mut site = Site {
                evaluator: &mut self.evaluator,
                block: &mut self.block,
                bounds: self.bounds,
                point: &mut self.state.point,
                evaluated: true,
                units: &mut self.state.units,
            };
            if self.model.glance(&mut site, &self.held, &mut self.state.random) {
                return Ok(());
            }
        }
        // A wrong pattern is replaced at most four times in a row.
        for _ in 0..5 {
            if !self.sampled_here {
                self.sample_here();
            }
        }
        if self.sampled_here { Ok(()) } else { Err(Stop::Stalled) }
    }

    /// Whether f has fallen along a gutter until rounding x hides the slope.
    pub(super) fn has_outgrown_rounding(&self) -> bool {
        let State { point, history, units, .. } = &self.state;
        let share = if self.model.shape == Shape::Convex { 1.0 } else { 1e-6 };
        let start = || Some(largest_magnitude(&units.start)).filter(|size| *size > 0.0);
        point.value < -2.0 * history.start_value.abs()
            && self.rounding.cancellation > share * point.value.abs()
            && largest_magnitude(&point.x) > RUNAWAY_GROWTH * start().unwrap_or(1.0)
    }

    /// Follows a probe that found f lower, and samples where it leads.
    fn escape(&mut self, length: f64) -> Result<(), Stop> {
        self.progress.check_limits()?;
        self.step.iter_mut().for_each(|step| *step *= length);
        let found = self.search().extend(Found { length: 1.0, ratio: 1.0, has_gradient: false });
        self.state.radius = (found.length * scaled_norm(&self.model.scale, &self.step)).min(1e150);
        let value = self.state.point.value;
        self.take(StepKind::Probe, found, true);
        if self.state.point.value < value { Ok(()) } else { Err(Stop::Stalled) }
    }
}
