//! The tape engine: [`Var`] records each operation on this thread's tape, and the lanes sweep it.

mod functions;
mod node;
mod operators;
mod recorder;
mod sweep;
mod ties;
mod var;

pub(crate) use recorder::Record;
pub use var::Var;
