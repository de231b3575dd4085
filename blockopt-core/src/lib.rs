//! The derivative run time and the solvers. Use them through the `blockopt` crate.
//!
//! Differentiation and solving meet only at [`Objective`].

mod differences;
mod objective;

pub use objective::Objective;
