//! Every call of the objective passes through here, to be counted and to keep the best point.

use faer::{MatMut, MatRef};

use super::Evaluations;
use crate::Objective;
use crate::differences;
use crate::linalg::{Matrix, all_finite, leave_kernels};

/// A point with its value and gradient.
#[derive(Clone)]
pub(crate) struct Point {
    pub x: Vec<f64>,
    pub value: f64,
    pub gradient: Vec<f64>,
}

impl Point {
    /// A point that is yet to be evaluated.
    pub fn at(x: &[f64]) -> Self {
        Self { x: x.to_vec(), value: f64::INFINITY, gradient: vec![0.0; x.len()] }
    }

    pub fn is_finite(&self) -> bool {
        self.value.is_finite() && all_finite(&self.gradient)
    }

    pub fn copy_from(&mut self, other: &Self) {
        self.x.copy_from_slice(&other.x);
        self.value = other.value;
        self.gradient.copy_from_slice(&other.gradient);
    }
}

pub(crate) struct Evaluator<'a> {
    objective: &'a dyn Objective,
    counts: Evaluations,
    best: Point,
    /// The lowest finite value that came without a gradient, and where, if that is below `best`.
    lowest_value: f64,
    lowest_x: Vec<f64>,
    // Sᵀ and Yᵀ: the aligned, row-major blocks that `gad` takes.
    directions: Matrix,
    products: Matrix,
}

impl<'a> Evaluator<'a> {
    pub fn new(objective: &'a dyn Objective, start: &[f64]) -> Self {
        Self {
            objective,
            counts: Evaluations::default(),
            best: Point::at(start),
            lowest_value: f64::INFINITY,
            lowest_x: start.to_vec(),
            directions: Matrix::default(),
            products: Matrix::default(),
        }
    }

    pub fn objective(&self) -> &'a dyn Objective {
        self.objective
    }

    pub fn counts(&self) -> Evaluations {
        self.counts
    }

    /// For a checkpoint, which adds the calls of the run that this one resumes.
    pub fn counts_mut(&mut self) -> &mut Evaluations {
        &mut self.counts
    }

    /// The lowest point so far at which the gradient was taken and was finite.
    pub fn best(&self) -> &Point {
        &self.best
    }

    /// The lowest finite value so far, and where it was.
    pub fn lowest_seen(&self) -> (f64, &[f64]) {
        if self.lowest_value < self.best.value {
            (self.lowest_value, &self.lowest_x)
        } else {
            (self.best.value, &self.best.x)
        }
    }

    pub fn value(&mut self, x: &[f64]) -> f64 {
        self.counts.value += 1;
        leave_kernels();
        let value = self.objective.value(x);
        if value.is_finite() && value < self.lowest_value.min(self.best.value) {
            self.lowest_value = value;
            self.lowest_x.copy_from_slice(x);
        }
        value
    }

    /// Takes the gradient at the lowest point seen, if that has none yet, to make it the best.
    pub fn complete_best(&mut self, spare: &mut Point) {
        if self.lowest_value < self.best.value {
            spare.x.copy_from_slice(&self.lowest_x);
            self.gradient(spare);
        }
    }

    /// Fills in the value and the gradient of `point`.
    pub fn gradient(&mut self, point: &mut Point) {
        self.counts.gradient += 1;
        leave_kernels();
        point.value = self.objective.gradient(&point.x, &mut point.gradient);
        self.remember(point);
    }

    /// Fills in the value and the gradient of `point`, and y = ∇²f s.
    pub fn gad(&mut self, point: &mut Point, s: MatRef<'_, f64>, mut y: MatMut<'_, f64>) {
        self.counts.gad += 1;
        leave_kernels();
        self.directions.assign(s.transpose());
        self.products.reshape(s.ncols(), s.nrows());
        point.value = self.objective.gad(
            &point.x,
            self.directions.entries(),
            &mut point.gradient,
            self.products.entries_mut(),
        );
        y.copy_from(self.products.view().transpose());
        self.remember(point);
    }

    /// As [`gad`](Self::gad) on row-major blocks, but returns false, and no products, where the
    /// objective would have taken differences.
    pub fn exact_gad(&mut self, point: &mut Point, s: &[f64], y: &mut [f64]) -> bool {
        self.counts.gad += 1;
        leave_kernels();
        let exact;
        (point.value, exact) = differences::watched(Some(s), || {
            self.objective.gad(&point.x, s, &mut point.gradient, y)
        });
        self.remember(point);
        exact
    }

    fn remember(&mut self, point: &Point) {
        // Of equal values, the later point is the more refined.
        if point.value <= self.best.value && point.is_finite() {
            self.best.copy_from(point);
        }
    }
}
