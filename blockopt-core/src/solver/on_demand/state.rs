//! Everything that a run carries from one iteration to the next, apart from the sample itself.

use super::pairs::Pairs;
use super::schedule::Schedule;
use crate::solver::evaluator::Point;
use crate::solver::hessian::{Generator, Units};

/// A run resumes from this alone: one sample at `point` brings its base matrix back.
#[derive(Clone)]
pub(crate) struct State {
    pub point: Point,
    /// The trust radius in scaled variables. It is infinite before the first sample.
    pub radius: f64,
    pub pairs: Pairs,
    pub schedule: Schedule,
    pub random: Generator,
    pub units: Units,
    pub history: History,
}

/// What the stopping tests remember of the path.
#[derive(Clone)]
pub(crate) struct History {
    pub start_value: f64,
    /// f and ‖g‖ at the last sample that improved on either, and the samples since.
    pub record: (f64, f64),
    pub idle_samples: usize,
}

impl History {
    pub fn new() -> Self {
        Self { start_value: f64::NAN, record: (f64::INFINITY, f64::INFINITY), idle_samples: 0 }
    }

    pub fn note_sample(&mut self, value: f64, gradient_norm: f64) {
        let (lowest, flattest) = self.record;
        if value < lowest - 16.0 * f64::EPSILON * value.abs() {
            (self.record, self.idle_samples) = ((value, gradient_norm), 0);
        } else if gradient_norm < 0.7 * flattest {
            (self.record.1, self.idle_samples) = (gradient_norm, 0);
        } else {
            self.idle_samples += 1;
        }
    }
}
