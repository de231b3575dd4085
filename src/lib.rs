//! Smooth minimization of plain Rust functions.

pub use blockopt_core::{
    Cost, Directions, Error, Evaluations, Objective, Sampling, Solution, Solver, Sparsity, Stop,
    Subproblem, Sum, Update, minimize,
};

pub use blockopt_core::ad::{Differentiated, Engine, NanOrigin};
pub use blockopt_core::{DerivativeCheck, Mismatch, check_derivatives, hessian, hessian_product};
pub use blockopt_core::{
    Held, History, Iteration, Minima, Minimum, StepKind, Uncertainty, random_starts, write_report,
};
#[cfg(feature = "mpi")]
pub use blockopt_core::{MpiSum, Traffic, mpi};
pub use blockopt_macros::differentiable;
pub use special::{erf, erfc, ln_gamma, log_sum_exp};

mod special;

/// What generated code needs. It changes without notice.
#[doc(hidden)]
pub mod __private {
    pub use blockopt_core::ad::*;
    pub use blockopt_macros::differentiable_on_tape;
}
