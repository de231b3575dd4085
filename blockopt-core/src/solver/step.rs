//! Judging a trial step, and the trust radius that follows from the verdict.

use super::evaluator::{Evaluator, Point};
use super::subproblem::Prediction;
use crate::linalg::all_finite;

/// Keeps the square of a step's length finite.
const LARGEST_RADIUS: f64 = 1e150;

/// Changes in f below this may be rounding alone. Long sums lose far more than one ulp.
pub(crate) fn rounding_noise(value: f64) -> f64 {
    1024.0 * f64::EPSILON * value.abs()
}

/// Sets `trial.x` to `from.x + step`. Returns false if rounding leaves it where it was.
pub(crate) fn place_trial(from: &Point, step: &[f64], trial: &mut Point) -> bool {
    for ((trial, x), step) in trial.x.iter_mut().zip(&from.x).zip(step) {
        *trial = x + step;
    }
    trial.x != from.x
}

/// ρ, the actual decrease over the predicted one. It is −∞ where the trial is not finite.
pub(crate) fn decrease_ratio(
    evaluator: &mut Evaluator<'_>,
    from: &Point,
    predicted: f64,
    trial: &mut Point,
) -> f64 {
    trial.value = if all_finite(&trial.x) { evaluator.value(&trial.x) } else { f64::NAN };
    if !trial.value.is_finite() {
        return f64::NEG_INFINITY;
    }
    let noise = rounding_noise(from.value);
    // Measured from the best value, so that rises within the noise cannot add up.
    let drowned = predicted <= noise && (trial.value - evaluator.best().value).abs() <= noise;
    let actual = if drowned {
        // The trapezoid rule on the slopes gives the decrease without cancellation.
        evaluator.gradient(trial);
        let moves = trial.x.iter().zip(&from.x).map(|(to, from)| to - from);
        let slopes = trial.gradient.iter().zip(&from.gradient).map(|(a, b)| 0.5 * (a + b));
        -moves.zip(slopes).map(|(moved, slope)| moved * slope).sum::<f64>()
    } else {
        from.value - trial.value
    };
    let ratio = actual / predicted;
    if ratio.is_nan() { f64::NEG_INFINITY } else { ratio }
}

pub(crate) struct TrustRegion {
    radius: f64,
    max_radius: f64,
}

impl TrustRegion {
    pub fn new(max_radius: f64) -> Self {
        let max_radius = max_radius.min(LARGEST_RADIUS);
        Self { radius: max_radius, max_radius }
    }

    pub fn radius(&self) -> f64 {
        self.radius
    }

    pub fn set_radius(&mut self, radius: f64) {
        self.radius = radius.min(self.max_radius);
    }

    pub fn adapt(&mut self, ratio: f64, prediction: Prediction) {
        if ratio < 0.25 {
            self.set_radius(0.25 * self.radius);
        } else if ratio > 0.75 && prediction.on_boundary {
            self.set_radius(2.0 * self.radius);
        }
    }
}
