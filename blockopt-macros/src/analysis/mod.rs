//! Facts about the values of a body.

mod activity;
mod extents;
mod uses;

pub use activity::{activity, Activity};
pub use extents::Extents;
pub use uses::uses;
