//! The finish line that every solver is timed at.

use blockopt::{Cost, Objective, Sparsity};
use std::cell::Cell;
use std::time::Instant;

pub const TOLERANCE: f64 = 1e-6;

/// Notes when a gradient first has no entry above the tolerance.
pub struct Race {
    started: Instant,
    seconds: Cell<f64>,
}

impl Race {
    pub fn start() -> Self {
        Self { started: Instant::now(), seconds: Cell::new(f64::INFINITY) }
    }

    pub fn see(&self, gradient: &[f64]) {
        if !self.is_over() && gradient.iter().all(|g| g.abs() <= TOLERANCE) {
            self.seconds.set(self.started.elapsed().as_secs_f64());
        }
    }

    pub fn is_over(&self) -> bool {
        self.seconds().is_finite()
    }

    /// Infinite until the finish.
    pub fn seconds(&self) -> f64 {
        self.seconds.get()
    }
}

/// An objective whose gradients the race sees.
pub struct Entrant<'a>(pub &'a dyn Objective, pub &'a Race);

impl Objective for Entrant<'_> {
    fn value(&self, x: &[f64]) -> f64 {
        self.0.value(x)
    }
    fn gradient(&self, x: &[f64], g: &mut [f64]) -> f64 {
        let value = self.0.gradient(x, g);
        self.1.see(g);
        value
    }
    fn gad(&self, x: &[f64], s: &[f64], g: &mut [f64], y: &mut [f64]) -> f64 {
        let value = self.0.gad(x, s, g, y);
        self.1.see(g);
        value
    }
    fn sparsity(&self, x: &[f64], pattern: &mut Sparsity) -> bool {
        self.0.sparsity(x, pattern)
    }
    fn cost(&self, x: &[f64]) -> Option<Cost> {
        self.0.cost(x)
    }
}
