//! The solvers. Data flows one way, and each stage is shared between methods:
//!
//! objective → `evaluator` → samples → model → `subproblem` → step → `stopping` → `report`
//!
//! A method is the loop that ties the stages together. `paper` takes its `samples` into a
//! `curvature` model. `on_demand`, the default, samples the whole `hessian` or a sketch of it into
//! a `model`, leaves its steps to `globalization`, and its end to `termination`.
//!
//! Around either method stand `watch`, `checkpoint` and `starts`. `uncertainty` and `page` start
//! from a finished solution.

mod bounds;
mod checkpoint;
mod constrained;
mod curvature;
mod error;
mod evaluator;
mod fit;
mod globalization;
mod hessian;
mod least_squares;
mod memory;
mod model;
mod named_bounds;
mod noise;
mod on_demand;
mod options;
mod page;
mod paper;
mod report;
mod samples;
mod starts;
mod step;
mod stopping;
mod subproblem;
mod termination;
#[cfg(test)]
mod testing;
mod uncertainty;
mod validate;
mod variables;
mod watch;
mod workspace;

pub use constrained::Constraints;
pub use curvature::Update;
pub use error::Error;
pub use fit::Fit;
pub use hessian::Sampling;
pub use least_squares::{Loss, least_squares};
pub use options::Solver;
pub use page::write_report;
pub use report::{Evaluations, Solution, Stop};
pub use samples::Directions;
pub use starts::{Minima, Minimum, random_starts};
pub use subproblem::Subproblem;
pub use uncertainty::Uncertainty;
pub use variables::Held;
pub use watch::{History, Iteration, StepKind};

use crate::Objective;
use options::Method;
use watch::{Observer, Timed};

/// Minimizes `objective` from `start` with the default settings of [`Solver::new`].
///
/// # Errors
/// As for [`Solver::minimize`].
pub fn minimize<O: Objective + ?Sized>(objective: &O, start: &[f64]) -> Result<Solution, Error> {
    Solver::new().minimize(objective, start)
}

impl Solver {
    /// Minimizes `objective` from `start`.
    ///
    /// A run that ends short of a minimum is still `Ok`: check [`Solution::converged`].
    ///
    /// # Errors
    /// If the input is at fault: an option makes no sense or does not apply to the method, the start is empty, not finite or of
    /// the wrong length, f or its gradient is not finite there, or the method needs more memory
    /// than the machine has.
    pub fn minimize<O: Objective + ?Sized>(
        &self,
        objective: &O,
        start: &[f64],
    ) -> Result<Solution, Error> {
        self.run(&objective, start, None)
    }

    /// Not generic, so that the solvers are compiled once and not for every objective.
    fn run(
        &self,
        objective: &dyn Objective,
        start: &[f64],
        observer: Option<Observer<'_>>,
    ) -> Result<Solution, Error> {
        validate::options(self)?;
        validate::start(objective, start)?;
        let solver = &*self.resolved(|| objective.variable_names(), start)?;
        validate::options(solver)?;
        solver.run_with_extras(start.len(), observer, |stopwatch, observer, checkpoint| {
            let objective = &Timed { objective, stopwatch };
            // The observer's lifetime shrinks to that of the timed objective.
            let observer = observer.map(|observer| -> Observer<'_> { observer });
            match self.method {
                Method::OnDemand => {
                    on_demand::minimize(solver, objective, start, observer, checkpoint)
                }
                Method::Paper => paper::minimize(solver, objective, start, observer, checkpoint),
            }
        })
    }
}
