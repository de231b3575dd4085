//! The inner product of data with a stretch of a shape.

use super::spread::{Batch, spread};
use super::view::Buffers;
use super::{Flag, Shape, Sweep};
use crate::ad::lanes::apart;
use crate::ad::{Dual, Lanes};
use std::mem::MaybeUninit;
use std::slice::{self, IterMut};

/// From this length on, the sum is split over several accumulators.
const LONG: usize = 16;
/// From this length on, batches and prefetching repay their upkeep.
const VERY_LONG: usize = 40;
/// On longer rows the CPU sees the pattern by itself.
const MOST_PREFETCHED: usize = 256;

/// Coefficients that are being gathered on the stack.
pub struct Line {
    count: usize,
    /// The index after that of the last coefficient's entry.
    end: usize,
    /// Where the last coefficient was read, or null.
    source: *const f64,
}

/// A product whose coefficients are on the stack.
#[derive(Clone, Copy)]
pub struct Product<S: Shape> {
    /// For a view, where the stretch starts.
    adjoints: Option<Buffers<S::Lanes>>,
    handle: S::Handle,
    first: usize,
    count: usize,
}

type Slot = MaybeUninit<f64>;

impl Line {
    /// An empty line, and room for a coefficient for each of `items`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn reserve<'a>(
        sweep: &mut Sweep,
        items: &impl Iterator,
    ) -> Option<(Self, IterMut<'a, Slot>)> {
        let most = items.size_hint().1?;
        let top = sweep.reserve(most.checked_mul(size_of::<f64>())?)?;
        // SAFETY: the room is reserved, and nothing is pushed until the line is multiplied.
        let slots = unsafe { slice::from_raw_parts_mut(top.cast(), most) };
        Some((Self { count: 0, end: 0, source: std::ptr::null() }, slots.iter_mut()))
    }

    /// Notes where a coefficient lies.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn read_from(&mut self, source: *const f64) {
        self.source = source;
    }

    /// Fills the next slot. Each `index` is 1 more than the one before.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn gather(&mut self, slot: &mut Slot, coefficient: f64, index: usize) {
        slot.write(coefficient);
        (self.count, self.end) = (self.count + 1, index + 1);
    }

    /// Adds the product with `shape` to `sum`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn multiply<F: Flag, S: Shape>(
        self,
        sweep: &mut Sweep,
        shape: &S,
        sum: &mut Dual<S::Lanes>,
    ) -> Option<Product<S>> {
        let Self { count, end, source } = self;
        let first = end.checked_sub(count).filter(|_| end <= shape.count())?;
        let bytes = (count * size_of::<f64>()) as isize;
        // SAFETY: `gather` has filled these.
        let factors = unsafe { slice::from_raw_parts(sweep.advance(0).cast::<f64>(), count) };
        let view = { *shape }.as_view().copied();
        match view {
            Some(view) if count >= LONG => {
                prefetch_after(source, count);
                *sum += dot::<F, _>(factors, view.numbers.offset(first));
            }
            _ => {
                for (at, &factor) in factors.iter().enumerate() {
                    sum.add_scaled(shape.get::<F>(first + at), factor);
                }
            }
        }
        if F::ON {
            sweep.advance(bytes);
        }
        let adjoints = view.map(|view| view.adjoints.offset(first));
        Some(Product { adjoints, handle: shape.handle(), first, count })
    }
}

impl<S: Shape> Product<S> {
    /// Reverses [`Line::multiply`], now or by way of a `batch`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn pull<F: Flag>(
        self,
        sweep: &mut Sweep,
        seed: Dual<S::Lanes>,
        all: &mut S::Adjoint,
        batch: Option<&mut Batch<S::Lanes>>,
    ) {
        if !F::ON {
            return;
        }
        let start = sweep.advance(-((self.count * size_of::<f64>()) as isize));
        // SAFETY: `multiply` left them on top of the stack.
        let factors = unsafe { slice::from_raw_parts(start.cast::<f64>(), self.count) };
        if let (true, Some(adjoints)) = (S::IS_VIEW && self.count >= LONG, self.adjoints) {
            return match batch
                .filter(|it| self.count >= VERY_LONG && it.takes(adjoints, self.count))
            {
                Some(batch) => batch.add(sweep.held_factors(), factors, seed, adjoints),
                None => spread([factors], [seed], adjoints),
            };
        }
        for (at, &factor) in factors.iter().enumerate() {
            let entry = S::entry(self.handle, self.first + at);
            let mut adjoint = S::adjoint(entry, all);
            adjoint.add_scaled(seed, factor);
            S::set_adjoint(entry, all, adjoint);
        }
    }
}

/// The next row of a matrix most likely follows this one, and can arrive while this one is used.
#[cfg_attr(not(debug_assertions), inline(always))]
fn prefetch_after(source: *const f64, count: usize) {
    #[cfg(target_arch = "x86_64")]
    if !source.is_null() && count >= VERY_LONG {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        for line in 1..=count.min(MOST_PREFETCHED).div_ceil(8) {
            // SAFETY: every x86-64 CPU has the instruction, and it faults on no address.
            unsafe { _mm_prefetch::<_MM_HINT_T0>(source.wrapping_add(8 * line).cast()) };
        }
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = (source, count);
}

/// The value is summed in one order on every path, so `gradient` and `gad` agree to the bit.
#[cfg_attr(not(debug_assertions), inline(always))]
fn dot<F: Flag, L: Lanes>(factors: &[f64], numbers: Buffers<L>) -> Dual<L> {
    // SAFETY: `multiply` has checked the range, and the lanes exist if the flag is on.
    let values = unsafe { slice::from_raw_parts(numbers.values, factors.len()) };
    let count = if F::ON && L::PRESENT { factors.len() } else { 0 };
    let lanes =
        if count == 0 { &[] } else { unsafe { slice::from_raw_parts(numbers.lanes, count) } };
    apart::<L, _>(
        #[inline(always)]
        || {
            let ((blocks, rest), (others, tail)) =
                (factors.as_chunks::<8>(), values.as_chunks::<8>());
            let mut sums = [0.0; 8];
            for (block, other) in blocks.iter().zip(others) {
                for k in 0..8 {
                    sums[k] += block[k] * other[k];
                }
            }
            let halves =
                [sums[0] + sums[4], sums[1] + sums[5], sums[2] + sums[6], sums[3] + sums[7]];
            let mut value = (halves[0] + halves[2]) + (halves[1] + halves[3]);
            for (factor, other) in rest.iter().zip(tail) {
                value += factor * other;
            }

            let ((blocks, rest), (rows, tail)) = (factors.as_chunks::<4>(), lanes.as_chunks::<4>());
            let mut sums = [L::ZERO; 4];
            for (block, rows) in blocks.iter().zip(rows) {
                for k in 0..4 {
                    sums[k] = rows[k].scale_add(block[k], sums[k]);
                }
            }
            let mut lanes = sums[0].add(sums[1]).add(sums[2].add(sums[3]));
            for (&factor, row) in rest.iter().zip(tail) {
                lanes = row.scale_add(factor, lanes);
            }
            Dual { value, lanes }
        },
    )
}
