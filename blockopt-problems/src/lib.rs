//! Test problems for blockopt, written as a user would write them.
//!
//! [`catalogue`] lists the [`workloads`], the [`cutest`] problems and those with constraints by name,
//! and [`nist`] reads NIST's regression files.

pub mod catalogue;
mod constrained;
pub mod cutest;
pub mod nist;
pub mod workloads;

// These two serve the command, and are no part of the API.
#[doc(hidden)]
pub mod experiments;
#[doc(hidden)]
pub mod suite;
