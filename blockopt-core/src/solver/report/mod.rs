//! What a run returns, and how it prints.

mod reason;
mod solution;
mod stop;
#[cfg(feature = "serde")]
mod stored;
mod summary;

pub(crate) use reason::{Constrained, Reason};
pub use solution::{Evaluations, Solution};
pub use stop::Stop;
pub(crate) use summary::Number;
