//! What both methods pass through at every iteration: its report, and the limits that end a run.

use std::time::{Duration, Instant};

use super::{Evaluations, Stop};

/// f counts as unbounded once it is this many times max(1, |f(start)|) below zero.
const RUNAWAY_FACTOR: f64 = 1e100;

/// The thresholds of a run. Its report quotes them.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Limits {
    /// `None` stands for the default solver's own test.
    pub gradient_tolerance: Option<f64>,
    pub max_iterations: usize,
    pub max_time: Option<Duration>,
}

/// How a step was chosen.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum StepKind {
    /// From gradients alone.
    Secant,
    /// From a Hessian sample, within a trust region.
    Sampled,
    /// From values, along a direction that the Hessian left in doubt.
    Probe,
}

/// One trial step, accepted or not, and the state that it left.
#[expect(dead_code, reason = "for observers")]
pub(crate) struct Iteration<'a> {
    pub kind: StepKind,
    pub x: &'a [f64],
    pub value: f64,
    pub gradient_norm: f64,
    pub radius: f64,
    /// x moved by about `multiple` times `step`, and so not at all if the step was rejected.
    pub step: &'a [f64],
    pub multiple: f64,
    /// ρ, the actual decrease over the predicted one.
    pub ratio: f64,
    pub evaluations: Evaluations,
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

    /// Called once at the end of every iteration.
    pub fn record(&mut self, _iteration: &Iteration<'_>) {
        self.iterations += 1;
    }

    /// Called before every iteration, and before every sample that is not part of one.
    pub fn check_limits(&self) -> Result<(), Stop> {
        if self.iterations >= self.limits.max_iterations {
            Err(Stop::MaxIterations)
        } else if self.limits.max_time.is_some_and(|limit| self.started.elapsed() >= limit) {
            Err(Stop::MaxTime)
        } else {
            Ok(())
        }
    }
}

pub(crate) fn has_run_away(value: f64, start_value: f64) -> bool {
    value < -RUNAWAY_FACTOR * start_value.abs().max(1.0)
}
