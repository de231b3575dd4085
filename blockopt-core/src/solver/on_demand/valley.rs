//! Follows a narrow valley round its bend. A straight probe leaves such a valley, and so sees a rise
//! on both sides of a slope.

use super::Run;
use super::accuracy::STEP_TOLERANCE;
use crate::linalg::{all_finite, combine, dot, largest_ratio, mask};

/// The strides that are tried, as shares of the size of x.
const STRIDES: [f64; 3] = [0.25, 1.0 / 64.0, 1.0 / 1024.0];
/// The most gradients that may be spent on a return to the floor.
const MAX_CORRECTIONS: usize = 24;
/// Over this share of a stride f changes by its rounding errors alone.
const JITTER: f64 = 1e-6;
/// A fall counts at this many times those errors.
const PLAIN: f64 = 4.0;

impl Run<'_> {
    /// Whether f is plainly lower on the floor of the valley that `step` points down. A tolerance
    /// accepts such a slope.
    pub(super) fn valley_falls(&mut self) -> bool {
        let point = &self.state.point;
        let (value, slope) = (point.value, dot(&point.gradient, &self.step));
        // Where a negligible step could take f to zero, it falls like this at any minimum.
        let negligible = STEP_TOLERANCE * STEP_TOLERANCE * self.terms(&point.x);
        let has_tolerance = self.progress.limits.gradient_tolerance.is_some();
        if has_tolerance || value.abs() <= negligible || self.has_reached_zero() {
            return false;
        }
        let size = 1.0 / largest_ratio(&self.step, &self.state.units.sizes);
        STRIDES.into_iter().any(|share| {
            let length = share * size;
            let is_plain = |error: f64| -slope * length > PLAIN * error;
            let last_digit = 4.0 * f64::EPSILON * value.abs();
            if !is_plain(last_digit) {
                return false;
            }
            let error = self.jitter(JITTER * length).max(last_digit);
            is_plain(error) && self.floor_is_below(length, value - PLAIN * error)
        })
    }

    /// The rounding errors of f, measured. Their estimate is a bound, far too high in a valley.
    fn jitter(&mut self, length: f64) -> f64 {
        [-2.0, -1.0, 1.0, 2.0].into_iter().fold(0.0, |most: f64, multiple| {
            self.probe(multiple * length);
            most.max((self.trial.value - self.state.point.value).abs())
        })
    }

    /// Strides along `step`, and then descends across it with the curvature of the last sample.
    fn floor_is_below(&mut self, length: f64, goal: f64) -> bool {
        self.bounds.place(&self.state.point.x, length, &self.step, &mut self.trial.x);
        let (mut multiple, mut last_slope) = (1.0, None);
        for _ in 0..MAX_CORRECTIONS {
            if !all_finite(&self.trial.x) {
                return false;
            }
            self.evaluator.gradient(&mut self.trial);
            if !self.trial.is_finite() || self.trial.value < goal {
                return self.trial.is_finite();
            }
            // The curvature has changed on the way, by as much as the last correction missed.
            if let Some(last) = last_slope {
                multiple *= last / (last - dot(&self.trial.gradient, &self.spare));
            }
            let slope = self.aim_across();
            if !(multiple > 0.0 && self.trial.value - PLAIN * multiple * slope < goal) {
                return false;
            }
            last_slope = Some(slope);
            combine(&mut self.trial.x, &self.spare, &self.spare, |x, d, _| x - multiple * d);
            self.bounds.project(&mut self.trial.x);
        }
        false
    }

    /// Writes to `spare` the uphill Newton step at `trial` that is at right angles to `step`, and
    /// returns its slope.
    fn aim_across(&mut self) -> f64 {
        let Self { spare, step, model, trial, held, .. } = self;
        let along = dot(&trial.gradient, step);
        combine(spare, step, &model.scale, |_, v, d| along * v * d * d);
        combine(spare, &trial.gradient, step, |along, g, _| g - along);
        mask(spare, held);
        model.solve(spare);
        let scaled = spare.iter().zip(&*step).zip(&model.scale);
        let along: f64 = scaled.map(|((s, v), d)| (s * d) * (v * d)).sum();
        combine(spare, step, step, |s, v, _| s - along * v);
        dot(&trial.gradient, spare)
    }
}
