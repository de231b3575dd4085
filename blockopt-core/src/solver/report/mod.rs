//! What a run returns, and how it prints.

mod solution;
mod stop;
mod summary;

pub use solution::{Evaluations, Solution};
pub use stop::Stop;
pub(crate) use summary::Number;
