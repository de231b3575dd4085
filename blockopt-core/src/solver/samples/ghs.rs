//! gHS: the gradient, the Hessian along it, and the Hessian along a block of directions.

use faer::MatRef;

use crate::linalg::{Matrix, divide, norm};
use crate::solver::evaluator::{Evaluator, Point};

/// U = [S, g/‖g‖] and V = ∇²f U = [Y, h/‖g‖].
pub(crate) struct Sample {
    pub u: Matrix,
    pub v: Matrix,
    lanes: usize,
}

impl Sample {
    /// S has 2 `lanes` − 1 columns, or n if that is fewer.
    pub fn new(n: usize, lanes: usize) -> Self {
        let columns = (2 * lanes - 1).min(n) + 1;
        let lanes = columns.div_ceil(2);
        Self { u: Matrix::zeros(n, columns), v: Matrix::zeros(n, columns), lanes }
    }

    /// The number of columns of S.
    pub fn width(&self) -> usize {
        self.u.cols() - 1
    }

    pub fn s(&self) -> MatRef<'_, f64> {
        self.u.view().subcols(0, self.width())
    }

    pub fn y(&self) -> MatRef<'_, f64> {
        self.v.view().subcols(0, self.width())
    }

    /// Evaluates `point` and samples along `s` there, in two gAD calls: the first yields the
    /// gradient that the second takes as its last direction.
    pub fn take(&mut self, evaluator: &mut Evaluator<'_>, point: &mut Point, s: MatRef<'_, f64>) {
        let width = self.width();
        self.u.view_mut().subcols_mut(0, width).copy_from(s);
        self.evaluate(evaluator, point, 0, self.lanes);

        let length = norm(&point.gradient);
        let unit_gradient = self.u.col_mut(width);
        if length > 0.0 && length.is_finite() {
            unit_gradient.copy_from_slice(&point.gradient);
            divide(unit_gradient, length);
        } else {
            unit_gradient.fill(0.0);
        }
        self.evaluate(evaluator, point, self.lanes, width + 1 - self.lanes);
    }

    fn evaluate(
        &mut self,
        evaluator: &mut Evaluator<'_>,
        point: &mut Point,
        first: usize,
        count: usize,
    ) {
        let s = self.u.view().subcols(first, count);
        evaluator.gad(point, s, self.v.view_mut().subcols_mut(first, count));
    }
}
