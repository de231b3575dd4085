//! Smooth minimization of plain Rust functions.

pub use blockopt_core::Objective;
