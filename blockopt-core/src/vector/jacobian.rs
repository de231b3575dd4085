//! A Jacobian by rows, dense or sparse.

use std::any::Any;
use std::fmt;
use std::sync::atomic::{AtomicU64, Ordering};

use faer::MatRef;

use crate::linalg::{all_finite, column, column_mut, multiply};

/// The derivatives of m outputs by n variables, which
/// [`VectorFunction::jacobian`](crate::VectorFunction::jacobian) fills in.
///
/// Write all entries through [`dense`](Self::dense). For a sparse one, call [`clear`](Self::clear)
/// and then [`push_row`](Self::push_row) for each output.
#[derive(Default)]
#[non_exhaustive]
pub struct Jacobian {
    rows: usize,
    columns: usize,
    /// Where each row begins in `indices` and `entries`, and where the last ends. Empty if dense.
    starts: Vec<usize>,
    /// The column of each entry, ascending within a row. If dense, one row of them serves all.
    indices: Vec<u32>,
    entries: Vec<f64>,
    /// A column that was pushed though it is out of range.
    stray_column: Option<usize>,
    /// Two sparse matrices with one stamp have one pattern, which spares copying and comparing it.
    stamp: Option<u64>,
    /// What the function has learnt of its structure, and keeps from call to call.
    pub(crate) plan: Option<Box<dyn Any + Send + Sync>>,
}

impl Jacobian {
    /// One with no rows and no columns.
    pub fn new() -> Self {
        Self::default()
    }

    /// Makes it a dense matrix of zeros, and returns the entries, row-major.
    pub fn dense(&mut self, rows: usize, columns: usize) -> &mut [f64] {
        self.entries.clear();
        self.overwrite_dense(rows, columns)
    }

    /// Makes it a sparse matrix with no rows yet.
    pub fn clear(&mut self, columns: usize) {
        (self.rows, self.columns, self.stray_column) = (0, columns, None);
        self.stamp = None;
        self.starts.clear();
        self.starts.push(0);
        self.indices.clear();
        self.entries.clear();
    }

    /// Adds a row from pairs of a column and its entry, in any order. Those of one column add up.
    ///
    /// A solver refuses a Jacobian that was given a column out of range.
    pub fn push_row(&mut self, row: impl IntoIterator<Item = (usize, f64)>) {
        self.stamp = None;
        self.make_sparse();
        let first = self.entries.len();
        for (column, entry) in row {
            match u32::try_from(column) {
                Ok(index) if column < self.columns => {
                    self.indices.push(index);
                    self.entries.push(entry);
                }
                _ => self.stray_column = Some(column),
            }
        }
        if !self.indices[first..].is_sorted_by(|a, b| a < b) {
            let mut pairs =
                Vec::from_iter(self.indices.drain(first..).zip(self.entries.drain(first..)));
            pairs.sort_by_key(|pair| pair.0);
            for run in pairs.chunk_by(|a, b| a.0 == b.0) {
                self.indices.push(run[0].0);
                self.entries.push(run.iter().map(|pair| pair.1).sum());
            }
        }
        self.starts.push(self.entries.len());
        self.rows += 1;
    }

    /// The number of outputs, m.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The number of variables, n.
    pub fn columns(&self) -> usize {
        self.columns
    }

    /// The stored entries of a row, each with its column, in ascending order.
    ///
    /// # Panics
    /// If there is no such row.
    #[track_caller]
    pub fn row(&self, row: usize) -> impl ExactSizeIterator<Item = (usize, f64)> + Clone {
        assert!(row < self.rows, "there is no row {row} among {}", self.rows);
        let (columns, entries) = self.slices(row);
        columns.iter().zip(entries).map(|(&column, &entry)| (column as usize, entry))
    }

    /// All m × n entries, row-major.
    pub fn to_dense(&self) -> Vec<f64> {
        let mut matrix = vec![0.0; self.rows * self.columns];
        for i in 0..self.rows {
            self.row(i).for_each(|(j, entry)| matrix[i * self.columns + j] = entry);
        }
        matrix
    }
}

impl Jacobian {
    pub(crate) fn is_dense(&self) -> bool {
        self.starts.is_empty()
    }

    pub(crate) fn stamp(&self) -> Option<u64> {
        self.stamp
    }

    /// One that no pattern has yet.
    pub(crate) fn fresh_stamp() -> u64 {
        static STAMPS: AtomicU64 = AtomicU64::new(0);
        STAMPS.fetch_add(1, Ordering::Relaxed)
    }

    /// As [`dense`](Self::dense), for a caller that writes every entry.
    pub(crate) fn overwrite_dense(&mut self, rows: usize, columns: usize) -> &mut [f64] {
        (self.rows, self.columns, self.stray_column) = (rows, columns, None);
        self.stamp = None;
        self.starts.clear();
        self.indices.clear();
        self.indices.extend((0..).take(columns));
        self.entries.resize(rows * columns, 0.0);
        &mut self.entries
    }

    /// Gives it this pattern, and returns the entries for the caller to write.
    pub(crate) fn overwrite_sparse(
        &mut self,
        columns: usize,
        starts: &[usize],
        indices: &[u32],
        stamp: Option<u64>,
    ) -> &mut [f64] {
        self.stamp = stamp;
        (self.rows, self.columns, self.stray_column) = (starts.len() - 1, columns, None);
        starts.clone_into(&mut self.starts);
        indices.clone_into(&mut self.indices);
        self.entries.resize(indices.len(), 0.0);
        &mut self.entries
    }

    /// Stores the column of every entry, so that [`pattern`](Self::pattern) has them.
    pub(crate) fn make_sparse(&mut self) {
        if self.is_dense() {
            self.indices = self.indices.repeat(self.rows);
            self.starts.extend((0..=self.rows).map(|row| row * self.columns));
        }
    }

