//! Test problems for blockopt, written as a user would write them.
//!
//! [`catalogue`] lists them by name, and [`experiments`] reruns the paper's four experiments.

pub mod catalogue;
pub mod experiments;
pub mod workloads;
