//! Smooth minimization of plain Rust functions.
//!
//! [`#[differentiable]`](differentiable) gives a function of `f64`s an exact gradient and Hessian
//! products, and [`minimize`] uses them.
//!
//! ```
//! use blockopt::{differentiable, minimize};
//!
//! #[differentiable]
//! fn valley(x: &[f64], steepness: f64) -> f64 {
//!     steepness * (x[1] - x[0] * x[0]).powi(2) + (x[0] - 1.0).powi(2)
//! }
//!
//! let solution = minimize(&valley::objective(100.0), &[-1.2, 1.0])?;
//! assert!(solution.converged() && (solution.x[0] - 1.0).abs() < 1e-8);
//! # Ok::<(), blockopt::Error>(())
//! ```
//!
//! | To | See |
//! | --- | --- |
//! | Fit named parameters, with errors and intervals | [`Solver::fit`] |
//! | Minimize the squares of residuals | [`Solver::least_squares`], [`VectorFunction`] |
//! | Set bounds, limits or the method | [`Solver`] |
//! | Add equalities and inequalities | [`Constraints`], [`Solver::minimize_subject_to`] |
//! | Bring your own derivatives | [`Objective`], [`check_derivatives`] |
//! | Solve an equation inside an objective | [`find_root()`] |
//! | Get standard errors | [`Solution::uncertainty`] |
//! | Watch a run | [`Solver::minimize_observed`], [`Solver::record`], [`write_report`] |
//! | Save and resume it | [`Solver::checkpoint`] |
//! | Try many starts | [`Solver::minimize_from_each`] |
//! | Sum over threads or machines | [`Sum`], and `MpiSum` with the feature `mpi` |

pub use blockopt_core::{
    Constraints, Cost, Directions, Error, Evaluations, Objective, Sampling, Solution, Solver,
    Sparsity, Stop, Subproblem, Sum, Update, minimize,
};

pub use blockopt_core::ad::{Differentiated, DifferentiatedVector, Engine, NanOrigin, Parametric};
pub use blockopt_core::{DerivativeCheck, Mismatch, check_derivatives, hessian, hessian_product};
pub use blockopt_core::{Fit, Likelihood, Loss, Model, Parameters, Residuals, least_squares};
pub use blockopt_core::{
    Held, History, Iteration, Minima, Minimum, StepKind, Uncertainty, random_starts, write_report,
};
pub use blockopt_core::{Jacobian, VectorFunction, jacobian};
#[cfg(feature = "mpi")]
pub use blockopt_core::{MpiSum, Traffic, mpi};
pub use blockopt_macros::differentiable;
pub use root::{RootError, find_root};
pub use special::{erf, erfc, ln_gamma, log_sum_exp};
pub use special::{incomplete_beta, incomplete_gamma, normal_quantile, upper_incomplete_gamma};

mod root;
mod special;

/// Makes an objective of a closure, which borrows its captures as data.
///
/// The closure names the type of x, and may hold whatever a marked function may. It returns `f64`,
/// or says that it returns a `Result` or an `Option` of one. With `move` it owns its captures.
///
/// ```
/// let points = [(0.0, 1.0), (1.0, 3.0), (2.0, 5.0)];
/// let line = blockopt::objective!(|x: &[f64]| {
///     points.iter().map(|(t, y)| (x[0] + x[1] * t - y).powi(2)).sum()
/// });
///
/// let solution = blockopt::minimize(&line, &[0.0, 0.0])?;
/// assert!((solution.x[1] - 2.0).abs() < 1e-8);
/// # Ok::<(), blockopt::Error>(())
/// ```
#[macro_export]
macro_rules! objective {
    ($($closure:tt)*) => { $crate::__private::closure_objective!($crate, $($closure)*) };
}

/// What generated code needs. It changes without notice.
#[doc(hidden)]
pub mod __private {
    pub use blockopt_core::ad::*;
    pub use blockopt_macros::{Twinned, closure_objective, differentiable_on_tape, discard};
}
