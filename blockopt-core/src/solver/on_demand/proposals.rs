//! The steps that the models propose, kept within the step limit, the signs and the bounds.

use super::curvature::Curvature;
use crate::linalg::{dot, largest_magnitude, scaled_norm, sum_over};
use crate::solver::globalization::{Proposal, Signs, StepLimit, TrustRadius, WORTH_CUTTING};
use crate::solver::hessian::Units;
use crate::solver::model::{Definiteness, Model};
use crate::solver::workspace::{Iterate, Workspace};

/// The radius is at least this share of the scaled gradient, and at first on a convex model it is
/// the inverse of this.
const LEAST_RADIUS: f64 = 1e-3;
/// The radius is cut at most this often for one step, which spans any range.
const MAX_CUTS: usize = 200;

/// Each method leaves its step in the workspace.
pub(super) struct Proposer<'a, 'o> {
    pub work: &'a mut Workspace<'o>,
    pub at: &'a Iterate,
    pub units: &'a Units,
    pub limit: StepLimit,
    pub signs: &'a mut Signs,
}

impl Proposer<'_, '_> {
    /// A limited-memory BFGS step over the last sample, unless it `is_negligible`.
    pub fn secant(
        mut self,
        curvature: &mut Curvature,
        is_negligible: impl Fn(&[f64]) -> bool,
    ) -> Option<Proposal> {
        curvature.secant_step(self.at, self.work);
        let (point, step, model) = (&self.at.point, &mut self.work.step, &curvature.model);
        // With no scale known, all variables are taken to be of one size.
        let by_size = || largest_magnitude(&self.units.sizes) / largest_magnitude(step);
        let length = if model.samples > 0 {
            self.limit.multiple(step, self.units).min(1.0)
        } else if curvature.is_known() {
            by_size().min(1.0)
        } else {
            // This would bring a parabola down to zero.
            let by_value = 2.0 * point.value.abs() / self.at.gradient_norm / self.at.gradient_norm;
            if by_value > 0.0 { by_value.min(by_size()) } else { by_size() }
        };
        step.iter_mut().for_each(|step| *step *= length);
        if curvature.is_known() && is_negligible(step) {
            return None;
        }
        self.work.bounds.clip(&point.x, step);
        let mut slope = dot(&point.gradient, step);
        if slope < 0.0 && model.samples > 0 {
            slope = self.keep_signs(model, slope, length);
        }
        (slope < 0.0 && slope.is_finite()).then(|| Proposal::to_minimum(slope))
    }

    /// Cuts or shortens `length` times the secant step, which has this `slope`. Returns the new one.
    fn keep_signs(&mut self, model: &Model, slope: f64, length: f64) -> f64 {
        let (point, work) = (&self.at.point, &mut *self.work);
        let cuts = self.signs.cut(work, &point.x, self.units);
        if cuts {
            // B p = −length · g is known, and the diagonal stands in for B on the part cut off.
            let kept = dot(&point.gradient, &work.spare);
            let entries = work.spare.iter().zip(&work.step).zip(&model.diagonal);
            let cut_off: f64 = entries.map(|((cut, step), h)| h.abs() * (cut - step).powi(2)).sum();
            let decrease = -kept - 0.5 * (cut_off - length * (2.0 * kept - slope)).max(0.0);
            if kept < 0.0 && decrease > WORTH_CUTTING * -slope * (1.0 - 0.5 * length) {
                std::mem::swap(&mut work.spare, &mut work.step);
                return kept;
            }
        }
        let share = self.signs.share(work, &point.x, self.units, cuts);
        work.step.iter_mut().for_each(|step| *step *= share);
        share * slope
    }

    /// A trust-region step on the sample. The `radius` shrinks until that is allowed.
    pub fn sampled(self, model: &mut Model, radius: &mut TrustRadius) -> Option<Proposal> {
        let Self { work, at: Iterate { point, held, .. }, units, limit, signs } = self;
        let slope = sum_over(&point.gradient, &model.scale, |g, d| (g / d) * (g / d)).sqrt();
        if radius.length == f64::INFINITY {
            let is_convex = model.definiteness == Definiteness::Positive;
            radius.set(if is_convex { slope / LEAST_RADIUS } else { slope });
        } else if radius.rejections == 0 {
            // The scale may have changed by orders of magnitude since the radius was set.
            radius.set(radius.length.max(LEAST_RADIUS * slope));
        }
        for _ in 0..MAX_CUTS {
            let proposal =
                model.propose(point, work.bounds, held, radius.length, &mut work.step)?;
            let mut share =
                if proposal.on_boundary { limit.multiple(&work.step, units) } else { 1.0 };
            if share >= 1.0 {
                let cuts = model.is_whole && signs.cut(work, &point.x, units);
                let cut = cuts.then(|| model.appraise(point, &work.spare, proposal));
                let least = WORTH_CUTTING * proposal.decrease(1.0);
                if cut.is_some_and(|cut| cut.slope < 0.0 && cut.decrease(1.0) > least) {
                    std::mem::swap(&mut work.spare, &mut work.step);
                    return cut;
                }
                share = signs.share(work, &point.x, units, cuts);
            }
            if share >= 1.0 {
                return Some(proposal);
            }
            let length = radius.length.min(scaled_norm(&model.scale, &work.step));
            radius.set(length * (0.9 * share).max(0.25));
        }
        None
    }
}
