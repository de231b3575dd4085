//! What every method passes through at every iteration: its report, and the limits that end a run.

use std::time::Duration;

use super::report::Reason;
use super::watch::Observer;
use super::{Evaluations, Iteration, StepKind};
use crate::clock::Instant;
use crate::linalg::norm;

/// f counts as unbounded once it is this many times max(1, |f(start)|) below zero.
const RUNAWAY_FACTOR: f64 = 1e100;

/// The thresholds of a run. Its report quotes them.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Limits {
    /// `None` stands for the default solver's own test.
    pub gradient_tolerance: Option<f64>,
    pub max_iterations: usize,
    pub max_time: Option<Duration>,
}

impl Limits {
    pub fn of_default_solver(solver: &super::Solver, n: usize) -> Self {
        Self {
            gradient_tolerance: solver.gradient_tolerance,
            max_iterations: solver.max_iterations.unwrap_or(20_000 + 10 * n),
            max_time: solver.max_time,
        }
    }
}

/// One trial step, accepted or not, and the state that it left.
pub(crate) struct Trial<'a> {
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
pub(crate) struct Progress<'a> {
    pub limits: Limits,
    pub iterations: usize,
    pub observer: Option<Observer<'a>>,
    interrupted: bool,
    started: Instant,
}

impl Progress<'_> {
    pub fn start(limits: Limits) -> Self {
        Self { limits, iterations: 0, observer: None, interrupted: false, started: Instant::now() }
    }

    /// The same, for a method whose other borrows end sooner.
    pub fn shortened<'b>(self) -> Progress<'b>
    where
        Self: 'b,
    {
        let Self { limits, iterations, observer, interrupted, started } = self;
        let observer = observer.map(|observer| -> Observer<'b> { observer });
        Progress { limits, iterations, observer, interrupted, started }
    }

    /// Called once at the end of every iteration.
    pub fn record(&mut self, trial: &Trial<'_>) {
        self.record_with_violation(trial, 0.0);
    }

    /// The same for a run with constraints.
    pub fn record_with_violation(&mut self, trial: &Trial<'_>, violation: f64) {
        self.iterations += 1;
        let Some(observer) = &mut self.observer else { return };
        let &Trial { kind, value, gradient_norm, multiple, ratio, evaluations, .. } = trial;
        let iteration = Iteration {
            number: self.iterations,
            kind,
            value,
            gradient_norm,
            radius: Some(trial.radius).filter(|radius| radius.is_finite()),
            step_length: if multiple == 0.0 { 0.0 } else { multiple.abs() * norm(trial.step) },
            ratio,
            evaluations,
            violation,
        };
        self.interrupted |= observer(trial.x, &iteration).is_break();
    }

    /// Called before every iteration, and before every sample that is not part of one.
    pub fn check_limits(&self) -> Result<(), Reason> {
        if self.interrupted {
            Err(Reason::Interrupted)
        } else if self.iterations >= self.limits.max_iterations {
            Err(Reason::MaxIterations)
        } else if self.limits.max_time.is_some_and(|limit| self.started.elapsed() >= limit) {
            Err(Reason::MaxTime)
        } else {
            Ok(())
        }
    }
}

pub(crate) fn has_run_away(value: f64, start_value: f64) -> bool {
    value < -RUNAWAY_FACTOR * start_value.abs().max(1.0)
}
