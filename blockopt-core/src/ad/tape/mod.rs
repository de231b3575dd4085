//! The tape engine: [`Var`] records each operation on this thread's tape, and the lanes sweep it.

mod answer;
pub(super) mod blocks;
mod cones;
mod diagnosis;
mod extremes;
pub(super) mod float;
mod functions;
mod implicit;
mod leaks;
mod limit;
mod motion;
mod node;
mod operators;
mod outputs;
mod part;
mod plan;
mod recorder;
mod shortcuts;
mod structure;
mod sweep;
mod ties;
mod trials;
mod var;

pub(crate) use answer::{answer, is_regular};
pub use diagnosis::NanOrigin;
pub(crate) use diagnosis::find_nan;
pub use implicit::implicit_root;
pub(crate) use leaks::{Leak, note_leak};
pub(crate) use motion::direction;
pub(crate) use outputs::{MOST_MENDED_ROWS, blend, jacobian, pattern, weighted_sum};
pub(crate) use part::{Operation, Trust, pull_back, push_forward, record_part};
pub(crate) use recorder::Record;
#[cfg(feature = "nalgebra")]
pub(crate) use shortcuts::{Before, note_repeated};
pub(crate) use structure::{cost, sparsity};
pub(crate) use sweep::forward_over;
pub use ties::{Decisive, Literally, as_written};
pub use trials::{AnyLookup, Lookup, asserted, fail_quietly, failing};
pub use var::Var;
