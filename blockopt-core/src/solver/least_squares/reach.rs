//! How far one step may move a variable of a small problem.
//!
//! A ratio test cannot keep a fit from leaping over a pole or onto a plateau, since such a step
//! often lowers the cost. So a variable may change by only a multiple of its size, and comes close
//! to zero before it changes its sign. One whose column of J does not change, such as a baseline, is free.

use crate::solver::checkpoint::Transfer;

/// A step takes a variable this share of the way to zero,
const FRACTION: f64 = 0.75;
/// until it is down to this share of the largest that it has been.
const NEAR_ZERO: f64 = 1e-3;
/// The multiple grows by the first factor while a variable keeps outgrowing its size, and otherwise
/// falls back to 1 by the second.
const GROWTH: (f64, f64) = (4.0, 0.5);
const LONGEST: f64 = 1e6;

pub(super) struct Reach {
    /// The largest magnitude that each variable has had.
    pub extents: Vec<f64>,
    /// The multiple of that by which each may change.
    multiples: Vec<f64>,
    /// Whether each started away from zero, and so has a sign to keep.
    is_signed: Vec<bool>,
    /// The norm of each column at the last point, and whether the step there left it unchanged.
    columns: Vec<(f64, bool)>,
}

impl Reach {
    pub fn new(x: &[f64]) -> Self {
        Self {
            extents: x.iter().map(|x| x.abs()).collect(),
            multiples: vec![1.0; x.len()],
            is_signed: x.iter().map(|&x| x != 0.0).collect(),
            columns: vec![(f64::NAN, false); x.len()],
        }
    }

    /// A length for each variable, which is never zero.
    pub fn sizes(&self, x: &[f64]) -> Vec<f64> {
        let size = |(x, &extent): (&f64, &f64)| {
            if extent < 1e-150 { 1.0 } else { x.abs().max(1e-2 * extent) }
        };
        x.iter().zip(&self.extents).map(size).collect()
    }

    /// The part of `step` that variable `i` may take from `x`.
    pub fn allowed(&self, i: usize, x: f64, step: f64) -> f64 {
        let extent = self.extents[i];
        if extent == 0.0 || self.columns[i].1 {
            return step;
        }
        let keeps_sign =
            self.is_signed[i] && (step < 0.0) != (x < 0.0) && x.abs() > NEAR_ZERO * extent;
        let most = if keeps_sign { FRACTION * x.abs() } else { self.multiples[i] * extent };
        step.max(-most).min(most)
    }

    /// Takes the `norms` of the columns at a new point.
    pub fn note_columns(&mut self, norms: &[f64]) {
        for (column, &norm) in self.columns.iter_mut().zip(norms) {
            *column = (norm, norm > 0.0 && norm == column.0);
        }
    }

    /// Follows a step to `x`, which had this `ratio`.
    pub fn note_step(&mut self, x: &[f64], ratio: f64) {
        for ((extent, multiple), x) in self.extents.iter_mut().zip(&mut self.multiples).zip(x) {
            let has_outgrown = x.abs() > 1.5 * *extent && ratio > 0.5;
            *multiple =
                (*multiple * if has_outgrown { GROWTH.0 } else { GROWTH.1 }).clamp(1.0, LONGEST);
            *extent = extent.max(x.abs());
        }
    }

    pub fn transfer(&mut self, transfer: &mut Transfer<'_>) {
        transfer.numbers("extents", &mut self.extents);
        transfer.numbers("reach multiples", &mut self.multiples);
        transfer.flags("signed", &mut self.is_signed);
        for lengths in [&mut self.extents, &mut self.multiples] {
            lengths.iter_mut().for_each(|length| *length = length.abs());
        }
    }
}
