//! Hessian samples: where to take them, and taking them.

mod directions;
mod ghs;

pub(crate) use directions::DirectionPicker;
pub use directions::Directions;
pub(crate) use ghs::Sample;
