//! The dense sample: the Hessian along every unit vector.

use super::{Hessian, Site, Stored};
use crate::Sparsity;
use crate::linalg::{DenseCholesky, Effort, Matrix, Shift, dot};

pub(crate) struct DenseHessian {
    variables: usize,
    matrix: Matrix,
    cholesky: DenseCholesky,
}

impl DenseHessian {
    /// Nothing is allocated before the first sample, which an easy problem never takes.
    pub fn new(variables: usize) -> Self {
        Self { variables, matrix: Matrix::default(), cholesky: DenseCholesky::default() }
    }

    pub fn is_sampled(&self) -> bool {
        self.matrix.cols() > 0
    }

    /// Adds the entries of the last sample that are not zero.
    pub fn add_nonzeros(&self, pattern: &mut Sparsity) {
        for j in 0..self.matrix.cols() {
            if pattern.is_dense() {
                return;
            }
            let below = self.matrix.col(j).iter().enumerate().skip(j + 1);
            below.filter(|(_, value)| **value != 0.0).for_each(|(i, _)| pattern.add(i, j));
        }
    }

    /// Averages mirrored entries. One that is not finite gives way to the other, or to zero.
    fn symmetrise(&mut self) {
        let (n, entries) = (self.variables, self.matrix.entries_mut());
        for j in 0..n {
            for i in j..n {
                let (a, b) = (entries[j * n + i], entries[i * n + j]);
                let choices = [0.5 * a + 0.5 * b, a, b];
                let entry = choices.into_iter().find(|entry| entry.is_finite()).unwrap_or(0.0);
                (entries[j * n + i], entries[i * n + j]) = (entry, entry);
            }
        }
    }
}

impl Hessian for DenseHessian {
    fn directions(&self) -> usize {
        self.variables
    }

    fn stored(&mut self) -> Stored<'_> {
        Stored::Dense(&mut self.matrix)
    }

    fn effort(&self) -> Effort {
        DenseCholesky::effort(self.variables)
    }

    fn sample(&mut self, site: &mut Site<'_, '_>) -> bool {
        let (n, lanes) = (self.variables, site.block.lanes);
        self.matrix.reshape(n, n);
        for first in (0..n).step_by(lanes) {
            let width = lanes.min(n - first);
            site.multiply(width, |site, s| {
                (0..width).for_each(|k| s[(first + k) * width + k] = site.weight(first + k));
            });
            for k in 0..width {
                let unweight = 1.0 / site.weight(first + k);
                let rows = site.products().chunks_exact(width);
                let column = self.matrix.col_mut(first + k);
                column.iter_mut().zip(rows).for_each(|(entry, row)| *entry = row[k] * unweight);
            }
        }
        self.symmetrise();
        true
    }

    fn diagonal(&self, out: &mut [f64]) {
        out.iter_mut().enumerate().for_each(|(i, out)| *out = self.matrix.col(i)[i]);
    }

    fn magnitudes(&self, v: &[f64], out: &mut [f64]) {
        for (i, out) in out.iter_mut().enumerate() {
            *out = crate::linalg::sum_over(self.matrix.col(i), v, |h, v| h.abs() * v);
        }
    }

    fn multiply(&self, v: &[f64], out: &mut [f64]) {
        out.iter_mut().enumerate().for_each(|(i, out)| *out = dot(self.matrix.col(i), v));
    }

    fn factor(&mut self, shift: Shift<'_>) -> bool {
        self.cholesky.factor(&self.matrix, shift)
    }

    fn solve(&mut self, v: &mut [f64]) {
        self.cholesky.solve(v);
    }
}
