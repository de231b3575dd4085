//! When the steps are over. No test depends on the units of the residuals or of x.
//!
//! The *decrement* of the undamped Gauss-Newton step is the part of the cost that lies in the range
//! of J. It stays large while a variable runs away, however small the gradient gets.

use super::curvature::{ONE_SWEEP, SMALL};
use super::model::Model;
use super::reach::Reach;
use super::residuals::Linearization;
use crate::linalg::scaled_norm;
use crate::solver::evaluator::Point;
use crate::solver::noise::STEP_TOLERANCE;
use crate::{Sparsity, VectorFunction};

/// A decrease below this share of the last digit of f is none.
/// With more variables a step is dear, and the limit is the rounding of the sum of the squares.
const VALUE_TOLERANCE: f64 = 1e-3;
/// Rounding inside the function may hide a decrease of this share of f.
const PLAUSIBLE_NOISE: f64 = 1e-11;
/// A sparse factor is kept after a step that promised this share of f, if the decrement then falls so much.
const KEEPS_FACTOR: f64 = 1e-3;
const CONTRACTION: f64 = 1e-2;
/// A run crawls if so many iterations gain less than these shares of f, when dense and when sparse.
const WINDOW: usize = 20;
const LEAST_GAIN: [f64; 2] = [1e-3, 1e-8];

/// What the steps so far have gained.
pub(super) struct Progression {
    pub start_value: f64,
    /// Whether the last step was so short and so well foreseen that its factor may serve again.
    pub keeps_factor: bool,
    /// The decrement before that step, and its scaled length.
    last_decrement: f64,
    last_length: f64,
    /// An iteration, and f there.
    mark: (usize, f64),
}

impl Progression {
    pub fn new(start_value: f64) -> Self {
        Self {
            start_value,
            keeps_factor: false,
            last_decrement: f64::INFINITY,
            last_length: f64::INFINITY,
            mark: (0, f64::INFINITY),
        }
    }

    /// Follows a step that promised this `share` of f.
    pub fn note_step(&mut self, share: f64, ratio: f64, [decrement, length]: [f64; 2]) {
        self.keeps_factor = share <= KEEPS_FACTOR && (ratio - 1.0).abs() <= 0.05;
        (self.last_decrement, self.last_length) = (decrement, length);
    }

    pub fn forget_factor(&mut self) {
        self.keeps_factor = false;
    }

    /// Whether the old factor's step is as far below the last as a new factor's would be. It is far
    /// too long where flat directions have turned.
    pub fn has_contracted(&self, decrement: f64, length: f64) -> bool {
        decrement <= CONTRACTION * self.last_decrement && length <= self.last_length
    }

    pub fn is_crawling(&mut self, iterations: usize, value: f64, is_sparse: bool) -> bool {
        iterations >= self.mark.0 + WINDOW && {
            let before = std::mem::replace(&mut self.mark, (iterations, value)).1;
            before - value < LEAST_GAIN[usize::from(is_sparse)] * value
        }
    }
}

/// How closely rounding lets the cost be known at one point.
pub(super) struct Precision<'a> {
    point: &'a Point,
    extents: &'a [f64],
    progression: &'a Progression,
    /// The cost that the rounding of the residuals makes by itself.
    floor: f64,
    /// A change of the cost below this may be rounding.
    pub noise: f64,
    /// A decrease below this is none.
    negligible: f64,
    has_tolerance: bool,
}

impl<'a> Precision<'a> {
    pub fn at(
        at: &'a Linearization,
        model: &Model,
        reach: &'a Reach,
        progression: &'a Progression,
        tolerance: Option<f64>,
    ) -> Self {
        let point = &at.point;
        // Each residual is a difference of terms about as large as J x.
        let floor = (f64::EPSILON * scaled_norm(&model.norms, &point.x)).powi(2);
        let digit = f64::EPSILON * point.value;
        let noise = 16.0 * digit + 4.0 * floor.sqrt() * point.value.sqrt() + floor;
        let share = if point.x.len() > ONE_SWEEP {
            (at.outputs.len() as f64).sqrt()
        } else {
            VALUE_TOLERANCE
        };
        let has_tolerance = tolerance.is_some();
        let negligible = if has_tolerance { 0.0 } else { share * digit + floor };
        Self {
            point,
            extents: &reach.extents,
            progression,
            floor,
            noise,
            negligible,
            has_tolerance,
        }
    }

    /// Whether a step with this decrement would leave x as it is, or has only noise to go by.
    pub fn is_final(&self, decrement: f64, step: &[f64]) -> bool {
        let (value, mut moves) =
            (self.point.value, step.iter().zip(&self.point.x).zip(self.extents));
        // A run to x = 0 looks the same at every scale, so only a size in the user's units can end it.
        let is_zero = self.is_zero();
        let is_settled = |((step, x), extent): ((&f64, &f64), &f64)| {
            step.abs() <= STEP_TOLERANCE * x.abs()
                || is_zero && step.abs().max(x.abs()) <= 1e-9 * extent.min(1.0)
        };
        decrement <= self.negligible
            || (decrement <= self.noise && decrement > 0.25 * self.progression.last_decrement)
            || (!self.has_tolerance
                && (decrement <= STEP_TOLERANCE * value || is_zero)
                && moves.all(is_settled))
    }

    /// Whether a gradient within the tolerance can be trusted to mean a minimum nearby.
    pub fn is_close(&self, decrement: f64, step: &[f64]) -> bool {
        let is_short =
            step.iter().zip(self.extents).all(|(step, extent)| step.abs() <= 1e-3 * extent);
        decrement <= 1e-4 * self.point.value + self.floor || is_short
    }

    pub fn is_plausibly_noise(&self, decrement: f64) -> bool {
        decrement <= PLAUSIBLE_NOISE * self.point.value + 1e3 * self.floor
    }

    /// Whether the residuals have all but vanished, and not by underflow.
    pub fn is_zero(&self) -> bool {
        let value = self.point.value;
        (self.floor > 0.0 && value <= 1e3 * self.floor)
            || (value <= 1e-30 * self.progression.start_value
                && self
                    .point
                    .x
                    .iter()
                    .zip(self.extents)
                    .any(|(x, extent)| x.abs() <= 1e-7 * extent.min(1.0)))
    }
}

/// Whether the residuals read a free variable that has no effect here.
pub(super) fn has_vanished(at: &Linearization, model: &Model, held: &[bool]) -> bool {
    let is_inert = |j: usize| model.norms[j] == 0.0 && held.get(j) != Some(&true);
    (0..model.norms.len()).any(is_inert)
        && (at.jacobian.is_dense() || at.jacobian.pattern().1.iter().any(|&j| is_inert(j as usize)))
}

/// Whether a small problem starts where a variable that it reads has lost its effect, and not only
/// because some factor starts at zero. Steps in the others would leave it stranded.
pub(super) fn has_underflowed(
    function: &dyn VectorFunction,
    at: &Linearization,
    model: &Model,
) -> bool {
    let (x, is_inert) = (&at.point.x, |j: usize| model.norms[j] == 0.0);
    x.len() <= SMALL && (0..x.len()).any(is_inert) && !x.contains(&0.0) && {
        let mut pattern = Sparsity::new(x.len(), x.len() * x.len());
        function.sparsity(x, &mut pattern);
        pattern.entries().is_none_or(|mut all| all.any(|(i, j)| is_inert(i) || is_inert(j)))
    }
}
