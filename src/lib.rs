//! Smooth minimization of plain Rust functions.

pub use blockopt_core::{
    Cost, Directions, Error, Evaluations, Objective, Solution, Solver, Sparsity, Stop, Subproblem,
    Update, minimize,
};
