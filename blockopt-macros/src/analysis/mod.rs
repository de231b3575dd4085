//! Facts about the values of a body.

mod activity;
mod extents;
mod invariants;
mod uses;

pub use activity::{activity, Activity};
pub use extents::Extents;
pub use invariants::Invariants;
pub use uses::uses;
