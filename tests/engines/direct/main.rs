//! The rule table, the lanes, and what the direct engine does to each shape of code.

mod allocation;
mod composites;
mod control;
mod cost;
#[path = "../../common/counting.rs"]
mod counting;

mod inference;
mod lanes;
#[cfg(feature = "nalgebra")]
mod matrices;
mod outputs;
mod parts;
mod rows;
mod rules;
mod shortcuts;
mod stencils;
mod tables;
mod threads;
mod time_loops;
#[path = "../../common/support.rs"]
#[rustfmt::skip]
#[allow(dead_code)]
mod support;

use blockopt::__private::{Function, stays_direct};
use blockopt::Differentiated;

/// Checks against differences, and that the direct sweeps did not leave the work to the tape.
#[track_caller]
fn check_direct(objective: &Differentiated<impl Function>, x: &[f64]) {
    assert!(stays_direct(|| support::check(objective, x)), "{objective:?} declined at {x:?}");
}

fn wave(count: usize) -> Vec<f64> {
    (0..count).map(|i| (1.0 + 1.7 * i as f64).sin()).collect()
}
