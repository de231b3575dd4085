//! Smooth minimization of plain Rust functions.

pub use blockopt_core::{
    Directions, Error, Evaluations, Objective, Solution, Solver, Stop, Subproblem, Update, minimize,
};
