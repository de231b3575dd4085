//! Nonlinear least squares: trust-region Gauss-Newton steps, with exact second derivatives where
//! they help.
//!
//! `run` is the loop. `model` gives steps from the `normal` equations, within the bounds and each
//! variable's `reach`, and `damping` sets their length. `curvature` has the second derivatives.

mod cost;
mod curvature;
mod damping;
mod loss;
mod model;
mod normal;
mod reach;
mod residuals;
mod run;
mod termination;

use std::ops::ControlFlow;

pub use loss::Loss;

use super::watch::Observer;
use super::{Error, Iteration, Minima, Solution, Solver, validate};
use crate::VectorFunction;
use residuals::Residuals;

/// Minimizes half the sum of the squares of `residuals`, with the default settings of [`Solver::new`].
///
/// # Errors
/// As for [`Solver::least_squares`].
pub fn least_squares<F: VectorFunction + ?Sized>(
    residuals: &F,
    start: &[f64],
) -> Result<Solution, Error> {
    Solver::new().least_squares(residuals, start)
}

impl Solver {
    /// Replaces ½ r² by a robust loss, in [`least_squares`](Self::least_squares) and in a
    /// [`fit`](Self::fit) of residuals.
    pub fn loss(mut self, loss: Loss) -> Self {
        self.loss = Some(loss);
        self
    }

    /// Minimizes ½ Σ r² over the outputs r of `residuals`, or the sum of their [`loss`](Self::loss)es.
    ///
    /// The linear algebra follows the structure of the Jacobian. A point where a residual is NaN is
    /// stepped back from. [`Solution::evaluations`] counts each Jacobian as a `gradient`.
    ///
    /// # Errors
    /// As for [`minimize`](Self::minimize). Also if a residual or its derivative is not finite at the
    /// start, if there are no residuals, or if their number changes.
    pub fn least_squares<F: VectorFunction + ?Sized>(
        &self,
        residuals: &F,
        start: &[f64],
    ) -> Result<Solution, Error> {
        self.run_least_squares(&residuals, start, None)
    }

    /// As [`least_squares`](Self::least_squares), with the `observer` of
    /// [`minimize_observed`](Self::minimize_observed).
    ///
    /// # Errors
    /// As for [`least_squares`](Self::least_squares).
    pub fn least_squares_observed<F: VectorFunction + ?Sized>(
        &self,
        residuals: &F,
        start: &[f64],
        mut observer: impl FnMut(&[f64], &Iteration) -> ControlFlow<()>,
    ) -> Result<Solution, Error> {
        self.run_least_squares(&residuals, start, Some(&mut observer))
    }

    /// [`least_squares`](Self::least_squares) from each start, as in
    /// [`minimize_from_each`](Self::minimize_from_each).
    ///
    /// # Errors
    /// As for those two.
    pub fn least_squares_from_each<F: VectorFunction + Sync + ?Sized>(
        &self,
        residuals: &F,
        starts: &[impl AsRef<[f64]>],
    ) -> Result<Minima, Error> {
        let starts: Vec<&[f64]> = starts.iter().map(AsRef::as_ref).collect();
        self.run_each(&|start| self.least_squares(residuals, start), &starts)
    }

    /// Not generic, so that the solver is compiled once.
    fn run_least_squares(
        &self,
        function: &dyn VectorFunction,
        start: &[f64],
        observer: Option<Observer<'_>>,
    ) -> Result<Solution, Error> {
        validate::start_of(function.dimension(), start)?;
        let solver = self.resolved(|| function.variable_names(), start)?;
        validate::least_squares_options(&solver)?;
        solver.run_with_extras(start.len(), observer, |stopwatch, observer, checkpoint| {
            // The observer's lifetime shrinks to that of the stopwatch.
            let observer = observer.map(|observer| -> Observer<'_> { observer });
            run::solve(
                &solver,
                Residuals::new(function, solver.loss, stopwatch),
                start,
                observer,
                checkpoint,
            )
        })
    }
}
