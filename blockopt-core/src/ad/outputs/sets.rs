//! Sets of variables, which follow a computation to find the pattern of its Jacobian.
//!
//! A small set is a sorted list. A larger one only names the two that it joins, and is listed if an
//! output has it: a list for every step of a running sum would take n² numbers.

use std::collections::HashMap;

/// The longest list.
const SMALL: usize = 48;
/// Stands in place of a length, before two sets.
const JOIN: u32 = u32::MAX;
/// The same few unions recur within a term, and a small table catches those.
const RECENT_BITS: u32 = 12;
/// Listing the large sets may take this many steps for each number stored, before it gives up.
const STEPS_PER_NUMBER: usize = 64;

/// The position of a set in the pool.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Set(u32);

impl Set {
    pub(crate) const EMPTY: Self = Self(0);

    /// The set of one variable.
    pub(crate) fn of(variable: usize) -> Self {
        Self(1 + 2 * variable as u32)
    }
}

/// The entries of a Jacobian that may be other than zero.
#[derive(Clone, Default, PartialEq)]
pub(crate) struct Pattern {
    /// Where each row begins in `columns`, and where the last ends.
    pub starts: Vec<usize>,
    pub columns: Vec<u32>,
}

impl Pattern {
    pub fn rows(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline]
    pub fn row(&self, row: usize) -> &[u32] {
        &self.columns[self.starts[row]..self.starts[row + 1]]
    }

    /// The entries of either.
    pub fn union(&self, other: &Self) -> Self {
        let (mut both, mut row) = (Self { starts: vec![0], columns: Vec::new() }, Vec::new());
        for i in 0..self.rows() {
            row.extend(self.row(i).iter().chain(other.row(i)));
            row.sort_unstable();
            row.dedup();
            both.columns.append(&mut row);
            both.starts.push(both.columns.len());
        }
        both
    }
}

#[derive(Default)]
pub(crate) struct Sets {
    /// Each list after its length.
    pool: Vec<u32>,
    recent: Vec<[Set; 3]>,
    variables: usize,
    /// There was no position left for a set.
    is_full: bool,
}

impl Sets {
    pub fn new(variables: usize) -> Self {
        let is_full = variables >= 1 << 30;
        let singles = (0..if is_full { 0 } else { variables as u32 }).flat_map(|j| [1, j]);
        let recent = vec![[Set::EMPTY; 3]; 1 << RECENT_BITS];
        Self { pool: [0].into_iter().chain(singles).collect(), recent, variables, is_full }
    }

    #[inline]
    pub fn union(&mut self, a: Set, b: Set) -> Set {
        let (low, high) = (Set(a.0.min(b.0)), Set(a.0.max(b.0)));
        if low == high || low == Set::EMPTY || self.is_full {
            return high;
        }
        let key = u64::from(low.0) << 32 | u64::from(high.0);
        let slot = (key.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (64 - RECENT_BITS)) as usize;
        if self.recent[slot][..2] != [low, high] {
            self.recent[slot] = [low, high, self.merge(low, high)];
        }
        self.recent[slot][2]
    }

    #[inline]
    fn list(&self, set: Set) -> Option<&[u32]> {
        let (at, length) = (set.0 as usize, self.pool[set.0 as usize]);
        (length != JOIN).then(|| &self.pool[at + 1..][..length as usize])
    }

    fn merge(&mut self, low: Set, high: Set) -> Set {
        let fresh = Set(self.pool.len() as u32);
        self.is_full = self.pool.len() > JOIN as usize - 4 * SMALL;
        let mut merged = [0; 2 * SMALL + 1];
        if let (Some(a), Some(b)) = (self.list(low), self.list(high)) {
            let (mut i, mut j, mut length) = (0, 0, 0);
            while i < a.len() && j < b.len() {
                length += 1;
                merged[length] = a[i].min(b[j]);
                (i, j) = (i + usize::from(a[i] <= b[j]), j + usize::from(b[j] <= a[i]));
            }
            for &variable in if i < a.len() { &a[i..] } else { &b[j..] } {
                length += 1;
                merged[length] = variable;
            }
            if length == b.len() {
                return high;
            } else if length == a.len() {
                return low;
            } else if length <= SMALL {
                merged[0] = length as u32;
                self.pool.extend_from_slice(&merged[..=length]);
                return fresh;
            }
        }
        self.pool.extend([JOIN, low.0, high.0]);
        fresh
    }

    /// The pattern whose rows are these sets, unless it has more than `most` entries or would take
    /// too long to list.
    pub fn pattern(&self, rows: &[Set], most: usize) -> Option<Pattern> {
        (!self.is_full).then_some(())?;
        let mut pattern =
            Pattern { starts: Vec::with_capacity(rows.len() + 1), columns: Vec::new() };
        pattern.starts.push(0);
        let mut search = Search::default();
        for (row, &set) in rows.iter().enumerate() {
            match self.list(set) {
                Some(list) => pattern.columns.extend_from_slice(list),
                None => search.add_row(self, set, row, &mut pattern),
            }
            pattern.starts.push(pattern.columns.len());
            let stored = self.pool.len() + pattern.columns.len();
            (pattern.columns.len() <= most && search.steps / STEPS_PER_NUMBER <= stored)
                .then_some(())?;
        }
        Some(pattern)
    }
}

/// Lists large sets.
#[derive(Default)]
struct Search {
    /// For each position in the pool and each variable, the last row that met it, plus 1.
    met_sets: Vec<u32>,
    met_variables: Vec<u32>,
    /// A later step of a recurrence then starts from the row of the step before.
    listed: HashMap<Set, usize>,
    steps: usize,
}

impl Search {
    fn add_row(&mut self, sets: &Sets, whole: Set, row: usize, pattern: &mut Pattern) {
        self.met_sets.resize(sets.pool.len(), 0);
        self.met_variables.resize(sets.variables, 0);
        let (mut pending, mut found, mark) = (vec![whole], Vec::new(), row as u32 + 1);
        while let Some(set) = pending.pop() {
            let at = set.0 as usize;
            if std::mem::replace(&mut self.met_sets[at], mark) == mark {
                continue;
            }
            let list = sets.list(set).or_else(|| Some(pattern.row(*self.listed.get(&set)?)));
            self.steps += 1 + list.map_or(0, |list| list.len() / 8);
            match list {
                Some(list) => found.extend(list.iter().filter(|&&variable| {
                    std::mem::replace(&mut self.met_variables[variable as usize], mark) != mark
                })),
                None => pending.extend([Set(sets.pool[at + 1]), Set(sets.pool[at + 2])]),
            }
        }
        found.sort_unstable();
        pattern.columns.append(&mut found);
        self.listed.insert(whole, row);
    }
}

#[cfg(test)]
mod tests {
    use super::{Set, Sets};

    #[test]
    fn a_running_sum_takes_linear_room_and_lists_every_variable() {
        let n = 5_000;
        let mut sets = Sets::new(n);
        let sums = Vec::from_iter((0..n).rev().scan(Set::EMPTY, |sum, j| {
            *sum = sets.union(*sum, Set::of(j));
            Some(*sum)
        }));
        assert!(sets.pool.len() < 6 * n);
        let pattern =
            sets.pattern(&[sums[2], Set::EMPTY, sums[99], sums[n - 1]], usize::MAX).unwrap();
        for (row, count) in [3, 0, 100, n].into_iter().enumerate() {
            assert!(pattern.row(row).iter().copied().eq((n - count) as u32..n as u32));
        }
        assert!(sets.pattern(&[sums[n - 1]], n - 1).is_none());
    }
}
