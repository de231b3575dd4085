//! How a run ends, in three stages.
//!
//! The [`Monitor`] watches the iterations, and fires a [`Trigger`] when they may be over. The
//! [`FinalCheck`] then probes the point, and either finds a way on or gathers its evidence into one
//! value. [`verdict`] is a pure function from that value to the reason for the stop.

mod check;
mod crawl;
mod inert;
mod line;
mod monitor;
mod slopes;
mod valley;
mod verdict;

pub(crate) use check::{FinalCheck, Outcome};
pub(crate) use monitor::{Monitor, Trigger};
pub(crate) use slopes::diagnose;
pub(crate) use verdict::verdict;

/// f is lower at the trial, which is this many times the step away.
struct Lower(f64);
