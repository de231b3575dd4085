//! The inner product of data with a stretch of a sequence.

use super::{Activity, Adjoint, Buffer, Dual, Form, Lanes, Sequence, Slot, Split, Sweep, Tangent};
use super::{convert, convert_back};
use crate::ad::lanes::apart;
use std::iter::Zip;
use std::mem::MaybeUninit;
use std::slice::{self, IterMut};

/// From this length on, the sum is split over several accumulators.
const LONG: usize = 16;

type Room = MaybeUninit<f64>;

/// The numbers that a product is taken with.
pub struct Stretch<L: Lanes>(pub(super) Buffer<Dual<L>>);

impl<L: Lanes> Stretch<L> {
    /// Those of data.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn none() -> Self {
        Self(Sequence::still())
    }

    /// Reverses [`of`](Self::of).
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn pull<X: Form<Lanes = L>>(sweep: Sweep<L>, whole: &mut Adjoint<X>) {
        whole.add(&convert_back(sweep, Adjoint::<Sequence<Dual<L>>>::zero()));
    }

    /// Those of a slice, a vector or an array with the activity `A`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn of<A: Activity, X: Form<Lanes = L>>(sweep: Sweep<L>, whole: Tangent<X>) -> Self {
        Self(if A::ON {
            convert::<X, Sequence<Dual<L>>>(sweep, whole).0
        } else {
            Sequence::still()
        })
    }
}

/// The terms that are being gathered on the stack: all coefficients, and then all products.
pub struct Terms {
    count: usize,
    most: usize,
    /// The index after that of the last element.
    end: usize,
}

/// A product whose coefficients are on the stack.
#[derive(Clone, Copy)]
pub struct Product<L: Lanes> {
    adjoints: Split<L>,
    count: usize,
}

impl Terms {
    /// No terms yet, and room for a term for each of `items`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn reserve<'a, L>(
        sweep: Sweep<L>,
        items: &impl Iterator,
    ) -> (Self, Zip<IterMut<'a, Room>, IterMut<'a, Room>>) {
        // A longer loop would run off any sequence, and so panic, or else has no form.
        let most = items.size_hint().1.unwrap_or(usize::MAX).min(1 << 27);
        if most == 1 << 27 {
            sweep.decline();
        }
        let top = sweep.reserve(2 * most * size_of::<f64>());
        // SAFETY: the room is reserved, and nothing is pushed until the terms are multiplied.
        let (coefficients, products) =
            unsafe { slice::from_raw_parts_mut(top.cast(), 2 * most) }.split_at_mut(most);
        (Self { count: 0, most, end: 0 }, coefficients.iter_mut().zip(products))
    }

    /// Adds the next term. Each `index` is 1 more than the one before.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn gather(
        &mut self,
        room: (&mut Room, &mut Room),
        coefficient: f64,
        element: f64,
        index: usize,
    ) {
        room.0.write(coefficient);
        room.1.write(coefficient * element);
        (self.count, self.end) = (self.count + 1, index.wrapping_add(1));
    }

    /// Adds the product to a sum, given its value and its tangent. Returns the new value.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn multiply<A: Activity, L: Lanes>(
        self,
        sweep: Sweep<L>,
        Stretch(whole): Stretch<L>,
        mut value: f64,
        tangent: &mut Tangent<Dual<L>>,
    ) -> (f64, Product<L>) {
        let Self { count, most, end } = self;
        sweep.count(count);
        let (stretch, top) =
            (whole.part(sweep, end.wrapping_sub(count), count), sweep.advance(0).cast::<f64>());
        // SAFETY: `gather` has filled these, and `part` has checked the range.
        let (coefficients, products, rows) = unsafe {
            let rows = if stretch.is_data() {
                &[]
            } else {
                slice::from_raw_parts(stretch.tangents, count)
            };
            (slice::from_raw_parts(top, count), slice::from_raw_parts(top.add(most), count), rows)
        };
        if count >= LONG {
            let dot = apart::<L, _>(
                #[inline(always)]
                || dot(coefficients, products, rows),
            );
            (value, tangent.0) = (value + dot.value, tangent.0.add(dot.lanes));
        } else {
            for product in products {
                value += product;
            }
            for (row, &coefficient) in rows.iter().zip(coefficients) {
                tangent.0 = row.scale_add(coefficient, tangent.0);
            }
        }
        let count = if A::ON && L::REVERSES { rows.len() } else { 0 };
        sweep.advance((count * size_of::<f64>()) as isize);
        (value, Product { adjoints: stretch.adjoints, count })
    }
}

/// The value is summed in one order on every path, so `gradient` and `gad` agree to the bit.
#[inline(always)]
fn dot<L: Lanes>(coefficients: &[f64], products: &[f64], rows: &[L]) -> Dual<L> {
    let ((blocks, rest), mut sums) = (products.as_chunks::<8>(), [0.0; 8]);
    for block in blocks {
        for k in 0..8 {
            sums[k] += block[k];
        }
    }
    let halves = [sums[0] + sums[4], sums[1] + sums[5], sums[2] + sums[6], sums[3] + sums[7]];
    let mut value = (halves[0] + halves[2]) + (halves[1] + halves[3]);
    for product in rest {
        value += product;
    }

    let ((blocks, rest), (fours, tail)) = (coefficients.as_chunks::<4>(), rows.as_chunks::<4>());
    let mut sums = [L::zero(); 4];
    for (block, four) in blocks.iter().zip(fours) {
        for k in 0..4 {
            sums[k] = four[k].scale_add(block[k], sums[k]);
        }
    }
    let mut lanes = sums[0].add(sums[1]).add(sums[2].add(sums[3]));
    for (&coefficient, row) in rest.iter().zip(tail) {
        lanes = row.scale_add(coefficient, lanes);
    }
    Dual { value, lanes }
}

impl<L: Lanes> Product<L> {
    /// Reverses [`Stretch::of`] and [`Terms::multiply`].
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn pull<X: Form<Lanes = L>>(
        self,
        sweep: Sweep<L>,
        seed: &Adjoint<Dual<L>>,
        whole: &mut Adjoint<X>,
    ) {
        let (start, seed) = (sweep.advance(-((self.count * size_of::<f64>()) as isize)), seed.sum);
        if !self.adjoints.is_null() {
            // SAFETY: `multiply` checked the range and left the coefficients on top of the stack, and
            // nothing else refers to the adjoints now.
            let (coefficients, values, lanes) = unsafe {
                (
                    slice::from_raw_parts(start.cast::<f64>(), self.count),
                    slice::from_raw_parts_mut(self.adjoints.value, self.count),
                    slice::from_raw_parts_mut(self.adjoints.lanes(), self.count),
                )
            };
            if self.count >= LONG {
                apart::<L, _>(
                    #[inline(always)]
                    move || add_multiple(coefficients, seed, values, lanes),
                );
            } else {
                add_multiple(coefficients, seed, values, lanes);
            }
        }
        Stretch::pull(sweep, whole);
    }
}

/// The slices are arguments so that the compiler knows that they do not overlap.
#[inline(always)]
fn add_multiple<L: Lanes>(
    coefficients: &[f64],
    seed: Dual<L>,
    values: &mut [f64],
    lanes: &mut [L],
) {
    for (value, coefficient) in values.iter_mut().zip(coefficients) {
        *value += seed.value * coefficient;
    }
    for (row, &coefficient) in lanes.iter_mut().zip(coefficients) {
        *row = seed.lanes.scale_add(coefficient, *row);
    }
}
