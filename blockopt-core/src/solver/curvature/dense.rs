//! A dense approximation H of the inverse Hessian.

use faer::linalg::matmul::triangular::{BlockStructure, matmul};
use faer::{Accum, MatMut, MatRef, Par};

use super::BlockUpdate;
use crate::linalg::Matrix;

/// Only the lower triangle is used, which keeps H exactly symmetric.
pub(crate) struct DenseInverse {
    lower: Matrix,
    h_v: Matrix,
}

impl DenseInverse {
    pub fn zeros(n: usize) -> Self {
        Self { lower: Matrix::zeros(n, n), h_v: Matrix::default() }
    }

    pub fn lower_mut(&mut self) -> &mut Matrix {
        &mut self.lower
    }

    /// H = I / `curvature`.
    pub fn reset(&mut self, curvature: f64) {
        for j in 0..self.lower.cols() {
            let below = &mut self.lower.col_mut(j)[j..];
            below.fill(0.0);
            below[0] = 1.0 / curvature;
        }
    }

    /// out = H x.
    pub fn apply(&self, x: MatRef<'_, f64>, out: &mut Matrix) {
        apply_lower(self.lower.view(), x, out.reshape(x.nrows(), x.ncols()));
    }

    /// Makes H v = u, as far as the update can.
    pub fn update(&mut self, update: &mut BlockUpdate, u: MatRef<'_, f64>, v: MatRef<'_, f64>) {
        use BlockStructure::{Rectangular, TriangularLower};
        apply_lower(self.lower.view(), v, self.h_v.reshape(v.nrows(), v.ncols()));
        if let Some((left, right)) = update.correction(u, v, self.h_v.view()) {
            let (h, right) = (self.lower.view_mut(), right.transpose());
            matmul(
                h,
                TriangularLower,
                Accum::Add,
                left,
                Rectangular,
                right,
                Rectangular,
                1.0,
                Par::Seq,
            );
        }
    }
}

fn apply_lower(lower: MatRef<'_, f64>, x: MatRef<'_, f64>, mut out: MatMut<'_, f64>) {
    use BlockStructure::{Rectangular, StrictTriangularUpper, TriangularLower};
    for (half, shape, accumulate) in [
        (lower, TriangularLower, Accum::Replace),
        (lower.transpose(), StrictTriangularUpper, Accum::Add),
    ] {
        matmul(out.as_mut(), Rectangular, accumulate, half, shape, x, Rectangular, 1.0, Par::Seq);
    }
}
