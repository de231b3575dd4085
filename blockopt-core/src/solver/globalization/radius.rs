//! The trust radius, in scaled variables (Nocedal and Wright, Numerical Optimization, chapter 4).

use super::Accepted;
use crate::solver::checkpoint::Transfer;

/// Keeps the square of a length finite.
const LARGEST: f64 = 1e150;
/// The radius is at most this many sampled steps long, or the square of it in secant steps.
const IN_STEPS: f64 = 5.0;
/// So many rejections in a row shrink the radius by at least 12 orders of magnitude.
const MAX_REJECTIONS: usize = 40;

#[derive(Clone, Copy, Debug)]
pub(crate) struct TrustRadius {
    /// It is infinite until the first sampled step.
    pub length: f64,
    /// The sampled steps that have failed at the current point.
    pub rejections: usize,
}

impl TrustRadius {
    pub const UNSET: Self = Self { length: f64::INFINITY, rejections: 0 };

    pub fn set(&mut self, length: f64) {
        self.length = length.min(LARGEST);
    }

    /// Follows a sampled step, of which the whole had the length `full`.
    pub fn note_sampled(&mut self, accepted: Accepted, full: f64) {
        let taken = accepted.length * full;
        let earned = if accepted.ratio > 0.75 { 2.0 * taken } else { taken };
        self.set(if accepted.ratio < 0.25 {
            0.5 * taken
        } else if accepted.length < 1.0 {
            earned
        } else {
            self.length.max(earned).min(IN_STEPS * taken)
        });
    }

    /// Follows a secant step of this length.
    pub fn note_secant(&mut self, taken: f64) {
        if self.length.is_finite() {
            self.set(self.length.max(2.0 * taken).min(IN_STEPS.powi(2) * taken));
        }
    }

    /// Shrinks to `length`, where 0 says that no step is left to try.
    pub fn reject(&mut self, length: f64) {
        if length > 0.0 {
            self.set(length);
            self.rejections += 1;
        } else {
            self.rejections = MAX_REJECTIONS;
        }
    }

    pub fn has_collapsed(&self) -> bool {
        self.rejections >= MAX_REJECTIONS
    }

    pub fn transfer(&mut self, transfer: &mut Transfer<'_>) {
        transfer.positive("scaled radius", &mut self.length);
        transfer.count("rejections", &mut self.rejections);
    }
}

#[cfg(test)]
mod tests {
    use super::{Accepted, TrustRadius};

    #[test]
    fn the_radius_follows_the_ratio() {
        let after = |ratio: f64| {
            let mut radius = TrustRadius { length: 1.0, rejections: 0 };
            radius.note_sampled(Accepted { ratio, ..Accepted::WHOLE }, 1.0);
            radius.length
        };
        assert!(after(0.1) < 1.0 && after(0.5) == 1.0 && after(0.9) > 1.0);
    }

    #[test]
    fn it_collapses_when_no_step_is_left() {
        let mut radius = TrustRadius::UNSET;
        radius.reject(0.5);
        assert!(!radius.has_collapsed());
        radius.reject(0.0);
        assert!(radius.has_collapsed());
    }
}
