//! The two kinds of step.

use super::model::{Proposal, Shape};
use super::search::{Found, Request, Search};
use super::{MAX_REJECTIONS, Run};
use crate::linalg::{combine, dot, mask, norm, scaled_norm, sum_over};
use crate::solver::StepKind;
use crate::solver::stopping::Trial;

// The trials of one search. A failed step on the boundary is better solved again than shortened.
const SECANT_TRIALS: usize = 12;
const NEWTON_TRIALS: usize = 3;
const BOUNDARY_TRIALS: usize = 1;
// A step is extended if a parabola puts the minimum beyond this many times its length. A Newton
// step on a quartic gives 1.25.
const EXTEND_SECANT: f64 = 4.0;
const EXTEND_NEWTON: f64 = 1.15;
const EXTEND_BOUNDARY: f64 = 2.0;
/// A secant step of a length far from right shows that the factor is stale, and counts as this many.
const POOR_STEP: usize = 4;
/// A secant step may be this many radii long.
const SECANT_RADII: f64 = 30.0;
/// The radius is at most this many sampled steps long, or the square of it in secant steps.
const RADIUS_IN_STEPS: f64 = 10.0;
/// The first radius of a convex model, in lengths of the scaled gradient.
const FIRST_CONVEX_RADIUS: f64 = 1e3;

impl<'a> Run<'a> {
    /// A limited-memory BFGS step over the base matrix.
    pub(super) fn secant_step(&mut self) {
        let Some(proposal) = self.propose_secant_step() else {
            self.state.schedule.urgent = true;
            return;
        };
        let sample_next = self.state.schedule.is_due(self.prices, 1);
        let request = Request {
            proposal,
            with_gradient: !sample_next,
            max_trials: SECANT_TRIALS,
            extend_beyond: EXTEND_SECANT,
            noise: self.noise(),
        };
        let Ok(found) = self.search().run(request) else {
            self.state.schedule.urgent = true;
            return self.report(StepKind::Secant, None);
        };
        if self.model.samples > 0 {
            let length = found.length * scaled_norm(&self.model.scale, &self.step);
            self.state.radius =
                self.state.radius.max(2.0 * length).min(RADIUS_IN_STEPS * RADIUS_IN_STEPS * length);
        }
        let poor = found.length < 0.1 || found.ratio > 1.95;
        self.state.schedule.secant_steps +=
            if poor && self.model.has_factor() { POOR_STEP } else { 1 };
        self.take(StepKind::Secant, found, sample_next);
    }

    /// Returns `None` if the secant model has no step worth trying, so that a sample must decide.
    fn propose_secant_step(&mut self) -> Option<Proposal> {
        let (point, pairs) = (&self.state.point, &mut self.state.pairs);
        // Oren and Luenberger's factor sizes a diagonal base to the newest pair.
        let factor = pairs.newest().filter(|_| !self.model.has_factor()).map(|pair| {
            self.spare.copy_from_slice(&pair.change);
            self.model.solve(&mut self.spare);
            pair.curvature / dot(&self.spare, &pair.change)
        });
        self.step.copy_from_slice(&point.gradient);
        mask(&mut self.step, &self.held);
        pairs.apply(&mut self.step, |v| {
            self.model.solve(v);
            factor.inspect(|factor| v.iter_mut().for_each(|v| *v *= factor));
        });
        mask(&mut self.step, &self.held);
        let length = match (self.model.samples, factor) {
            (0, None) => self.first_length(),
            (0, _) => 1.0,
            _ => {
                let by_radius =
                    SECANT_RADII * self.state.radius / scaled_norm(&self.model.scale, &self.step);
                by_radius.min(self.state.units.leashed_share(&self.step))
            }
        };
        self.step.iter_mut().for_each(|step| *step *= -length);
        if (factor.is_some() || self.model.samples > 0) && self.is_negligible(&self.step) {
            return None;
        }
        self.bounds.clip(&self.state.point.x, &mut self.step);
        let slope = dot(&self.state.point.gradient, &self.step);
        (slope < 0.0 && slope.is_finite()).then(|| Proposal::to_minimum(slope))
    }

    /// The multiple of the gradient to try with no curvature known: one that would bring a
    /// parabola down to zero, but no longer than x.
    fn first_length(&self) -> f64 {
        let by_value = 2.0 * self.state.point.value.abs() / self.gradient_norm;
        let by_size = norm(&self.state.units.sizes);
        (if by_value > 0.0 { by_value.min(by_size) } else { by_size }) / self.gradient_norm
    }

