//! Sparse normal equations, with a general sparse factor.
//!
//! One long row would fill JᵀJ. So a few such rows are left out, and come back by the
//! Sherman-Morrison-Woodbury formula.

use super::{Linear, Normal, SPARSE_FLOOR};
use crate::Jacobian;
use crate::linalg::{
    DenseCholesky, Matrix, Shift, SparseCholesky, SparseSymmetric, add_scaled, dot, mask,
};

/// The most entries of a factor: 8 GiB.
const MOST_ENTRIES: usize = 1 << 30;
const MOST_LONG_ROWS: usize = 200;
/// The formula loses as many digits as the rest is close to singular, so that is damped more.
const FLOOR_BESIDE_LONG_ROWS: f64 = 1e-10;

pub(super) struct Sparse {
    matrix: SparseSymmetric,
    factor: SparseCholesky,
    /// For each column in turn, where each of its entries lies in J, and where that row begins.
    members: Vec<[u32; 2]>,
    column_starts: Vec<usize>,
    sums: Vec<f64>,
    long_rows: Vec<usize>,
    /// Those rows A as columns, M⁻¹Aᵀ for the rest M, and the factor of I + A M⁻¹Aᵀ.
    long: Matrix,
    solved: Matrix,
    capacitance: DenseCholesky,
}

impl Sparse {
    pub fn plan(jacobian: &Jacobian) -> Option<Self> {
        let ((starts, columns), n) = (jacobian.pattern(), jacobian.columns());
        u32::try_from(columns.len()).ok()?;
        let is_long = |row: &usize| jacobian.span(*row).len().pow(2) > 100_000 + 8 * columns.len();
        let mut long_rows = Vec::from_iter((0..jacobian.rows()).filter(is_long));
        if long_rows.len() > MOST_LONG_ROWS {
            long_rows.clear();
        }
        let rows = || (0..jacobian.rows()).filter(|row| long_rows.binary_search(row).is_err());
        let mut column_starts = vec![0; n + 2];
        rows()
            .flat_map(|row| jacobian.slices(row).0)
            .for_each(|&j| column_starts[j as usize + 2] += 1);
        (2..n + 2).for_each(|j| column_starts[j] += column_starts[j - 1]);
        let mut members = vec![[0; 2]; column_starts[n + 1]];
        for row in rows() {
            for at in jacobian.span(row) {
                let next = &mut column_starts[columns[at] as usize + 1];
                members[*next] = [at as u32, starts[row] as u32];
                *next += 1;
            }
        }
        let (mut row_starts, mut lower, mut met) = (vec![0], Vec::new(), vec![usize::MAX; n]);
        for i in 0..n {
            let first = lower.len();
            for &[at, start] in &members[column_starts[i]..column_starts[i + 1]] {
                let before = columns[start as usize..at as usize].iter();
                lower.extend(before.filter(|&&j| std::mem::replace(&mut met[j as usize], i) != i));
            }
            lower[first..].sort_unstable();
            lower.push(i as u32);
            row_starts
                .push(u32::try_from(lower.len()).ok().filter(|_| lower.len() < MOST_ENTRIES / 4)?);
        }
        let matrix = SparseSymmetric { row_starts, values: vec![0.0; lower.len()], columns: lower };
        let factor = SparseCholesky::plan(&matrix, MOST_ENTRIES)?;
        let (long, solved, capacitance) = Default::default();
        Some(Self {
            matrix,
            factor,
            members,
            column_starts,
            sums: vec![0.0; n],
            long_rows,
            long,
            solved,
            capacitance,
        })
    }
}

impl Normal for Sparse {
    /// Gustavson's product, a row at a time.
    fn assemble(&mut self, jacobian: &Jacobian) {
        let (columns, entries) = (jacobian.pattern().1, jacobian.entries());
        for (i, span) in self.column_starts.windows(2).take(self.sums.len()).enumerate() {
            for &[at, start] in &self.members[span[0]..span[1]] {
                let (own, before) = (entries[at as usize], start as usize..=at as usize);
                for (&j, entry) in columns[before.clone()].iter().zip(&entries[before]) {
                    self.sums[j as usize] += own * entry;
                }
            }
            for k in self.matrix.span(i) {
                self.matrix.values[k] =
                    std::mem::take(&mut self.sums[self.matrix.columns[k] as usize]);
            }
        }
        self.long.reshape(self.sums.len(), self.long_rows.len()).fill(0.0);
        for (k, &row) in self.long_rows.iter().enumerate() {
            jacobian.row(row).for_each(|(j, entry)| self.long.col_mut(k)[j] = entry);
        }
    }

    fn diagonal(&self, out: &mut [f64]) {
        self.matrix.diagonal(out);
        for k in 0..self.long.cols() {
            out.iter_mut().zip(self.long.col(k)).for_each(|(out, entry)| *out += entry * entry);
        }
    }

    fn factor(&mut self, _: Linear<'_>, shift: Shift<'_>) -> bool {
        let (is_factored, count) = (self.factor.factor(&self.matrix, shift), self.long.cols());
        if !is_factored || count == 0 {
            return is_factored;
        }
        self.solved.assign(self.long.view());
        for k in 0..count {
            mask(self.solved.col_mut(k), shift.pinned);
            self.factor.solve(self.solved.col_mut(k));
        }
        let mut products = Matrix::default();
        products.assign_symmetric_product(self.long.view(), self.solved.view());
        self.capacitance
            .factor(&products, Shift { sigma: 1.0, scale: &vec![1.0; count], pinned: &[] })
    }

    fn solve(&mut self, v: &mut [f64]) {
        let mut shares = Vec::from_iter((0..self.long.cols()).map(|k| dot(self.solved.col(k), v)));
        self.factor.solve(v);
        if !shares.is_empty() {
            self.capacitance.solve(&mut shares);
            shares
                .iter()
                .enumerate()
                .for_each(|(k, share)| add_scaled(v, -share, self.solved.col(k)));
        }
    }

    fn floor(&self) -> f64 {
        if self.long_rows.is_empty() { SPARSE_FLOOR } else { FLOOR_BESIDE_LONG_ROWS }
    }
}
