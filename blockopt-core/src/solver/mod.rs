//! The solvers. Data flows one way, and each stage is shared between methods:
//!
//! objective → `evaluator` → samples → model → `subproblem` → step → `stopping` → `report`
//!
//! A method is the loop that ties the stages together. `paper` takes its `samples` into a
//! `curvature` model. `on_demand`, the default, samples the whole `hessian` or a sketch of it.

mod bounds;
mod curvature;
mod error;
mod evaluator;
mod hessian;
mod memory;
mod on_demand;
mod options;
mod paper;
mod report;
mod samples;
mod step;
mod stopping;
mod subproblem;
#[cfg(test)]
mod testing;
mod validate;

pub use curvature::Update;
pub use error::Error;
pub use hessian::Sampling;
pub use options::Solver;
pub use report::{Evaluations, Solution, Stop};
pub use samples::Directions;
pub use subproblem::Subproblem;

use crate::Objective;
use options::Method;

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
        self.run(&objective, start)
    }

    /// Not generic, so that the solvers are compiled once and not for every objective.
    fn run(&self, objective: &dyn Objective, start: &[f64]) -> Result<Solution, Error> {
        validate::options(self)?;
        validate::start(objective, start)?;
        validate::bounds(self, start.len())?;
        match self.method {
            Method::OnDemand => on_demand::minimize(self, objective, start),
            Method::Paper => paper::minimize(self, objective, start),
        }
    }
}
