//! The tape engine: [`Var`] records each operation on this thread's tape, and the lanes sweep it.

mod diagnosis;
pub(super) mod float;
mod functions;
mod leaks;
mod node;
mod operators;
mod plan;
mod recorder;
mod structure;
mod sweep;
mod ties;
mod var;

pub use diagnosis::NanOrigin;
pub(crate) use diagnosis::find_nan;
pub(crate) use leaks::{Leak, note_leak};
pub(crate) use recorder::{Record, Recorded};
pub(crate) use structure::{cost, sparsity};
pub(crate) use sweep::forward_over;
pub use ties::Literally;
pub use var::Var;
