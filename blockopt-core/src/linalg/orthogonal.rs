//! Thin QR, one column at a time, so that a dependent column can be dropped or replaced.

use faer::MatRef;

use super::{Matrix, add_product, all_finite, column, column_mut, divide, multiply, norm};

/// Orthonormal columns, built by Gram-Schmidt with reorthogonalisation.
#[derive(Default)]
pub(crate) struct Basis {
    columns: Matrix,
    len: usize,
    remainder: Vec<f64>,
    coefficients: Vec<f64>,
    correction: Vec<f64>,
}

impl Basis {
    /// Empties the basis, and makes room for `capacity` columns of `n` entries.
    pub fn clear(&mut self, n: usize, capacity: usize) {
        self.columns.reshape(n, capacity.min(n));
        self.len = 0;
        self.remainder.resize(n, 0.0);
        self.coefficients.resize(capacity, 0.0);
        self.correction.resize(capacity, 0.0);
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn is_full(&self) -> bool {
        self.len == self.columns.cols()
    }

    pub fn view(&self) -> MatRef<'_, f64> {
        self.columns.view().subcols(0, self.len)
    }

    /// The columns one after another, for a caller that keeps them orthonormal.
    pub fn entries_mut(&mut self) -> &mut [f64] {
        let count = self.len * self.columns.rows();
        &mut self.columns.entries_mut()[..count]
    }

    pub fn col(&self, j: usize) -> &[f64] {
        self.columns.col(j)
    }

    /// Appends the part of `v` outside the basis, if that is more than `cutoff` times ‖v‖.
    ///
    /// Returns the new column of R: the coefficients on the earlier columns, and the diagonal.
    pub fn push(&mut self, v: &[f64], cutoff: f64) -> Option<(&[f64], f64)> {
        if self.is_full() {
            return None;
        }
        let length = self.project_out(v, cutoff)?;
        divide(&mut self.remainder, length);
        self.columns.col_mut(self.len).copy_from_slice(&self.remainder);
        self.len += 1;
        Some((&self.coefficients[..self.len - 1], length))
    }

    /// The part of `v` outside the basis, if that is more than `cutoff` times ‖v‖.
    pub fn complement(&mut self, v: &[f64], cutoff: f64) -> Option<&[f64]> {
        self.project_out(v, cutoff).map(|_| &self.remainder[..])
    }

    fn project_out(&mut self, v: &[f64], cutoff: f64) -> Option<f64> {
        if !all_finite(v) {
            return None;
        }
        self.remainder.copy_from_slice(v);
        self.coefficients.fill(0.0);
        let basis = self.columns.view().subcols(0, self.len);
        let correction = &mut self.correction[..self.len];
        // One pass loses orthogonality on nearly dependent columns; a second restores it.
        for _ in 0..2 {
            multiply(column_mut(correction), basis.transpose(), column(&self.remainder));
            add_product(column_mut(&mut self.remainder), -1.0, basis, column(correction));
            self.coefficients.iter_mut().zip(&*correction).for_each(|(sum, c)| *sum += c);
        }
        let length = norm(&self.remainder);
        let floor = cutoff.max(16.0 * f64::EPSILON) * norm(v);
        (length > floor && length.is_normal()).then_some(length)
    }
}
