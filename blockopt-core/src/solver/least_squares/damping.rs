//! The Levenberg-Marquardt parameter λ, which stands for the trust radius.
//!
//! It starts at nothing, so a problem that Gauss-Newton steps can solve is not slowed down. Adding
//! the model's curvature along a step to λ about halves that step, whatever λ was.

use crate::solver::checkpoint::Transfer;

/// Below this λ changes no step.
const NEGLIGIBLE: f64 = 1e-28;
/// A step is poor or good if it delivers these shares of what it promised.
pub(super) const POOR: f64 = 0.25;
pub(super) const GOOD: f64 = 0.75;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Damping {
    pub lambda: f64,
    /// The steps in a row that were rejected, and that were good.
    pub rejections: usize,
    successes: usize,
}

impl Damping {
    /// Follows a trial, along which the scaled model had this `curvature`.
    pub fn note(&mut self, ratio: f64, is_accepted: bool, curvature: f64) {
        self.rejections = if is_accepted { 0 } else { self.rejections + 1 };
        self.successes = if ratio > GOOD { self.successes + 1 } else { 0 };
        if ratio > GOOD {
            let is_idle = self.successes > 1 && self.lambda < 1e-2 * curvature;
            self.lambda /= if is_idle { 100.0 } else { 3f64.powi(self.successes.min(6) as i32) };
            self.lambda = if self.lambda < NEGLIGIBLE { 0.0 } else { self.lambda };
        } else if ratio < POOR {
            let curvature = if curvature.is_normal() { curvature.abs() } else { 1.0 };
            self.lambda += curvature.max(self.lambda) * 2f64.powi(self.rejections as i32) / 2.0;
        }
    }

    pub fn transfer(&mut self, transfer: &mut Transfer<'_>) {
        transfer.positive("damping", &mut self.lambda);
        transfer.count("good steps", &mut self.successes);
    }
}

#[cfg(test)]
mod tests {
    use super::Damping;

    #[test]
    fn a_rejection_halves_the_step_and_good_steps_remove_the_damping() {
        let mut damping = Damping::default();
        damping.note(-1.0, false, 1e-9);
        assert_eq!((damping.lambda, damping.rejections), (1e-9, 1));
        (0..12).for_each(|_| damping.note(1.0, true, 1e-9));
        assert_eq!((damping.lambda, damping.rejections), (0.0, 0));
    }
}
