//! What can be known about values from syntax alone.

pub mod borrows;
pub mod callables;
pub mod foreign;
pub mod imports;
pub mod library;
pub mod owners;
mod shape;
pub mod syntax;
pub mod ties;
pub mod types;

pub use shape::{Level, Shape};
