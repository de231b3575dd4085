//! The reverse of an inner product: adds multiples of its coefficients to a stretch of adjoints.

use super::Sweep;
use super::view::Buffers;
use crate::ad::lanes::apart;
use crate::ad::{Dual, Lanes};
use std::slice;

/// The seeds of so many products fit in the registers of AVX2.
const FULL: usize = 4;

/// Products with one stretch, which wait to be reversed together.
///
/// One alone is limited by its stores, and these share them. Nothing may read or free the
/// adjoints before [`finish`](Self::finish).
pub struct Batch<L> {
    adjoints: Buffers<L>,
    count: usize,
    seeds: [Dual<L>; FULL],
    waiting: usize,
}

impl<L: Lanes> Batch<L> {
    /// No products yet.
    pub const EMPTY: Self =
        Self { adjoints: Buffers::NONE, count: 0, seeds: [Dual::ZERO; FULL], waiting: 0 };

    /// Whether a product with this stretch can wait with the others.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn takes(&self, to: Buffers<L>, count: usize) -> bool {
        self.waiting == 0 || (self.adjoints.values, self.count) == (to.values, count)
    }

    /// `held` keeps the coefficients of the products that wait.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn add(
        &mut self,
        held: &mut Vec<f64>,
        factors: &[f64],
        seed: Dual<L>,
        to: Buffers<L>,
    ) {
        if self.waiting == 0 {
            (self.adjoints, self.count) = (to, factors.len());
            held.clear();
        }
        self.seeds[self.waiting] = seed;
        self.waiting = (self.waiting + 1) % FULL;
        if self.waiting > 0 {
            return held.extend_from_slice(factors);
        }
        let (first, rest) = held.split_at(self.count);
        let (second, third) = rest.split_at(self.count);
        spread([first, second, third, factors], self.seeds, to);
    }

    /// Reverses the products that still wait.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn finish(&self, sweep: &mut Sweep) {
        for (at, &seed) in self.seeds[..self.waiting].iter().enumerate() {
            let factors = &sweep.held_factors()[at * self.count..][..self.count];
            spread([factors], [seed], self.adjoints);
        }
    }
}

/// Adds each seed times its factors, which are all of one length.
#[cfg_attr(not(debug_assertions), inline(always))]
pub(super) fn spread<L: Lanes, const N: usize>(
    factors: [&[f64]; N],
    seeds: [Dual<L>; N],
    adjoints: Buffers<L>,
) {
    let count = factors[0].len();
    // SAFETY: `Line::multiply` has checked the range, and nothing else refers to the adjoints now.
    let (values, lanes) = unsafe {
        (
            slice::from_raw_parts_mut(adjoints.values, count),
            slice::from_raw_parts_mut(adjoints.lanes, count),
        )
    };
    apart::<L, _>(
        #[inline(always)]
        move || add_multiples(factors, seeds, values, lanes),
    );
}

/// The slices are arguments so that the compiler knows that they do not overlap.
#[inline(always)]
fn add_multiples<L: Lanes, const N: usize>(
    mut factors: [&[f64]; N],
    seeds: [Dual<L>; N],
    values: &mut [f64],
    lanes: &mut [L],
) {
    let (count, lanes) = (values.len(), &mut lanes[..values.len()]);
    for row in &mut factors {
        *row = &row[..count];
    }
    for (i, value) in values.iter_mut().enumerate() {
        let mut sum = *value;
        for k in 0..N {
            sum += seeds[k].value * factors[k][i];
        }
        *value = sum;
    }
    for (i, row) in lanes.iter_mut().enumerate() {
        let mut sum = *row;
        for k in 0..N {
            sum = seeds[k].lanes.scale_add(factors[k][i], sum);
        }
        *row = sum;
    }
}
