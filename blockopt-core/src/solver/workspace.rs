//! The current point, and the means to try others from it.

use super::bounds::Bounds;
use super::evaluator::{Evaluator, Point};
use crate::linalg::{all_finite, combine, mask, norm};

/// The point that a run stands on.
pub(crate) struct Iterate {
    pub point: Point,
    /// The active set: the variables that a bound holds. It is empty without bounds.
    pub held: Vec<bool>,
    /// ‖g‖ over the other variables.
    pub gradient_norm: f64,
}

/// What line searches and probes share. Nothing in it outlasts an iteration but the counts.
pub(crate) struct Workspace<'a> {
    pub evaluator: Evaluator<'a>,
    pub bounds: Bounds<'a>,
    pub step: Vec<f64>,
    pub trial: Point,
    pub spare: Vec<f64>,
}

impl Iterate {
    /// A point that is yet to be evaluated.
    pub fn at(x: &[f64], bounds: Bounds<'_>) -> Self {
        Self {
            point: Point::at(x),
            held: vec![false; bounds.mask_length()],
            gradient_norm: f64::NAN,
        }
    }

    /// Trades places with the trial point, which is finite.
    pub fn adopt(&mut self, work: &mut Workspace<'_>) {
        std::mem::swap(&mut self.point, &mut work.trial);
        work.bounds.find_held(&self.point, &mut self.held);
        self.gradient_norm = free_norm(&self.point.gradient, &self.held, &mut work.spare);
    }

    pub fn is_held(&self, i: usize) -> bool {
        self.held.get(i) == Some(&true)
    }
}

/// The norm of `v` without its `held` entries.
pub(crate) fn free_norm(v: &[f64], held: &[bool], spare: &mut [f64]) -> f64 {
    if held.is_empty() {
        return norm(v);
    }
    spare.copy_from_slice(v);
    mask(spare, held);
    norm(spare)
}

impl<'a> Workspace<'a> {
    pub fn new(evaluator: Evaluator<'a>, bounds: Bounds<'a>, x: &[f64]) -> Self {
        let n = x.len();
        Self { evaluator, bounds, step: vec![0.0; n], trial: Point::at(x), spare: vec![0.0; n] }
    }

    /// Puts the trial `length` steps away from `from`, within the bounds.
    pub fn place(&mut self, from: &Point, length: f64) {
        self.bounds.place(&from.x, length, &self.step, &mut self.trial.x);
    }

    /// Makes the step the one from `from` to the trial.
    pub fn aim_at_trial(&mut self, from: &Point) {
        combine(&mut self.step, &self.trial.x, &from.x, |_, to, from| to - from);
    }

    /// Takes f at the trial. It is NaN, with no call, where x is not finite.
    pub fn value(&mut self) -> f64 {
        let finite = all_finite(&self.trial.x);
        self.trial.value = if finite { self.evaluator.value(&self.trial.x) } else { f64::NAN };
        self.trial.value
    }

    /// Takes f and its gradient at the trial, and returns whether they are finite.
    pub fn gradient(&mut self) -> bool {
        all_finite(&self.trial.x) && {
            self.evaluator.gradient(&mut self.trial);
            self.trial.is_finite()
        }
    }

    /// The change of f over `length` steps from `from`.
    pub fn change(&mut self, from: &Point, length: f64) -> f64 {
        self.place(from, length);
        self.value() - from.value
    }
}
