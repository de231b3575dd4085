//! Adds up the time spent in the user's functions.

use std::cell::Cell;
use std::time::Duration;

use crate::clock::Instant;
use crate::{Cost, Objective, Sparsity};

/// It reads the clock only for a recorded run.
pub(crate) struct Stopwatch {
    is_on: bool,
    spent: Cell<Duration>,
}

impl Stopwatch {
    pub fn new(is_on: bool) -> Self {
        Self { is_on, spent: Cell::default() }
    }

    pub fn spent(&self) -> Duration {
        self.spent.get()
    }

    pub fn time<R>(&self, call: impl FnOnce() -> R) -> R {
        let started = self.is_on.then(Instant::now);
        let result = call();
        self.spent.set(self.spent.get() + started.map_or(Duration::ZERO, |at| at.elapsed()));
        result
    }
}

/// An objective whose calls are timed.
pub(crate) struct Timed<'a> {
    pub objective: &'a dyn Objective,
    pub stopwatch: &'a Stopwatch,
}

impl Objective for Timed<'_> {
    fn value(&self, x: &[f64]) -> f64 {
        self.stopwatch.time(|| self.objective.value(x))
    }

    fn gradient(&self, x: &[f64], g: &mut [f64]) -> f64 {
        self.stopwatch.time(|| self.objective.gradient(x, g))
    }

    fn gad(&self, x: &[f64], s: &[f64], g: &mut [f64], y: &mut [f64]) -> f64 {
        self.stopwatch.time(|| self.objective.gad(x, s, g, y))
    }

    fn sparsity(&self, x: &[f64], pattern: &mut Sparsity) -> bool {
        self.stopwatch.time(|| self.objective.sparsity(x, pattern))
    }

    fn explain(&self, x: &[f64]) -> Option<String> {
        self.objective.explain(x)
    }

    fn cost(&self, x: &[f64]) -> Option<Cost> {
        self.stopwatch.time(|| self.objective.cost(x))
    }
}
