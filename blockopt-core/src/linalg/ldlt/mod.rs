//! L D Lᵀ of a sparse symmetric indefinite matrix, with its inertia.
//!
//! This is the multifrontal method of Duff and Reid (ACM TOMS 9, 1983): pivots of size 1 and 2 that
//! pass a threshold, and delay for those that do not. faer's sparse factors fix their pivots in
//! advance, which the zero block of a KKT matrix defeats. faer gives the order and the products.

mod analysis;
mod front;
#[cfg(test)]
mod tests;

use super::SparseSymmetric;
use analysis::Analysis;
use front::Front;

/// A front may delay this many pivots more than it has rows in its border, before any pivot will do.
const DELAYS: usize = 8;
/// The same for all fronts that wait together, beyond the side of a square as large as L.
const ALL_DELAYS: usize = 200;

/// How many eigenvalues are negative, and how many are zero to within rounding.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Inertia {
    pub negative: usize,
    pub zero: usize,
}

/// A column of L, with its part of D⁻¹.
#[derive(Clone, Copy)]
struct Column {
    index: u32,
    /// The other index of a pivot of size 2, or else its own.
    partner: u32,
    length: u32,
    inverse: f64,
    coupling: f64,
}

/// The columns in the order of elimination. Indices are those of the matrix.
#[derive(Default)]
struct Factor {
    columns: Vec<Column>,
    rows: Vec<u32>,
    entries: Vec<f64>,
    inertia: Inertia,
    /// The magnitudes that have been summed into each diagonal entry, which bound its rounding.
    masses: Vec<f64>,
}

/// The Schur complements that wait for their parents, each a packed lower triangle.
#[derive(Default)]
struct Stack {
    /// The size of each, and how many of its first indices are delayed pivots.
    shapes: Vec<(usize, usize)>,
    indices: Vec<u32>,
    entries: Vec<f64>,
    delayed: usize,
}

pub(crate) struct Ldlt {
    analysis: Analysis,
    factor: Factor,
    stack: Stack,
    front: Front,
    /// Where each index lies in the front, if it is there.
    places: Vec<u32>,
    solved: Vec<f64>,
}

impl Ldlt {
    pub fn plan(pattern: &SparseSymmetric) -> Self {
        Self {
            analysis: Analysis::of(pattern),
            factor: Factor::default(),
            stack: Stack::default(),
            front: Front::default(),
            places: vec![0; pattern.size()],
            solved: vec![0.0; pattern.size()],
        }
    }

    /// The number of entries in L, if no pivot is delayed.
    pub fn entries(&self) -> usize {
        self.analysis.factor_entries
    }

    /// Whether the matrix is factored as one dense front, where a strict threshold costs nothing.
    pub fn is_dense(&self) -> bool {
        self.analysis.nodes.len() == 1
    }

    /// Factors a matrix whose rows have largest entries of about 1, so that no entry of L exceeds
    /// 1 / `threshold`. If it is too singular to go on with, returns an index that has no pivot.
    pub fn factor(&mut self, matrix: &SparseSymmetric, threshold: f64) -> Result<Inertia, usize> {
        let Factor { columns, rows, entries, inertia, masses } = &mut self.factor;
        columns.clear();
        rows.clear();
        entries.clear();
        *inertia = Inertia::default();
        masses.resize(matrix.size(), 0.0);
        matrix.diagonal(masses);
        masses.iter_mut().for_each(|mass| *mass = mass.abs());
        self.stack.shapes.clear();
        self.stack.indices.clear();
        self.stack.entries.clear();
        self.stack.delayed = 0;
        let budget = ALL_DELAYS + self.entries().isqrt();
        for node in 0..self.analysis.nodes.len() {
            let candidates = self.assemble(node, matrix);
            let border = self.front.indices.len() - candidates;
            let mut done = self.front.eliminate(0, candidates, threshold, &mut self.factor);
            // More columns without a pivot than the border has rows are dependent, or nearly so.
            let allowed = if border == 0 { 0 } else { DELAYS + border };
            for lower in [threshold * threshold, 0.0] {
                if candidates - done > allowed.min(budget.saturating_sub(self.stack.delayed)) {
                    done = self.front.eliminate(done, candidates, lower, &mut self.factor);
                }
            }
            if candidates - done > allowed.min((3 * budget).saturating_sub(self.stack.delayed)) {
                return Err(self.front.indices[(done + candidates) / 2] as usize);
            } else if border > 0 {
                self.front.push_complement(done, candidates - done, &mut self.stack);
            }
        }
        Ok(self.factor.inertia)
    }

