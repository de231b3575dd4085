//! What can be known about values from syntax alone.

pub mod callables;
pub mod expressions;
pub mod foreign;
pub mod imports;
pub mod library;
mod shape;
pub mod ties;
mod tokens;
pub mod types;

pub use shape::{Level, Shape};
pub use tokens::{is_mark, mentions, substitute};
