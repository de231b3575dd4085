//! A dense frontal matrix, and the choice and elimination of its pivots.

use faer::linalg::matmul::triangular::{BlockStructure, matmul};
use faer::{Accum, MatMut, MatRef, Par};

use super::{Column, Factor, Stack};
use crate::linalg::{larger, leave_kernels};

/// In a front larger than this, pivots come from a window of so many columns, and the columns
/// beyond it are updated by one product.
const WINDOW: usize = 32;
/// What cancellation leaves of a sum, relative to its terms.
const ROUNDING: f64 = 1e-14;
/// A diagonal entry below this is the square of such a remainder.
const NEGLIGIBLE: f64 = 1e-26;

enum Pivot {
    Zero,
    Single,
    /// With this other column.
    Double(usize),
}

#[derive(Default)]
pub(super) struct Front {
    pub indices: Vec<u32>,
    /// Square and column-major. Only the lower triangle is used.
    entries: Vec<f64>,
    /// The columns of L from the present window.
    panel: Vec<f64>,
}

impl Front {
    pub fn clear_entries(&mut self) {
        self.entries.clear();
        self.entries.resize(self.indices.len().pow(2), 0.0);
    }

    #[inline]
    pub fn add(&mut self, i: u32, j: u32, value: f64) {
        let at = self.place(i as usize, j as usize);
        self.entries[at] += value;
    }

    #[inline]
    fn place(&self, i: usize, j: usize) -> usize {
        i.min(j) * self.indices.len() + i.max(j)
    }

    #[inline]
    fn at(&self, i: usize, j: usize) -> f64 {
        self.entries[self.place(i, j)]
    }

    pub fn push_complement(&self, done: usize, delayed: usize, stack: &mut Stack) {
        let size = self.indices.len();
        stack.delayed += delayed;
        stack.shapes.push((size - done, delayed));
        stack.indices.extend(&self.indices[done..]);
        (done..size).for_each(|j| stack.entries.extend(&self.entries[j * size..][j..size]));
    }

    /// Eliminates what it can of the columns from `done` to `candidates`. Returns the new `done`.
    pub fn eliminate(
        &mut self,
        mut done: usize,
        candidates: usize,
        threshold: f64,
        factor: &mut Factor,
    ) -> usize {
        let size = self.indices.len();
        let mut end = done;
        while end < candidates {
            end = candidates.min(end + WINDOW);
            let (first, updated) = (done, if size <= WINDOW { size } else { end });
            self.panel.resize(self.panel.len().max((end - first) * size), 0.0);
            let (mut column, mut failures) = (done, 0);
            while failures < end - done {
                column = if (done..end).contains(&column) { column } else { done };
                failures += 1;
                if let Some(pivot) = self.choose(column, done..end, threshold, &factor.masses) {
                    self.swap(done, column, done);
                    if let Pivot::Double(other) = pivot {
                        self.swap(done + 1, if other == done { column } else { other }, done);
                    }
                    done += self.take(pivot, done, done - first, updated, factor);
                    failures = 0;
                }
                column += 1;
            }
            if updated < size && done > first {
                self.update_trailing(first, done, updated);
            }
        }
        done
    }

    /// The largest magnitude in a column from row `first` on, off the diagonal and row `except`.
    #[inline]
    fn largest(&self, column: usize, first: usize, except: usize) -> f64 {
        let size = self.indices.len();
        let of = |v: &[f64]| v.iter().fold(0.0, |most, v| larger(v.abs(), most));
        let below = &self.entries[column * size..][..size];
        let most = match except > column {
            true => larger(of(&below[column + 1..except]), of(&below[except + 1..])),
            false => of(&below[column + 1..]),
        };
        let left = (first..column).filter(|&j| j != except);
        left.fold(most, |most, j| larger(self.entries[j * size + column].abs(), most))
    }

