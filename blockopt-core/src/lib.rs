//! The derivative run time and the solvers. Use them through the `blockopt` crate.
//!
//! Differentiation and solving meet only at [`Objective`] and [`VectorFunction`].

#[doc(hidden)]
pub mod ad;
mod check;
mod clock;
mod cost;
mod differences;
mod hessian;
mod linalg;
mod model;
mod objective;
mod parameters;
#[cfg(feature = "serde")]
mod portable;
mod solver;
mod sparsity;
mod sum;
mod vector;

pub use check::{DerivativeCheck, Mismatch, check_derivatives};
pub use cost::Cost;
pub use hessian::{hessian, hessian_product};
pub use model::{Likelihood, Model, Residuals};
pub use objective::Objective;
pub use parameters::Parameters;
pub use solver::Constraints;
pub use solver::{
    Directions, Error, Evaluations, Sampling, Solution, Solver, Stop, Subproblem, Update, minimize,
};
pub use solver::{Fit, Loss, least_squares};
pub use solver::{
    Held, History, Iteration, Minima, Minimum, StepKind, Uncertainty, random_starts, write_report,
};
pub use sparsity::Sparsity;
pub use sum::Sum;
#[cfg(feature = "mpi")]
pub use sum::{MpiSum, Traffic, mpi};
pub use vector::{Jacobian, VectorFunction, jacobian};
