//! L D Lᵀ inside the envelope of a matrix, which suits bands and bands with dense last rows.

use super::{Effort, Shift};
use crate::linalg::{SparseSymmetric, add_scaled, combine, dot};

pub(crate) struct EnvelopeCholesky {
    /// Row i of L runs without gaps up to the diagonal, which is 1 and not stored.
    row_starts: Vec<usize>,
    lower: Vec<f64>,
    inverse_pivots: Vec<f64>,
    is_tridiagonal: bool,
}

fn width(pattern: &SparseSymmetric, i: usize) -> usize {
    i - pattern.columns[pattern.span(i).start] as usize
}

impl EnvelopeCholesky {
    pub fn entries(pattern: &SparseSymmetric) -> usize {
        (0..pattern.size()).map(|i| width(pattern, i) + 1).sum()
    }

    pub fn plan(pattern: &SparseSymmetric) -> Self {
        let n = pattern.size();
        let mut row_starts = vec![0; n + 1];
        for i in 0..n {
            row_starts[i + 1] = row_starts[i] + width(pattern, i);
        }
        let is_tridiagonal = (1..n).all(|i| width(pattern, i) == 1);
        Self {
            is_tridiagonal,
            lower: vec![0.0; row_starts[n]],
            row_starts,
            inverse_pivots: vec![0.0; n],
        }
    }

    pub fn effort(&self) -> Effort {
        let (n, entries) = (self.inverse_pivots.len() as f64, self.lower.len() as f64);
        Effort {
            factor: 20.0 * n + entries * (10.0 + entries / n),
            solve: if self.is_tridiagonal { 10.0 * n } else { 16.0 * n + 4.0 * entries },
        }
    }

    pub fn factor(&mut self, matrix: &SparseSymmetric, shift: Shift<'_>) -> bool {
        self.lower.fill(0.0);
        for i in 0..matrix.size() {
            let (above, row) =
                self.lower[..self.row_starts[i + 1]].split_at_mut(self.row_starts[i]);
            let (first, span) = (i - row.len(), matrix.span(i));
            for k in span.start..span.end - 1 {
                let j = matrix.columns[k] as usize;
                row[j - first] = shift.off_diagonal(i, j, matrix.values[k]);
            }
            // The row of L D first, and then that of L.
            for k in 1..row.len() {
                let other = &above[self.row_starts[first + k]..self.row_starts[first + k + 1]];
                let shared = k.min(other.len());
                row[k] -= dot(&row[k - shared..k], &other[other.len() - shared..]);
            }
            let mut pivot = shift.diagonal(i, matrix.values[span.end - 1]);
            for (entry, inverse) in row.iter_mut().zip(&self.inverse_pivots[first..i]) {
                let scaled = *entry * inverse;
                pivot -= scaled * *entry;
                *entry = scaled;
            }
            if !(f64::MIN_POSITIVE..f64::INFINITY).contains(&pivot) {
                return false;
            }
            self.inverse_pivots[i] = 1.0 / pivot;
        }
        true
    }

    /// Each row waits for its neighbour, which therefore passes through a register and not memory.
    pub fn solve(&self, v: &mut [f64]) {
        if self.is_tridiagonal {
            return self.solve_tridiagonal(v);
        }
        let rows =
            || self.row_starts.windows(2).map(|span| self.lower[span[0]..span[1]].split_last());
        let mut solved = 0.0;
        for (i, row) in rows().enumerate() {
            solved = match row {
                None => v[i],
                Some((near, [])) => v[i] - near * solved,
                Some((near, far)) => v[i] - dot(far, &v[i - 1 - far.len()..i - 1]) - near * solved,
            };
            v[i] = solved;
        }
        combine(v, &self.inverse_pivots, &self.inverse_pivots, |v, inverse, _| v * inverse);
        let mut owed = 0.0;
        for (i, row) in rows().enumerate().rev() {
            let solved = v[i] - owed;
            v[i] = solved;
            owed = row.map_or(0.0, |(near, _)| near * solved);
            if let Some((_, far)) = row.filter(|(_, far)| !far.is_empty()) {
                add_scaled(&mut v[i - 1 - far.len()..i - 1], -solved, far);
            }
        }
    }

    /// Takes two rows at a time, and so waits half as often.
    fn solve_tridiagonal(&self, v: &mut [f64]) {
        let Some((first, rest)) = v.split_first_mut() else { return };
        let ((pairs, odd), (links, odd_link)) = (rest.as_chunks_mut(), self.lower.as_chunks());
        let mut solved = *first;
        for ([a, b], &[p, q]) in pairs.iter_mut().zip(links) {
            (*a, *b) = two_rows([*a, *b], [p, q], solved);
            solved = *b;
        }
        odd.iter_mut().zip(odd_link).for_each(|(v, link)| *v -= link * solved);
        combine(v, &self.inverse_pivots, &self.inverse_pivots, |v, inverse, _| v * inverse);
        let Some((last, rest)) = v.split_last_mut() else { return };
        let ((odd, pairs), (odd_link, links)) = (rest.as_rchunks_mut(), self.lower.as_rchunks());
        solved = *last;
        for ([b, a], &[q, p]) in pairs.iter_mut().zip(links).rev() {
            (*a, *b) = two_rows([*a, *b], [p, q], solved);
            solved = *b;
        }
        odd.iter_mut().zip(odd_link).for_each(|(v, link)| *v -= link * solved);
    }
}

/// Solves the two rows that follow `solved`. Neither waits for the other.
#[inline(always)]
fn two_rows([a, b]: [f64; 2], [p, q]: [f64; 2], solved: f64) -> (f64, f64) {
    (a - p * solved, (b - q * a) + (q * p) * solved)
}
