//! The box that every evaluated point lies in.

use super::evaluator::Point;
use crate::linalg::combine;

/// Whether neither limit is NaN, and some finite number lies from one to the other.
pub(crate) fn has_room(lower: f64, upper: f64) -> bool {
    !lower.is_nan() && !upper.is_nan() && lower.max(f64::MIN) <= upper.min(f64::MAX)
}

/// The lower and the upper bounds that leave `n` variables free.
pub(crate) fn unbounded(n: usize) -> (Vec<f64>, Vec<f64>) {
    (vec![f64::NEG_INFINITY; n], vec![f64::INFINITY; n])
}

/// Lower and upper bounds. Both are empty if there are none.
#[derive(Clone, Copy, Default)]
pub(crate) struct Bounds<'a> {
    lower: &'a [f64],
    upper: &'a [f64],
}

impl<'a> Bounds<'a> {
    pub fn new(lower: &'a [f64], upper: &'a [f64]) -> Self {
        let binding = lower.iter().chain(upper).any(|bound| bound.is_finite());
        if binding { Self { lower, upper } } else { Self::default() }
    }

    pub fn are_absent(&self) -> bool {
        self.lower.is_empty()
    }

    /// The number of variables, or 0 without bounds: the length of a mask of held variables.
    pub fn mask_length(&self) -> usize {
        self.lower.len()
    }

    pub fn width(&self, i: usize) -> f64 {
        if self.are_absent() { f64::INFINITY } else { self.upper[i] - self.lower[i] }
    }

    pub fn project(&self, x: &mut [f64]) {
        combine(x, self.lower, self.upper, |x, lower, upper| x.max(lower).min(upper));
    }

    /// Whether variable `i` is fixed, or `slope` presses it against a bound that `x + step` is on.
    pub fn presses(&self, i: usize, x: f64, step: f64, slope: f64) -> bool {
        let (on_lower, on_upper) = (step <= self.lower[i] - x, step >= self.upper[i] - x);
        (on_lower && (on_upper || slope > 0.0)) || (on_upper && slope < 0.0)
    }

    /// Flags the variables that the bounds hold at `point`.
    pub fn find_held(&self, point: &Point, held: &mut [bool]) {
        for (i, held) in held.iter_mut().enumerate() {
            *held = self.presses(i, point.x[i], 0.0, point.gradient[i]);
        }
    }

    /// The part of `step` that variable `i` can take from `x`.
    pub fn allowed(&self, i: usize, x: f64, step: f64) -> f64 {
        if self.are_absent() { step } else { step.max(self.lower[i] - x).min(self.upper[i] - x) }
    }

    /// Whether a bound leaves variable `i` next to none of `step`.
    pub fn blocks(&self, i: usize, x: f64, step: f64) -> bool {
        self.allowed(i, x, step).abs() < 1e-8 * step.abs()
    }

    /// Cuts each entry of `step` at the box. Returns whether any was cut.
    pub fn clip(&self, x: &[f64], step: &mut [f64]) -> bool {
        let mut cut = false;
        for i in 0..self.mask_length() {
            let allowed = self.allowed(i, x[i], step[i]);
            cut |= std::mem::replace(&mut step[i], allowed) != allowed;
        }
        cut
    }

    /// out = x + length · step, projected. A step that was cut at a bound lands exactly on it.
    pub fn place(&self, x: &[f64], length: f64, step: &[f64], out: &mut [f64]) {
        combine(out, x, step, |_, x, step| x + length * step);
        for (i, (&lower, &upper)) in self.lower.iter().zip(self.upper).enumerate() {
            out[i] = match length * step[i] {
                moved if moved <= lower - x[i] => lower,
                moved if moved >= upper - x[i] => upper,
                _ => out[i].max(lower).min(upper),
            };
        }
    }
}
