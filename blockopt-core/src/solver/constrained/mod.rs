//! Minimization under general constraints, by a primal-dual interior-point method.
//!
//! This file is the entry, and `run` is the loop. The parts have the names that Uno gives them
//! (Vanaret and Leyffer, arXiv 2406.13454).

mod barrier_parameter;
mod constraints;
mod crossover;
mod divergence;
mod filter;
mod hessian_model;
mod incumbent;
mod inertia_correction;
mod iterate;
mod kkt;
mod line_search;
mod multipliers;
mod negative_curvature;
mod optimality;
mod outcome;
mod problem;
mod restarts;
mod restoration;
mod run;
mod scaling;
mod termination;
mod workspace;

use std::ops::ControlFlow;

use super::options::Method;
use super::stopping::{Limits, Progress};
use super::watch::{Observer, Timed};
use super::{Error, Iteration, Sampling, Solution, Solver, validate};
use crate::Objective;
pub use constraints::Constraints;
use problem::Problem;
use run::Run;
use workspace::Workspace;

const MAX_ITERATIONS: usize = 3_000;

impl Solver {
    /// Minimizes `objective` from `start`, subject to `constraints` and any [`bounds`](Self::bounds).
    ///
    /// The start need not be feasible. No function is evaluated outside the bounds, but the
    /// constraints hold only at the end. The default limit is 3,000 iterations. A run that ends
    /// short of a feasible minimum is still `Ok`: check [`Solution::converged`].
    ///
    /// # Errors
    /// As for [`minimize`](Self::minimize), and [`Error::InvalidConstraint`] for limits that are
    /// NaN, crossed or of the wrong length, or a constraint that is not finite at the start.
    pub fn minimize_subject_to<O: Objective + ?Sized>(
        &self,
        objective: &O,
        constraints: &Constraints<'_>,
        start: &[f64],
    ) -> Result<Solution, Error> {
        self.run_subject_to(&objective, constraints, start, None)
    }

    /// As [`minimize_subject_to`](Self::minimize_subject_to), with an `observer` as for
    /// [`minimize_observed`](Self::minimize_observed).
    ///
    /// # Errors
    /// As for [`minimize_subject_to`](Self::minimize_subject_to).
    pub fn minimize_subject_to_observed<O: Objective + ?Sized>(
        &self,
        objective: &O,
        constraints: &Constraints<'_>,
        start: &[f64],
        mut observer: impl FnMut(&[f64], &Iteration) -> ControlFlow<()>,
    ) -> Result<Solution, Error> {
        self.run_subject_to(&objective, constraints, start, Some(&mut observer))
    }

    fn run_subject_to(
        &self,
        objective: &dyn Objective,
        constraints: &Constraints<'_>,
        start: &[f64],
        observer: Option<Observer<'_>>,
    ) -> Result<Solution, Error> {
        if constraints.list.is_empty() {
            return self.run(objective, start, observer);
        }
        validate::options(self)?;
        self.suits_constraints()?;
        validate::start(objective, start)?;
        let solver = &*self.resolved(|| objective.variable_names(), start)?;
        constraints.validate(start.len())?;
        solver.run_with_extras(start.len(), observer, |stopwatch, observer, checkpoint| {
            let objective = &Timed { objective, stopwatch };
            let start = checkpoint.saved_point().unwrap_or(start);
            let progress = Progress::start(Limits {
                gradient_tolerance: self.gradient_tolerance,
                max_iterations: self.max_iterations.unwrap_or(MAX_ITERATIONS),
                max_time: self.max_time,
            });
            let (problem, at) = Problem::start(solver, objective, constraints, start, stopwatch)?;
            let mut run = Run::new(Workspace::new(solver, problem, at), progress, self.seed);
            // The observer's lifetime shrinks to that of the timed objective.
            run.progress.observer = observer.map(|observer| -> Observer<'_> { observer });
            let reason = checkpoint.drive(&mut run, Run::advance)?;
            run.finish(reason)
        })
    }

    fn suits_constraints(&self) -> Result<(), Error> {
        let (option, reason) = if self.method == Method::Paper {
            ("paper", "takes no constraints: use `Solver::new()`")
        } else if self.sampling == Some(Sampling::Sketch) {
            ("sampling", "cannot be `Sketch` with constraints, which need the whole Hessian")
        } else {
            return Ok(());
        };
        Err(Error::InvalidOption { option, reason: reason.to_owned() })
    }
}
