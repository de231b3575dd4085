//! The best point that a run has seen.

use super::termination::{Errors, infeasibility};
use super::workspace::Workspace;

/// The feasible point of lowest f or, while there is none, the point of least violation.
pub(super) struct Incumbent {
    pub x: Vec<f64>,
    pub is_feasible: bool,
    /// f if it is feasible, and otherwise the violation in the user's units.
    score: f64,
}

impl Incumbent {
    pub fn new(work: &Workspace<'_>) -> Self {
        let x = work.at.point.x.clone();
        let mut incumbent = Self { x, is_feasible: false, score: f64::INFINITY };
        incumbent.consider(work, false);
        incumbent
    }

    /// Only `with_sizes` that have been measured can a small violation pass for none.
    pub fn consider(&mut self, work: &Workspace<'_>, with_sizes: bool) {
        let violation = work.problem.violation(&work.at.outputs);
        let is_feasible = violation == 0.0
            || with_sizes
                && (self.is_feasible || violation <= self.score)
                && infeasibility(work) <= Errors::TIGHT.feasibility;
        let score = if is_feasible { work.at.point.value } else { violation };
        if (!is_feasible, score) < (!self.is_feasible, self.score) {
            self.x.copy_from_slice(&work.at.point.x);
            (self.is_feasible, self.score) = (is_feasible, score);
        }
    }
}
