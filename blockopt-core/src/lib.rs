//! The derivative run time and the solvers. Use them through the `blockopt` crate.
//!
//! Differentiation and solving meet only at [`Objective`].

#[doc(hidden)]
pub mod ad;
mod cost;
mod differences;
mod linalg;
mod objective;
mod solver;
mod sparsity;
mod sum;

pub use cost::Cost;
pub use objective::Objective;
pub use solver::{
    Directions, Error, Evaluations, Sampling, Solution, Solver, Stop, Subproblem, Update, minimize,
};
pub use sparsity::Sparsity;
pub use sum::Sum;
