//! The limits that end a run, whatever its method.

use std::time::{Duration, Instant};

use super::Stop;

/// f counts as unbounded once it is this many times max(1, |f(start)|) below zero.
const RUNAWAY_FACTOR: f64 = 1e100;

/// The thresholds of a run. Its report quotes them.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Limits {
    pub gradient_tolerance: f64,
    pub max_iterations: usize,
    pub max_time: Option<Duration>,
}

/// How much of its limits a run has used.
pub(crate) struct Progress {
    pub limits: Limits,
    pub iterations: usize,
    started: Instant,
}

impl Progress {
    pub fn start(limits: Limits) -> Self {
        Self { limits, iterations: 0, started: Instant::now() }
    }

    pub fn limit_reached(&self) -> Option<Stop> {
        if self.iterations >= self.limits.max_iterations {
            Some(Stop::MaxIterations)
        } else if self.limits.max_time.is_some_and(|limit| self.started.elapsed() >= limit) {
            Some(Stop::MaxTime)
        } else {
            None
        }
    }
}

pub(crate) fn has_run_away(value: f64, start_value: f64) -> bool {
    value < -RUNAWAY_FACTOR * start_value.abs().max(1.0)
}