    /// Where each row starts, and the column of each entry. Only a sparse matrix has them.
    pub(crate) fn pattern(&self) -> (&[usize], &[u32]) {
        debug_assert!(!self.is_dense());
        (&self.starts, &self.indices)
    }

    /// The stored entries, row after row.
    pub(crate) fn entries(&self) -> &[f64] {
        &self.entries
    }

    pub(crate) fn entries_mut(&mut self) -> &mut [f64] {
        &mut self.entries
    }

    /// Where a row lies in [`entries`](Self::entries).
    #[inline]
    pub(crate) fn span(&self, row: usize) -> std::ops::Range<usize> {
        match self.is_dense() {
            true => row * self.columns..(row + 1) * self.columns,
            false => self.starts[row]..self.starts[row + 1],
        }
    }

    /// The columns and the entries of a row.
    #[inline]
    pub(crate) fn slices(&self, row: usize) -> (&[u32], &[f64]) {
        let span = self.span(row);
        let columns = if self.is_dense() { &self.indices } else { &self.indices[span.clone()] };
        (columns, &self.entries[span])
    }

    pub(crate) fn has_shape(&self, rows: usize, columns: usize) -> bool {
        self.misfit(rows, columns).is_none()
    }

    /// What keeps it from being the Jacobian of so many outputs and variables.
    pub(crate) fn misfit(&self, rows: usize, columns: usize) -> Option<String> {
        if (self.rows, self.columns) != (rows, columns) {
            return Some(format!(
                "the Jacobian is {} × {}, but there are {rows} outputs and {columns} variables",
                self.rows, self.columns
            ));
        }
        let column = self.stray_column?;
        Some(format!("the Jacobian has an entry in column {column}, but only {columns} columns"))
    }

    /// The row, the column and the value of the first entry that is NaN or infinite.
    pub(crate) fn first_non_finite(&self) -> Option<(usize, usize, f64)> {
        if all_finite(&self.entries) {
            return None;
        }
        (0..self.rows).find_map(|i| {
            self.row(i).find(|(_, entry)| !entry.is_finite()).map(|(j, entry)| (i, j, entry))
        })
    }

    /// The matrix, if faer multiplies by it faster than a plain loop.
    fn large_and_dense(&self) -> Option<MatRef<'_, f64>> {
        (self.is_dense() && self.columns >= 8)
            .then(|| MatRef::from_row_major_slice(&self.entries, self.rows, self.columns))
    }

    /// Takes over what the function has learnt while it filled `other`.
    pub(crate) fn take_plan(&mut self, other: &mut Self) {
        self.plan = other.plan.take().or(self.plan.take());
    }

    /// `product` = J `v`.
    pub(crate) fn times(&self, v: &[f64], product: &mut [f64]) {
        if let Some(matrix) = self.large_and_dense() {
            return multiply(column_mut(product), matrix, column(v));
        }
        for (i, product) in product.iter_mut().enumerate() {
            let (columns, entries) = self.slices(i);
            *product = columns.iter().zip(entries).map(|(&j, entry)| entry * v[j as usize]).sum();
        }
    }

    /// `product` = Jᵀ `w`.
    pub(crate) fn transpose_times(&self, w: &[f64], product: &mut [f64]) {
        if let Some(matrix) = self.large_and_dense() {
            return multiply(column_mut(product), matrix.transpose(), column(w));
        }
        match if self.is_dense() { self.columns } else { 0 } {
            1 => return add_rows::<1>(&self.entries, w, product),
            2 => return add_rows::<2>(&self.entries, w, product),
            3 => return add_rows::<3>(&self.entries, w, product),
            4 => return add_rows::<4>(&self.entries, w, product),
            5 => return add_rows::<5>(&self.entries, w, product),
            6 => return add_rows::<6>(&self.entries, w, product),
            7 => return add_rows::<7>(&self.entries, w, product),
            _ => product.fill(0.0),
        }
        for (i, weight) in w.iter().enumerate() {
            let (columns, entries) = self.slices(i);
            columns
                .iter()
                .zip(entries)
                .for_each(|(&j, entry)| product[j as usize] += entry * weight);
        }
    }

    /// Adds the pattern of JᵀJ. Returns false if that is dense.
    pub(crate) fn add_squares(&self, pattern: &mut crate::Sparsity) -> bool {
        if self.is_dense() {
            pattern.give_up();
        }
        (0..self.rows).all(|row| {
            pattern.add_block(&Vec::from_iter(self.row(row).map(|(column, _)| column)));
            !pattern.is_dense()
        })
    }

    /// Puts the rows of `other`, which has as many columns, below its own.
    pub(crate) fn append(&mut self, other: &Self) {
        self.stamp = None;
        self.stray_column = self.stray_column.or(other.stray_column);
        if self.is_dense() && other.is_dense() {
            self.entries.extend(&other.entries);
        } else {
            self.make_sparse();
            for row in 0..other.rows {
                let (columns, entries) = other.slices(row);
                self.indices.extend(columns);
                self.entries.extend(entries);
                self.starts.push(self.entries.len());
            }
        }
        self.rows += other.rows;
    }
}

/// The weighted sum of rows so short that it stays in registers.
fn add_rows<const N: usize>(entries: &[f64], weights: &[f64], sum: &mut [f64]) {
    let add = |sum: [f64; N], (row, weight): (&[f64; N], &f64)| {
        std::array::from_fn(|j| sum[j] + row[j] * weight)
    };
    sum.copy_from_slice(&entries.as_chunks().0.iter().zip(weights).fold([0.0; N], add));
}

impl fmt::Debug for Jacobian {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries((0..self.rows).map(|row| Vec::from_iter(self.row(row)))).finish()
    }
}
