//! Objectives and residuals in shards: over the threads of one machine, or over the ranks of an MPI job.

mod call;
#[cfg(feature = "mpi")]
pub mod mpi;
mod pace;
#[cfg(feature = "mpi")]
mod ranks;
mod stack;
mod threads;

#[cfg(feature = "mpi")]
pub use ranks::{MpiSum, Traffic};
pub use threads::Sum;