    /// A trust-region step on the sample, shortened or extended by a search.
    pub(super) fn sampled_step(&mut self) {
        if self.state.radius == f64::INFINITY {
            self.state.radius = self.first_radius();
        }
        let (point, radius) = (&self.state.point, self.state.radius);
        let Some(proposal) =
            self.model.propose(point, self.bounds, &self.held, radius, &mut self.step)
        else {
            self.rejections = MAX_REJECTIONS;
            return;
        };
        let length = scaled_norm(&self.model.scale, &self.step);
        let leash = if proposal.on_boundary { self.state.units.leash(&self.step) } else { 1.0 };
        if leash < 1.0 {
            self.state.radius = radius.min(length) * (0.9 * leash).max(0.25);
            return;
        }
        let request = Request {
            proposal,
            with_gradient: true,
            max_trials: if proposal.on_boundary { BOUNDARY_TRIALS } else { NEWTON_TRIALS },
            extend_beyond: if proposal.on_boundary { EXTEND_BOUNDARY } else { EXTEND_NEWTON },
            noise: self.noise(),
        };
        match self.search().run(request) {
            Ok(found) => {
                self.adapt_radius(found, length);
                self.model.damp_base();
                self.take(StepKind::Sampled, found, false);
            }
            Err(shorter) => {
                self.state.radius = shorter * length;
                self.rejections = if shorter > 0.0 { self.rejections + 1 } else { MAX_REJECTIONS };
                self.report(StepKind::Sampled, None);
            }
        }
    }

    /// The length of the scaled gradient, or more if a convex model asks for it.
    fn first_radius(&self) -> f64 {
        let (gradient, scale) = (&self.state.point.gradient, &self.model.scale);
        let slope = sum_over(gradient, scale, |g, d| (g / d) * (g / d)).sqrt();
        (if self.model.shape == Shape::Convex { FIRST_CONVEX_RADIUS } else { 1.0 } * slope)
            .min(1e150)
    }

    fn adapt_radius(&mut self, found: Found, full_length: f64) {
        let (taken, radius) = (found.length * full_length, self.state.radius);
        self.state.radius = if found.ratio < 0.25 {
            0.5 * taken
        } else if found.length < 1.0 {
            taken * if found.ratio > 0.75 { 2.0 } else { 1.0 }
        } else {
            let earned = if found.ratio > 0.75 { 2.0 * taken } else { taken };
            radius.max(earned).min(RADIUS_IN_STEPS * taken)
        }
        .min(1e150);
    }

    pub(super) fn search(&mut self) -> Search<'_, 'a> {
        Search {
            evaluator: &mut self.evaluator,
            bounds: self.bounds,
            from: &self.state.point,
            units: &self.state.units,
            step: &self.step,
            trial: &mut self.trial,
            spare: &mut self.spare,
        }
    }

    /// Moves to the trial point, unless its gradient turns out not to be finite.
    pub(super) fn take(&mut self, kind: StepKind, found: Found, sample: bool) {
        self.arrive(found.has_gradient, sample);
        if !self.trial.is_finite() {
            let length = found.length * scaled_norm(&self.model.scale, &self.step);
            self.state.radius = 0.25 * length.min(self.state.radius);
            self.state.schedule.urgent = true;
            self.bounds.find_held(&self.state.point, &mut self.held);
            return self.report(kind, None);
        }
        if !(self.sampled_here && self.model.is_whole) {
            self.remember_pair();
        }
        self.adopt_trial();
        self.report(kind, Some(found));
    }

    fn remember_pair(&mut self) {
        let (from, to) = (&self.state.point, &self.trial);
        self.state.pairs.push(|step, change| {
            combine(step, &to.x, &from.x, |_, to, from| to - from);
            combine(change, &to.gradient, &from.gradient, |_, to, from| to - from);
            mask(change, &self.held);
        });
    }

    fn report(&mut self, kind: StepKind, found: Option<Found>) {
        self.progress.record(&Trial {
            kind,
            x: &self.state.point.x,
            value: self.state.point.value,
            gradient_norm: self.gradient_norm,
            radius: self.state.radius,
            step: &self.step,
            multiple: found.map_or(0.0, |found| found.length),
            ratio: found.map_or(f64::NEG_INFINITY, |found| found.ratio),
            evaluations: self.evaluator.counts(),
        });
    }
}
