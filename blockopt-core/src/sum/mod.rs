//! Objectives that are sums: over the threads of one machine, or over the ranks of an MPI job.

mod call;
mod pace;
mod threads;

pub use threads::Sum;
