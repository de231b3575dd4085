//! Test problems for blockopt, written as a user would write them.
//!
//! [`catalogue`] lists the [`workloads`] and the [`cutest`] problems by name, and [`nist`] reads
//! NIST's regression files. [`experiments`] reruns the paper, and [`suite`] scores a solver.

pub mod catalogue;
pub mod cutest;
pub mod experiments;
pub mod nist;
pub mod suite;
pub mod workloads;
