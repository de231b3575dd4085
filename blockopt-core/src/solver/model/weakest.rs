//! The direction of least curvature, along which a stationary point may fail to be a minimum.

use rand::RngExt;

use super::{Definiteness, Model};
use crate::linalg::{combine, mask};
use crate::solver::hessian::Generator;

const INVERSE_POWERS_IF_CONVEX: usize = 4;
const INVERSE_POWERS: usize = 12;

impl Model {
    /// Writes a direction of unit scaled length, and returns its curvature relative to the
    /// Hessian's size, if that is below `weak`. With `mixed`, it is a random mixture of all such.
    pub fn weakest(
        &mut self,
        weak: f64,
        mixed: bool,
        random: &mut Generator,
        direction: &mut [f64],
    ) -> Option<f64> {
        if self.is_whole {
            if !self.has_factor()
                || (self.definiteness == Definiteness::Indefinite && !self.tighten_shift())
            {
                return None;
            }
            self.work.fill_with(|| random.random_range(-1.0..1.0));
            mask(&mut self.work, &self.pinned);
            let convex = self.definiteness == Definiteness::Positive;
            self.span_inverse_powers(if convex {
                INVERSE_POWERS_IF_CONVEX
            } else {
                INVERSE_POWERS
            });
            self.subspace_is_built = false;
        }
        if !self.subspace.decompose() {
            return None;
        }
        let size = if self.is_whole { 1.0 } else { self.subspace.ritz.spectral_radius() };
        let lowest = self.subspace.ritz.values[0] / size.max(f64::MIN_POSITIVE);
        if lowest >= weak {
            return None;
        }
        self.subspace.mix(direction, |j, value, _, _| match j {
            _ if mixed && lowest > -weak.abs() && value <= weak * size => {
                random.random_range(-1.0..1.0)
            }
            0 => 1.0,
            _ => 0.0,
        });
        combine(direction, &self.scale, &self.scale, |z, d, _| z / d);
        mask(direction, &self.pinned);
        Some(lowest)
    }

    /// Leaves out further variables, which keep a direction of negative curvature from being used.
    pub fn pin(&mut self, blocked: impl Fn(usize) -> bool) {
        self.pinned.iter_mut().enumerate().for_each(|(i, pinned)| *pinned |= blocked(i));
        self.pins_have_moved = true;
        if self.is_whole {
            self.factor();
        }
    }
}
