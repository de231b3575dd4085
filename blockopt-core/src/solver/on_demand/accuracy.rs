//! How closely rounding lets a minimum be found. No test here depends on the units of f or x.

use super::Run;
use super::search::Found;
use crate::linalg::{all_finite, dot, mask, norm, sum_over};
use crate::solver::StepKind;
use crate::solver::step::rounding_noise;

/// A step is negligible if it changes every variable by less than this share of its value,
pub(super) const STEP_TOLERANCE: f64 = 1e-10;
/// or f by less than this share of its value, which is a thousandth of its last digit,
const VALUE_TOLERANCE: f64 = 1e-3 * f64::EPSILON;
/// or f by less than this share of each variable's extent would. That ends a run to x = 0, f = 0.
const EXTENT_TOLERANCE: f64 = 1e-14;
const POLISHING_STEPS: usize = 2;

/// What the last sample says of the rounding errors of f.
#[derive(Clone, Copy, Default)]
pub(super) struct Rounding {
    /// f may be a difference of terms as large as its curvature times x².
    pub cancellation: f64,
    /// The change in f from moving x by the rounding errors of its path.
    pub resolution: f64,
}

impl Run<'_> {
    /// The size of the terms of f that variables of these magnitudes make.
    pub(super) fn terms(&self, magnitudes: &[f64]) -> f64 {
        sum_over(&self.model.diagonal, magnitudes, |h, x| h.abs() * x * x)
    }

    pub(super) fn estimate_rounding(&mut self) {
        let fall = self.state.history.start_value - self.state.point.value;
        let resolution =
            EXTENT_TOLERANCE * EXTENT_TOLERANCE * self.terms(&self.state.units.extents);
        self.rounding = Rounding {
            cancellation: 8.0 * f64::EPSILON * self.terms(&self.state.point.x),
            resolution: resolution.min(STEP_TOLERANCE * STEP_TOLERANCE * fall.abs()),
        };
    }

    /// Changes in f below this may be rounding alone.
    pub(super) fn noise(&self) -> f64 {
        let (value, start) = (self.state.point.value, self.state.history.start_value);
        let estimate = self.rounding.cancellation + 1e4 * self.rounding.resolution;
        rounding_noise(value) + estimate.min(1e-6 * (value.abs() + start.abs()))
    }

    /// Never true under a tolerance, since then only the gradient may end the run.
    pub(super) fn is_negligible(&self, step: &[f64]) -> bool {
        let point = &self.state.point;
        let invisible = VALUE_TOLERANCE * point.value.abs() + self.rounding.resolution;
        self.progress.limits.gradient_tolerance.is_none()
            && (dot(&point.gradient, step).abs() <= invisible
                || step
                    .iter()
                    .zip(&point.x)
                    .all(|(step, x)| step.abs() <= STEP_TOLERANCE * x.abs()))
    }

    /// Takes the negligible step after all, which doubles the correct digits for one gradient.
    pub(super) fn polish(&mut self) {
        self.step.copy_from_slice(&self.model.newton);
        for _ in 0..POLISHING_STEPS {
            if self.progress.check_limits().is_err() || !self.step_halves_gradient() {
                return;
            }
            let found = Found { length: 1.0, ratio: 1.0, has_gradient: true };
            self.take(StepKind::Sampled, found, false);
            if !self.model.has_factor() {
                return;
            }
            self.step.iter_mut().zip(&self.state.point.gradient).for_each(|(step, g)| *step = -g);
            mask(&mut self.step, &self.held);
            self.model.solve(&mut self.step);
        }
    }

    fn step_halves_gradient(&mut self) -> bool {
        let point = &self.state.point;
        self.bounds.place(&point.x, 1.0, &self.step, &mut self.trial.x);
        if self.trial.x == point.x || !all_finite(&self.trial.x) {
            return false;
        }
        self.evaluator.gradient(&mut self.trial);
        self.spare.copy_from_slice(&self.trial.gradient);
        mask(&mut self.spare, &self.held);
        self.trial.is_finite()
            && self.trial.value <= point.value + self.noise()
            && norm(&self.spare) < 0.5 * self.gradient_norm
    }
}
