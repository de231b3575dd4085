//! Every call of the objective passes through here, to be counted and to keep the best point.

use faer::{MatMut, MatRef};

use super::Evaluations;
use crate::Objective;
use crate::linalg::{Matrix, all_finite};

/// A point with its value and gradient.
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
            directions: Matrix::default(),
            products: Matrix::default(),
        }
    }

    pub fn counts(&self) -> Evaluations {
        self.counts
    }

    /// The lowest point so far at which the gradient was taken and was finite.
    pub fn best(&self) -> &Point {
        &self.best
    }

    pub fn value(&mut self, x: &[f64]) -> f64 {
        self.counts.value += 1;
        self.objective.value(x)
    }

    /// Fills in the value and the gradient of `point`.
    pub fn gradient(&mut self, point: &mut Point) {
        self.counts.gradient += 1;
        point.value = self.objective.gradient(&point.x, &mut point.gradient);
        self.remember(point);
    }

    /// Fills in the value and the gradient of `point`, and y = ∇²f s.
    pub fn gad(&mut self, point: &mut Point, s: MatRef<'_, f64>, mut y: MatMut<'_, f64>) {
        self.counts.gad += 1;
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

    fn remember(&mut self, point: &Point) {
        // Of equal values, the later point is the more refined.
        if point.value <= self.best.value && point.is_finite() {
            self.best.copy_from(point);
        }
    }
}
