//! Takes a Jacobian in few sweeps.
//!
//! Columns that share no row get one colour, and so one lane: A. R. Curtis, M. J. D. Powell and
//! J. K. Reid, "On the estimation of sparse Jacobian matrices" (1974). A row so long that it would
//! take many colours is left to a reverse sweep. A branch may change the pattern, so one more lane
//! takes an irregular direction, whose product the entries must explain.

use super::sets::Pattern;
use crate::Jacobian;
use crate::ad::WIDTH;
use crate::ad::tape::direction;
use crate::linalg::Matrix;

/// With no more variables than this, looking for a pattern does not pay.
pub(super) const MOST_DENSE: usize = 32;
/// The most directions in one sweep.
pub(super) const MOST_LANES: usize = crate::ad::direct::MOST_BLOCKS * WIDTH;
/// The price of a reverse sweep for one row, in blocks of lanes.
const ROW_PRICE: f64 = 2.0;
/// The share of a row's size that the check may miss by, at first and after false alarms.
const SLACK: [f64; 2] = [1e-11, 1e-5];

/// Multiplies the Jacobian by n × w directions, and writes the m × w products.
pub(in crate::ad) type Multiply<'a> = dyn FnMut(&[f64], &mut [f64]) -> Option<()> + 'a;

struct Colouring {
    pattern: Pattern,
    /// The colour of each column.
    colours: Vec<u32>,
    count: usize,
    /// The direction of the check.
    check: Vec<f64>,
    slack: f64,
    /// Tells this pattern from all others.
    stamp: u64,
}

/// How the Jacobian of one function is taken.
pub(super) struct Compression {
    pub rows: usize,
    pub columns: usize,
    /// `None` for a dense Jacobian.
    colouring: Option<Colouring>,
    /// The rows that [`fill`](Self::fill) leaves out, in ascending order.
    pub long_rows: Vec<usize>,
    seeds: Matrix,
    products: Matrix,
    /// For each row, what the entries so far make of the check's product, and their size.
    checks: Vec<[f64; 2]>,
}

impl Compression {
    pub fn new(rows: usize, columns: usize, pattern: Option<Pattern>) -> Self {
        let (colouring, long_rows) = match pattern {
            Some(pattern) => {
                let long_rows = long_rows(&pattern);
                let (colours, count) = colour(&pattern, columns, &long_rows);
                let (check, stamp) =
                    ((0..columns).map(direction).collect(), Jacobian::fresh_stamp());
                (
                    Some(Colouring { pattern, colours, count, check, slack: SLACK[0], stamp }),
                    long_rows,
                )
            }
            None if ROW_PRICE * (rows as f64) < columns.div_ceil(WIDTH) as f64 => {
                (None, (0..rows).collect())
            }
            None => (None, Vec::new()),
        };
        let (seeds, products) = Default::default();
        Self { rows, columns, colouring, long_rows, seeds, products, checks: Vec::new() }
    }

    /// Takes in the pattern at a point where the entries failed their check. Returns whether it
    /// has new ones. If not, rounding was the cause.
    pub fn widen(&mut self, found: Option<Pattern>) -> bool {
        let Some(own) = &mut self.colouring else { return false };
        let both = found.filter(|it| it.rows() == self.rows).map(|it| it.union(&own.pattern));
        if both.as_ref() == Some(&own.pattern) {
            own.slack = (100.0 * own.slack).min(SLACK[1]);
            return false;
        }
        *self = Self::new(self.rows, self.columns, both);
        true
    }

    /// Gives `jacobian` its shape, with the entries yet to be written.
    pub fn lay_out(&self, jacobian: &mut Jacobian) {
        match &self.colouring {
            Some(Colouring { stamp, .. }) if jacobian.stamp() == Some(*stamp) => return,
            Some(Colouring { pattern, stamp, .. }) => jacobian.overwrite_sparse(
                self.columns,
                &pattern.starts,
                &pattern.columns,
                Some(*stamp),
            ),
            None => jacobian.overwrite_dense(self.rows, self.columns),
        };
    }

    /// Whether [`fill`](Self::fill) takes any sweep.
    pub fn has_short_rows(&self) -> bool {
        self.long_rows.len() < self.rows
    }