    #[inline]
    fn choose(
        &self,
        column: usize,
        window: std::ops::Range<usize>,
        threshold: f64,
        masses: &[f64],
    ) -> Option<Pivot> {
        let (a, largest) = (self.at(column, column), self.largest(column, window.start, column));
        let is_real = a.abs() > NEGLIGIBLE + ROUNDING * masses[self.indices[column] as usize];
        if is_real && a.abs() >= threshold * largest {
            return Some(Pivot::Single);
        } else if largest <= ROUNDING {
            return a.is_finite().then_some(if is_real { Pivot::Single } else { Pivot::Zero });
        }
        let others = window.clone().filter(|&i| i != column);
        let other = others
            .max_by(|&i, &j| self.at(i, column).abs().total_cmp(&self.at(j, column).abs()))?;
        let (b, c) = (self.at(other, column).abs(), self.at(other, other));
        let own = self.largest(column, window.start, other);
        let theirs = self.largest(other, window.start, column);
        let determinant = (a * c - b * b).abs();
        let growth = (c.abs() * own + b * theirs).max(b * own + a.abs() * theirs);
        (b > ROUNDING && determinant > 0.1 * b * b && determinant >= threshold * growth)
            .then_some(Pivot::Double(other))
    }

    /// Exchanges the indices `i` ≤ `j` in the part of the front from `first` on.
    #[inline]
    fn swap(&mut self, i: usize, j: usize, first: usize) {
        if i == j {
            return;
        }
        self.indices.swap(i, j);
        for k in (first..self.indices.len()).filter(|&k| k != i && k != j) {
            let (from, to) = (self.place(k, i), self.place(k, j));
            self.entries.swap(from, to);
        }
        let (from, to) = (self.place(i, i), self.place(j, j));
        self.entries.swap(from, to);
    }

    /// Eliminates the pivot at `k` from the columns before `updated`. Returns its size.
    #[inline]
    fn take(
        &mut self,
        pivot: Pivot,
        k: usize,
        slot: usize,
        updated: usize,
        factor: &mut Factor,
    ) -> usize {
        let a = self.at(k, k);
        let (width, inverses, coupling) = match pivot {
            Pivot::Zero => {
                factor.inertia.zero += 1;
                (1, [0.0; 2], 0.0)
            }
            Pivot::Single => {
                factor.inertia.negative += usize::from(a < 0.0);
                (1, [1.0 / a; 2], 0.0)
            }
            Pivot::Double(_) => {
                let (b, c) = (self.at(k + 1, k), self.at(k + 1, k + 1));
                let determinant = a * c - b * b;
                factor.inertia.negative +=
                    if determinant < 0.0 { 1 } else { 2 * usize::from(a < 0.0) };
                (2, [c / determinant, a / determinant], -b / determinant)
            }
        };
        let (size, next) = (self.indices.len(), k + width);
        let (pivots, rest) = self.entries.split_at_mut(next * size);
        for (own, other) in [(0, width - 1), (1, 0)].into_iter().take(width) {
            let column = &pivots[(k + own) * size..][next..size];
            let partner = &pivots[(k + other) * size..][next..size];
            let lower = &mut self.panel[(slot + own) * size..][next..size];
            let before = factor.rows.len();
            for (i, lower) in lower.iter_mut().enumerate() {
                *lower = inverses[own] * column[i] + coupling * partner[i];
            }
            for (i, (&entry, &index)) in lower.iter().zip(&self.indices[next..]).enumerate() {
                if entry == 0.0 {
                    continue;
                }
                factor.rows.push(index);
                factor.entries.push(entry);
                factor.masses[index as usize] += (entry * column[i]).abs();
                if next + i < updated {
                    let target = &mut rest[i * size..][next + i..size];
                    target.iter_mut().zip(&column[i..]).for_each(|(t, c)| *t -= entry * c);
                }
            }
            factor.columns.push(Column {
                index: self.indices[k + own],
                partner: self.indices[k + other],
                length: (factor.rows.len() - before) as u32,
                inverse: inverses[own],
                coupling,
            });
        }
        width
    }

    /// Applies the pivots from `first` to `done` to the columns from `from` on.
    fn update_trailing(&mut self, first: usize, done: usize, from: usize) {
        let (size, width) = (self.indices.len(), done - first);
        let (left, right) = self.entries.split_at_mut(from * size);
        let below = |entries| MatRef::from_column_major_slice(entries, size, width).get(from.., ..);
        matmul(
            MatMut::from_column_major_slice_mut(right, size, size - from).get_mut(from.., ..),
            BlockStructure::TriangularLower,
            Accum::Add,
            below(&left[first * size..done * size]),
            BlockStructure::Rectangular,
            below(&self.panel[..width * size]).transpose(),
            BlockStructure::Rectangular,
            -1.0,
            Par::Seq,
        );
        leave_kernels();
    }
}
