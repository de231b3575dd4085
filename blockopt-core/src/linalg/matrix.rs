//! A matrix that changes shape without allocating.

use faer::{MatMut, MatRef};

const ALIGNMENT: usize = 64;
const PADDING: usize = ALIGNMENT / size_of::<f64>();

/// A contiguous column-major matrix that starts on a 64-byte boundary.
#[derive(Default)]
pub(crate) struct Matrix {
    storage: Vec<f64>,
    start: usize,
    rows: usize,
    cols: usize,
}

impl Matrix {
    pub fn zeros(rows: usize, cols: usize) -> Self {
        let mut matrix = Self::default();
        matrix.reshape(rows, cols);
        matrix
    }

    /// Sets the shape. The entries are left over from earlier use, for the caller to overwrite.
    pub fn reshape(&mut self, rows: usize, cols: usize) -> MatMut<'_, f64> {
        if self.storage.len() < rows * cols + PADDING {
            self.storage = vec![0.0; rows * cols + PADDING];
            self.start = self.storage.as_ptr().addr().wrapping_neg() % ALIGNMENT / size_of::<f64>();
        }
        (self.rows, self.cols) = (rows, cols);
        self.view_mut()
    }

    pub fn assign(&mut self, source: MatRef<'_, f64>) {
        self.reshape(source.nrows(), source.ncols()).copy_from(source);
    }

    pub fn assign_product(&mut self, a: MatRef<'_, f64>, b: MatRef<'_, f64>) {
        super::multiply(self.reshape(a.nrows(), b.ncols()), a, b);
    }

    /// Becomes the symmetric part of aᵀb.
    pub fn assign_symmetric_product(&mut self, a: MatRef<'_, f64>, b: MatRef<'_, f64>) {
        self.assign_product(a.transpose(), b);
        let mut product = self.view_mut();
        for j in 0..product.ncols() {
            for i in 0..j {
                let mean = 0.5 * product[(i, j)] + 0.5 * product[(j, i)];
                product[(i, j)] = mean;
                product[(j, i)] = mean;
            }
        }
    }

    /// Keeps the first `cols` columns.
    pub fn truncate(&mut self, cols: usize) {
        self.cols = self.cols.min(cols);
    }

    pub fn rows(&self) -> usize {
        self.rows
    }

    pub fn cols(&self) -> usize {
        self.cols
    }

    pub fn entries(&self) -> &[f64] {
        &self.storage[self.start..][..self.rows * self.cols]
    }

    pub fn entries_mut(&mut self) -> &mut [f64] {
        &mut self.storage[self.start..][..self.rows * self.cols]
    }

    pub fn col(&self, j: usize) -> &[f64] {
        &self.entries()[j * self.rows..][..self.rows]
    }

    pub fn col_mut(&mut self, j: usize) -> &mut [f64] {
        let rows = self.rows;
        &mut self.entries_mut()[j * rows..][..rows]
    }

    pub fn view(&self) -> MatRef<'_, f64> {
        MatRef::from_column_major_slice(self.entries(), self.rows, self.cols)
    }

    pub fn view_mut(&mut self) -> MatMut<'_, f64> {
        let (rows, cols) = (self.rows, self.cols);
        MatMut::from_column_major_slice_mut(self.entries_mut(), rows, cols)
    }
}