    /// Writes the entries of the short rows. Returns whether they pass the check.
    pub fn fill(&mut self, multiply: &mut Multiply, entries: &mut [f64]) -> Option<bool> {
        let Self { colouring, long_rows, seeds, products, checks, columns, rows } = self;
        let (n, lanes) = (*columns, colouring.as_ref().map_or(*columns, |it| it.count + 1));
        let sweeps =
            (0..lanes).step_by(MOST_LANES).map(|first| first..lanes.min(first + MOST_LANES));
        checks.resize(if colouring.is_some() { *rows } else { 0 }, [0.0; 2]);
        checks.fill([0.0; 2]);
        let mut fits = true;
        for own in sweeps {
            let width = own.len().next_multiple_of(WIDTH);
            seeds.reshape(width, n);
            products.reshape(width, *rows);
            let (seeds, products) = (seeds.entries_mut(), products.entries_mut());
            seeds.fill(0.0);
            let Some(Colouring { pattern, colours, check, slack, .. }) = colouring else {
                own.clone().for_each(|j| seeds[j * width + j - own.start] = 1.0);
                multiply(seeds, products)?;
                for (row, lanes) in entries.chunks_exact_mut(n).zip(products.chunks_exact(width)) {
                    copy_short(&mut row[own.clone()], lanes);
                }
                continue;
            };
            // The check takes the last lane of all, and so comes when every entry is known.
            let (is_last, last) = (own.end == lanes, own.len() - 1);
            let lane_of = |column: usize| (colours[column] as usize).wrapping_sub(own.start);
            for (column, lanes) in seeds.chunks_exact_mut(width).enumerate() {
                lanes.get_mut(lane_of(column)).into_iter().for_each(|lane| *lane = 1.0);
                lanes[last] += if is_last { check[column] } else { 0.0 };
            }
            multiply(seeds, products)?;
            for (row, lanes) in products.chunks_exact(width).enumerate() {
                let (span, [mut sum, mut size]) =
                    (pattern.starts[row]..pattern.starts[row + 1], checks[row]);
                for (entry, &column) in entries[span.clone()].iter_mut().zip(&pattern.columns[span])
                {
                    if let Some(&lane) = lanes.get(lane_of(column as usize)) {
                        (*entry, sum, size) =
                            (lane, sum + lane * check[column as usize], size + lane.abs());
                    }
                }
                checks[row] = [sum, size];
                let misses = is_last && (lanes[last] - sum).abs() > *slack * size;
                fits &= !misses || long_rows.binary_search(&row).is_ok();
            }
        }
        Some(fits)
    }
}

/// Fills a row of up to [`MOST_LANES`] numbers. A copy of unknown length would be a call.
#[inline(always)]
fn copy_short(to: &mut [f64], from: &[f64]) {
    let mut at = 0;
    for size in [16, 8, 4, 2, 1] {
        if to.len() & size != 0 {
            to[at..at + size].copy_from_slice(&from[at..at + size]);
            at += size;
        }
    }
}

/// The rows whose reverse sweeps cost less than the colours that they would add.
fn long_rows(pattern: &Pattern) -> Vec<usize> {
    let length = |row: usize| pattern.row(row).len();
    let mut rows = Vec::from_iter((0..pattern.rows()).filter(|&row| length(row) > 2 * WIDTH));
    rows.sort_by_key(|&row| std::cmp::Reverse(length(row)));
    let price = |taken: usize| {
        let longest = rows.get(taken).map_or(2 * WIDTH, |&row| length(row));
        ROW_PRICE * taken as f64 + (longest / WIDTH) as f64
    };
    let best = (0..=rows.len()).min_by(|&a, &b| price(a).total_cmp(&price(b)));
    rows.truncate(best.unwrap_or(0));
    rows.sort_unstable();
    rows
}

/// Gives each column in turn the first colour that none of its rows has, and counts the colours.
fn colour(pattern: &Pattern, n: usize, long_rows: &[usize]) -> (Vec<u32>, usize) {
    let mut rows =
        Vec::from_iter((0..pattern.rows()).filter(|it| long_rows.binary_search(it).is_err()));
    rows.dedup_by(|row, before| pattern.row(*row) == pattern.row(*before));
    let mut starts = vec![0; n + 2];
    rows.iter().flat_map(|&row| pattern.row(row)).for_each(|&j| starts[j as usize + 2] += 1);
    (2..n + 2).for_each(|j| starts[j] += starts[j - 1]);
    let mut members = vec![0_u32; starts[n + 1]];
    for (member, &row) in (0..).zip(&rows) {
        for &j in pattern.row(row) {
            members[starts[j as usize + 1]] = member;
            starts[j as usize + 1] += 1;
        }
    }
    // Each round hands out 64 colours, as the bits of a word for each row.
    let (mut colours, mut waiting, mut first) = (vec![0; n], Vec::from_iter(0..n), 0);
    while !waiting.is_empty() {
        let mut taken = vec![0_u64; rows.len()];
        waiting.retain(|&j| {
            let own = &members[starts[j]..starts[j + 1]];
            let free = own.iter().fold(0, |all, &row| all | taken[row as usize]).trailing_ones();
            if free < u64::BITS {
                own.iter().for_each(|&row| taken[row as usize] |= 1 << free);
                colours[j] = first + free;
            }
            free == u64::BITS
        });
        first += u64::BITS;
    }
    let count = colours.iter().max().map_or(0, |&last| last as usize + 1);
    (colours, count)
}

#[cfg(test)]
mod tests {
    use super::{Compression, Pattern};

    fn pattern(rows: impl Iterator<Item = Vec<u32>>) -> Pattern {
        let mut pattern = Pattern { starts: vec![0], columns: Vec::new() };
        for row in rows {
            pattern.columns.extend(row);
            pattern.starts.push(pattern.columns.len());
        }
        pattern
    }

    #[test]
    fn a_band_with_one_full_row_takes_three_colours_and_one_reverse_sweep() {
        let rows = (0..198).map(|i| vec![i, i + 1, i + 2]).chain([(0..200).collect()]);
        let plan = Compression::new(199, 200, Some(pattern(rows)));
        assert_eq!((plan.colouring.unwrap().count, plan.long_rows), (3, vec![198]));
    }

    #[test]
    fn columns_that_all_meet_get_a_colour_each() {
        let pairs = (0..70).flat_map(|i| (0..i).map(move |j| vec![j, i]));
        let plan = Compression::new(70 * 69 / 2, 70, Some(pattern(pairs)));
        assert!(plan.colouring.unwrap().colours.into_iter().eq(0..70));
    }
}
