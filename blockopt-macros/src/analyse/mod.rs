//! What can be known about values from syntax alone.

pub mod library;
mod shape;
pub mod syntax;
pub mod ties;
pub mod types;

pub use shape::{Level, Shape};
