//! The result of a run.

use super::{Constrained, Reason, Stop};
use crate::linalg::{mask, norm};
use crate::solver::History;
use crate::solver::bounds::Bounds;
use crate::solver::evaluator::{Evaluator, Point};
use crate::solver::stopping::{Limits, Progress};
use crate::solver::variables::Variables;

/// How often each method of the [`Objective`](crate::Objective) was called.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Evaluations {
    /// Calls of `value`.
    pub value: usize,
    /// Calls of `gradient`.
    pub gradient: usize,
    /// Calls of `gad`. The paper's gHS count is half of this.
    pub gad: usize,
}

/// The best point that a run found, and why the run ended. It prints as a short summary.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Solution {
    /// The lowest point seen. A converged point may lie above it by the rounding error of f.
    ///
    /// With constraints it is the last iterate or, if the run stalled or found them infeasible, the
    /// best: the lowest that is feasible, or else the least violated.
    pub x: Vec<f64>,
    /// f at `x`.
    pub value: f64,
    /// ∇f at `x`.
    pub gradient: Vec<f64>,
    /// The number of trial steps, accepted or not.
    pub iterations: usize,
    /// The calls of the objective.
    pub evaluations: Evaluations,
    /// Why the run ended.
    pub stop: Stop,
    /// The iterations and the times, if [`Solver::record`](crate::Solver::record) asked for them.
    pub history: Option<History>,
    /// The last failure to write a [checkpoint](crate::Solver::checkpoint), if there was one.
    pub checkpoint_error: Option<String>,
    /// By how much the worst constraint is missed at `x`, in its own units. It is 0 if there are none.
    pub violation: f64,
    /// One for each output of the [`Constraints`](crate::Constraints), in the order added: the rate
    /// at which the optimal value changes with its limit. They are estimates unless the run converged.
    pub multipliers: Vec<f64>,
    pub(crate) variables: Variables,
    pub(crate) limits: Limits,
    pub(crate) gradient_norm: f64,
    pub(super) reason: Reason,
}

impl Solution {
    /// Reports `current` if the run converged there, and the best point seen otherwise.
    pub(crate) fn new(
        reason: Reason,
        current: &Point,
        evaluator: &Evaluator<'_>,
        progress: &Progress<'_>,
        bounds: Bounds<'_>,
    ) -> Self {
        let point = if reason.stop().is_convergence() { current } else { evaluator.best() };
        Self::at(reason, point, evaluator.counts(), progress, bounds)
    }

    /// Reports `point`.
    pub(crate) fn at(
        reason: Reason,
        point: &Point,
        evaluations: Evaluations,
        progress: &Progress<'_>,
        bounds: Bounds<'_>,
    ) -> Self {
        let mut free_gradient = point.gradient.clone();
        let mut held = vec![false; bounds.mask_length()];
        bounds.find_held(point, &mut held);
        mask(&mut free_gradient, &held);
        Self {
            gradient_norm: norm(&free_gradient),
            x: point.x.clone(),
            value: point.value,
            gradient: point.gradient.clone(),
            iterations: progress.iterations,
            evaluations,
            stop: reason.stop(),
            history: None,
            checkpoint_error: None,
            violation: 0.0,
            multipliers: Vec::new(),
            variables: Variables::default(),
            limits: progress.limits,
            reason,
        }
    }

    /// The cause of the stop, which a caller may have overwritten.
    pub(super) fn reason(&self) -> Reason {
        match self.constrained() {
            _ if self.reason.stop() == self.stop => self.reason.clone(),
            Some(end) => {
                Reason::Constrained(Box::new(Constrained::new(self.stop, None, end.active.clone())))
            }
            None => self.stop.into(),
        }
    }

    /// How the run ended, if it had constraints.
    pub(crate) fn constrained(&self) -> Option<&Constrained> {
        if let Reason::Constrained(end) = &self.reason { Some(end) } else { None }
    }

    /// Whether the run ended by passing its convergence test.
    pub fn converged(&self) -> bool {
        self.stop.is_convergence()
    }

    /// ‖∇f‖₂ at `x`, without the variables that a bound holds. With constraints, the gradient is
    /// that of the Lagrangian.
    pub fn gradient_norm(&self) -> f64 {
        self.gradient_norm
    }
}
