//! The sparse sample: one direction for each colour of the pattern, and one more to check it.

use rand::RngExt;

use super::colouring::Colouring;
use super::{Generator, Hessian, Site, Stored};
use crate::Sparsity;
use crate::linalg::{Effort, Shift, SparseCholesky, SparseSymmetric, all_finite, dot};

pub(crate) struct SparseHessian {
    matrix: SparseSymmetric,
    colouring: Colouring,
    cholesky: SparseCholesky,
    /// The random numbers behind the witness.
    draws: Vec<f64>,
    /// A random direction, the pattern's prediction of its product, and the size of its terms.
    witness: Vec<f64>,
    predicted: Vec<f64>,
    magnitudes: Vec<f64>,
}

impl SparseHessian {
    /// Returns `None` if the factor would fill in too far.
    pub fn plan(matrix: SparseSymmetric, random: &mut Generator) -> Option<Self> {
        let n = matrix.size();
        let cholesky = SparseCholesky::plan(&matrix, (200 * n).max(1 << 24))?;
        Some(Self {
            colouring: Colouring::of(&matrix),
            witness: vec![0.0; n],
            draws: (0..n).map(|_| random.random_range(1.0..2.0)).collect(),
            predicted: vec![0.0; n],
            magnitudes: vec![0.0; n],
            cholesky,
            matrix,
        })
    }

    pub fn add_entries(&self, pattern: &mut Sparsity) {
        self.matrix.off_diagonal().for_each(|(i, j)| pattern.add(i, j));
    }

    /// Reads the entries whose colours, from `first` on, were the lanes of the last block.
    fn read_block(&mut self, site: &Site<'_, '_>, first: usize, width: usize) {
        let products = site.products();
        for i in 0..self.matrix.size() {
            for k in self.matrix.span(i) {
                let (row, column) = self.colouring.readable(i, self.matrix.columns[k] as usize);
                let lane = (self.colouring.colours[column] as usize).wrapping_sub(first);
                if lane < width {
                    let product = products[row * width + lane];
                    self.matrix.values[k] =
                        if site.block.exact { product } else { product / site.weight(column) };
                }
            }
        }
    }

    /// Whether the matrix reproduces the last lane of the last block, which is the witness's.
    fn explains_witness(&mut self, site: &Site<'_, '_>, width: usize) -> bool {
        let tolerance = if site.block.exact { 1e-6 } else { 1e-3 };
        let observed = || site.products().chunks_exact(width).map(|row| row[width - 1]);
        for i in 0..self.witness.len() {
            self.witness[i] = self.witness_entry(site, i);
        }
        self.matrix.multiply(&self.witness, &mut self.predicted);
        let near = |(y, predicted): (f64, &f64)| (y - predicted).abs() <= tolerance * y.abs();
        if observed().zip(&self.predicted).all(near) {
            return true;
        }
        // Terms that cancel leave their rounding errors behind.
        self.matrix.sum_rows(&self.witness, &mut self.magnitudes, f64::abs);
        let floor = tolerance * (dot(&self.magnitudes, &self.magnitudes)).sqrt();
        !observed().enumerate().any(|(i, y)| {
            let error = (y - self.predicted[i]).abs();
            error > tolerance * (self.magnitudes[i] + floor) && site.bounds.width(i) > 0.0
        })
    }

    /// Scales the witness for differences, which cannot move a fixed variable.
    fn witness_entry(&self, site: &Site<'_, '_>, i: usize) -> f64 {
        if site.bounds.width(i) > 0.0 { self.draws[i] * site.weight(i) } else { 0.0 }
    }
}

impl Hessian for SparseHessian {
    fn directions(&self) -> usize {
        self.colouring.count + 1
    }

    fn stored(&mut self) -> Stored<'_> {
        Stored::Sparse(&mut self.matrix)
    }

    fn effort(&self) -> Effort {
        let Effort { factor, solve } = self.cholesky.effort();
        Effort { factor: factor + 10.0 * self.matrix.values.len() as f64, solve }
    }

    fn sample(&mut self, site: &mut Site<'_, '_>) -> bool {
        let (total, lanes) = (self.directions(), site.block.lanes);
        let mut width = 0;
        for first in (0..total).step_by(lanes) {
            width = lanes.min(total - first);
            site.multiply(width, |site, s| {
                let rows = s.chunks_exact_mut(width).zip(&self.colouring.colours);
                for (i, (row, &colour)) in rows.enumerate() {
                    if let Some(entry) = row.get_mut((colour as usize).wrapping_sub(first)) {
                        *entry = site.weight(i);
                    }
                    if first + width == total {
                        row[width - 1] = self.witness_entry(site, i);
                    }
                }
            });
            self.read_block(site, first, width);
        }
        if !all_finite(&self.matrix.values) {
            self.matrix.values.iter_mut().filter(|v| !v.is_finite()).for_each(|v| *v = 0.0);
            return true;
        }
        self.explains_witness(site, width)
    }

    fn diagonal(&self, out: &mut [f64]) {
        self.matrix.diagonal(out);
    }

    fn magnitudes(&self, v: &[f64], out: &mut [f64]) {
        self.matrix.sum_rows(v, out, f64::abs);
    }

    fn multiply(&self, v: &[f64], out: &mut [f64]) {
        self.matrix.multiply(v, out);
    }

    fn factor(&mut self, shift: Shift<'_>) -> bool {
        self.cholesky.factor(&self.matrix, shift)
    }

    fn solve(&mut self, v: &mut [f64]) {
        self.cholesky.solve(v);
    }
}
