//! Smooth minimization of plain Rust functions.

pub use blockopt_core::{
    Cost, Directions, Error, Evaluations, Objective, Sampling, Solution, Solver, Sparsity, Stop,
    Subproblem, Sum, Update, minimize,
};

pub use blockopt_core::ad::{Differentiated, Engine};
pub use blockopt_core::{
    Held, History, Iteration, Minima, Minimum, StepKind, Uncertainty, random_starts, write_report,
};
#[cfg(feature = "mpi")]
pub use blockopt_core::{MpiSum, Traffic, mpi};
pub use blockopt_macros::differentiable;

/// What generated code needs. It changes without notice.
#[doc(hidden)]
pub mod __private {
    pub use blockopt_core::ad::*;
}