    /// Sums a node's columns and its children's complements into the front. Returns how many of the
    /// first indices are fully summed, and so may be pivots.
    fn assemble(&mut self, node: usize, matrix: &SparseSymmetric) -> usize {
        let Self { analysis, stack, front, places, .. } = self;
        let (own, entries, children) = analysis.node(node);
        let first_child = stack.shapes.len() - children;
        let shapes = &stack.shapes[first_child..];
        let first_index = stack.indices.len() - shapes.iter().map(|shape| shape.0).sum::<usize>();
        front.indices.clear();
        let mut admit = |indices: &mut Vec<u32>, index: u32| {
            let place = &mut places[index as usize];
            if indices.get(*place as usize) != Some(&index) {
                *place = indices.len() as u32;
                indices.push(index);
            }
        };
        let mut at = first_index;
        for &(size, delayed) in shapes {
            stack.indices[at..at + delayed].iter().for_each(|&i| admit(&mut front.indices, i));
            at += size;
        }
        own.iter().for_each(|&i| admit(&mut front.indices, i));
        let candidates = front.indices.len();
        stack.indices[first_index..].iter().for_each(|&i| admit(&mut front.indices, i));
        entries.iter().for_each(|entry| admit(&mut front.indices, entry.row));

        front.clear_entries();
        for entry in entries {
            let (i, j) = (places[entry.row as usize], places[entry.column as usize]);
            front.add(i, j, matrix.values[entry.source as usize]);
        }
        let packed: usize = shapes.iter().map(|&(size, _)| size * (size + 1) / 2).sum();
        let first_entry = stack.entries.len() - packed;
        stack.indices[first_index..].iter_mut().for_each(|i| *i = places[*i as usize]);
        let (mut at, mut values) = (first_index, stack.entries[first_entry..].iter());
        for &(size, _) in shapes {
            let local = &stack.indices[at..at + size];
            for (k, &j) in local.iter().enumerate() {
                local[k..].iter().zip(&mut values).for_each(|(&i, &value)| front.add(i, j, value));
            }
            at += size;
        }
        stack.delayed -= candidates - own.len();
        stack.shapes.truncate(first_child);
        stack.indices.truncate(first_index);
        stack.entries.truncate(first_entry);
        candidates
    }

    /// Solves with the last factor, in place. A zero pivot gives its unknown the value 0.
    pub fn solve(&mut self, v: &mut [f64]) {
        let (Factor { columns, rows, entries, .. }, solved) = (&self.factor, &mut self.solved);
        solved.copy_from_slice(v);
        let mut at = 0;
        for column in columns {
            let (span, value) = (at..at + column.length as usize, solved[column.index as usize]);
            at = span.end;
            for (&i, entry) in rows[span.clone()].iter().zip(&entries[span]) {
                solved[i as usize] -= entry * value;
            }
        }
        for column in columns.iter().rev() {
            let span = at - column.length as usize..at;
            at = span.start;
            let mut value = column.inverse * solved[column.index as usize]
                + column.coupling * solved[column.partner as usize];
            for (&i, entry) in rows[span.clone()].iter().zip(&entries[span]).rev() {
                value -= entry * v[i as usize];
            }
            v[column.index as usize] = value;
        }
    }
}
