//! The direct engine: writes a function's forward and reverse sweeps as plain Rust.
//!
//! `lower` reads the user's syntax, `program` holds the sweeps as they are written, and `items`
//! puts them in functions.

mod callee;
mod items;
mod lower;
mod program;
mod types;

pub use items::{expand, Direct};

use proc_macro2::Span;

/// Something that the direct engine does not follow.
#[derive(Clone)]
pub struct Obstacle {
    span: Span,
    what: String,
}

impl Obstacle {
    fn new(span: Span, what: &str) -> Self {
        Self { span, what: what.to_owned() }
    }

    fn message(&self) -> String {
        format!("the direct engine does not follow {}", self.what)
    }
}
