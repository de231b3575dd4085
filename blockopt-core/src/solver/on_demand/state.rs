//! Everything that a run carries from one iteration to the next, apart from the sample itself.

use super::pairs::Pairs;
use super::schedule::Schedule;
use crate::linalg::combine;
use crate::solver::evaluator::Point;
use crate::solver::hessian::Generator;

/// A run resumes from this alone: one sample at `point` brings its base matrix back.
#[derive(Clone)]
pub(crate) struct State {
    pub point: Point,
    /// The trust radius in scaled variables. It is infinite before the first sample.
    pub radius: f64,
    pub pairs: Pairs,
    pub schedule: Schedule,
    pub random: Generator,
    pub history: History,
}

/// What the stopping tests remember of the path.
#[derive(Clone)]
pub(crate) struct History {
    pub start: Vec<f64>,
    pub start_value: f64,
    /// The largest magnitude that each variable has had.
    pub extents: Vec<f64>,
    /// The same, but at least 1 for a variable that started at zero and so gave no hint of its unit.
    pub sizes: Vec<f64>,
    /// f and ‖g‖ at the last sample that improved on either, and the samples since.
    pub record: (f64, f64),
    pub idle_samples: usize,
}

impl History {
    pub fn new(start: &[f64]) -> Self {
        Self {
            start: start.to_vec(),
            start_value: f64::NAN,
            extents: start.iter().map(|x| x.abs()).collect(),
            sizes: start.iter().map(|x| if x.abs() < 1e-150 { 1.0 } else { x.abs() }).collect(),
            record: (f64::INFINITY, f64::INFINITY),
            idle_samples: 0,
        }
    }

    pub fn note_point(&mut self, x: &[f64]) {
        for largest in [&mut self.extents, &mut self.sizes] {
            combine(
                largest,
                x,
                x,
                |largest, x, _| if x.abs() > largest { x.abs() } else { largest },
            );
        }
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
