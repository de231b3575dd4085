//! The sequences that rows read and write, and the passes that lead a column of adjoints to them.

use super::{CHUNK, Chunk, Job, Pack};
use crate::ad::direct::{
    Activity, Buffer, Dual, Form, Lanes, Place, Sequence, Slot, Sweep, Tangent,
};
use crate::ad::direct::{make_room, move_back, same};

/// The index of a row that does not read its element.
pub const UNREAD: usize = usize::MAX;

static ONES: [f64; CHUNK] = [1.0; CHUNK];

/// The tangents and adjoints of a sequence of numbers. Data has none, and so the length 0.
#[derive(Clone, Copy)]
pub struct Stream<L: Lanes>(Buffer<Dual<L>>);

/// A number for each row of a chunk: a factor, times two columns.
#[derive(Clone, Copy)]
pub struct Weights(f64, *const f64, *const f64);

impl Weights {
    /// The same in every row.
    #[inline(always)]
    pub fn of(factor: f64) -> Self {
        Self(factor, ONES.as_ptr(), ONES.as_ptr())
    }

    /// These times an output column. They can take two.
    #[inline(always)]
    pub fn times(self, chunk: Chunk, column: usize) -> Self {
        Self(self.0, self.2, chunk.output(column))
    }

    /// # Safety
    /// The columns have these rows.
    #[inline(always)]
    unsafe fn get<P: Pack>(self, row: usize) -> P {
        unsafe {
            self.1.add(row).cast::<P>().read_unaligned()
                * self.2.add(row).cast::<P>().read_unaligned()
        }
    }

    /// Their sum.
    #[inline(always)]
    pub fn sum(self, chunk: Chunk) -> f64 {
        chunk.level.run(Total(self, chunk.count))
    }
}

struct Total(Weights, usize);

impl Job for Total {
    #[inline(always)]
    fn run<P: Pack>(self) -> f64 {
        let (Self(weights, count), mut sums, mut rest) = (self, P::splat(0.0), 0.0);
        let whole = count - count % P::WIDTH;
        // SAFETY: the columns are that long.
        unsafe {
            for pack in 0..whole / P::WIDTH {
                sums = sums + weights.get(pack * P::WIDTH);
            }
            for row in whole..count {
                rest += weights.get::<f64>(row);
            }
        }
        weights.0 * (sums.sum() + rest)
    }
}

/// Adds so many weights to consecutive numbers.
struct Addition(*mut f64, Weights, usize);

impl Job for Addition {
    #[inline(always)]
    fn run<P: Pack>(self) -> f64 {
        let Self(sums, weights, count) = self;
        let (whole, factor) = (count - count % P::WIDTH, P::splat(weights.0));
        // SAFETY: the sums and the columns are that long.
        unsafe {
            for pack in 0..whole / P::WIDTH {
                let sum = sums.add(pack * P::WIDTH).cast::<P>();
                sum.write_unaligned(
                    factor.mul_add(weights.get(pack * P::WIDTH), sum.read_unaligned()),
                );
            }
            for row in whole..count {
                *sums.add(row) += weights.0 * weights.get::<f64>(row);
            }
        }
        0.0
    }
}

// SAFETY, for every use of the pointers: each index is first compared with the buffer's length.
impl<L: Lanes> Stream<L> {
    /// That of a place with the activity `A`, if it is data or a sequence of numbers.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn of<A: Activity, X: Form<Lanes = L>>(place: Place<X>) -> Option<Self> {
        if !A::ON {
            return Some(Self(Sequence::still()));
        }
        same::<_, Tangent<Sequence<Dual<L>>>>(place.get()).map(|it| Self(it.0))
    }

    /// One for the rows of a chunk, between the kernel and the rest of a loop's body.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn scratch<A: Activity>(sweep: Sweep<L>, chunk: Chunk) -> Self {
        Self(if A::ON { Buffer::allocate(sweep, chunk.most) } else { Sequence::still() })
    }

    /// The `count` elements from `start` on.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn part(stream: Option<Self>, start: usize, count: usize) -> Option<Self> {
        let Self(whole) = stream?;
        if whole.is_data() {
            return stream;
        }
        let length = whole.length.checked_sub(start)?.min(count);
        let (tangents, adjoints) =
            (whole.tangents.wrapping_add(start), whole.adjoints.offset(start));
        Some(Self(Buffer { tangents, adjoints, length, capacity: length }))
    }

    /// Whether it has adjoints.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn is_writable(self) -> bool {
        !self.0.is_data()
    }

    /// Whether no row reads what another writes to `written`. It may read its own element `first`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn is_apart(self, written: Self, first: bool) -> bool {
        let (a, b) = (self.0.adjoints.value, written.0.adjoints.value);
        a.wrapping_add(self.0.length) <= b
            || b.wrapping_add(written.0.length) <= a
            || first && a == b
    }

    /// Lengthens a vector. Returns the new elements, and whether the vector had to move.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn append<X: Form<Lanes = L>>(
        self,
        sweep: Sweep<L>,
        vector: &mut Tangent<X>,
        count: usize,
    ) -> (Self, bool) {
        let mut whole = self.0;
        let has_moved = make_room(sweep, &mut whole, count);
        *vector = same(Tangent::<Sequence<Dual<L>>>(whole)).unwrap_or(*vector);
        (Self(whole.part(sweep, self.0.length, count)), has_moved)
    }

    /// Reverses [`append`](Self::append).
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn retract(sweep: Sweep<L>, has_moved: bool) {
        move_back::<Dual<L>>(sweep, has_moved);
    }

    /// The tangent of an element.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn tangent(self, at: usize) -> L {
        self.0.get(at)
    }

    /// Overwrites it.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn set_tangent(self, at: usize, tangent: L) {
        if at < self.0.length {
            unsafe { *self.0.tangents.add(at) = tangent };
        }
    }

    /// Adds to the lanes of an element's adjoint.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn add_lanes(self, at: usize, lanes: L) {
        if at < self.0.length {
            let sum = unsafe { &mut *self.0.adjoints.lanes().add(at) };
            *sum = sum.add(lanes);
        }
    }

    /// Returns them, and leaves zero.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn take_lanes(self, at: usize) -> L {
        match at < self.0.length {
            true => unsafe { self.0.adjoints.lanes().add(at).replace(L::zero()) },
            false => L::zero(),
        }
    }

    /// Returns an element's whole adjoint, and leaves zero.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn take(self, at: usize) -> Dual<L> {
        let value = match at < self.0.length {
            true => unsafe { self.0.adjoints.value.add(at).replace(0.0) },
            false => 0.0,
        };
        Dual { value, lanes: self.take_lanes(at) }
    }

    /// The values of the adjoints of `count` elements from `start` on, as far as there are any.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn values(self, start: usize, count: usize) -> (*mut f64, usize) {
        (self.0.adjoints.value.wrapping_add(start), self.0.length.saturating_sub(start).min(count))
    }

    /// Moves the values of the adjoints of a chunk's rows to an output column.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn take_values(self, chunk: Chunk, column: usize) {
        let ((values, count), column) =
            (self.values(chunk.start, chunk.count), chunk.output(column));
        assert!(count == chunk.count);
        unsafe {
            column.copy_from_nonoverlapping(values, count);
            values.write_bytes(0, count);
        }
    }

    /// Adds to the values of the adjoints from `start` on.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn add_values(self, chunk: Chunk, start: usize, weights: Weights) {
        let (values, count) = self.values(start, chunk.count);
        chunk.level.run(Addition(values, weights, count));
    }

    /// Adds to those whose indices are in an input column.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn scatter_values(self, chunk: Chunk, column: usize, weights: Weights) {
        #[inline(never)]
        fn scatter(sums: (*mut f64, usize), indices: *const f64, weights: Weights, count: usize) {
            for row in 0..count {
                let at = unsafe { *indices.add(row) }.to_bits() as usize;
                if at < sums.1 {
                    unsafe { *sums.0.add(at) += weights.0 * weights.get::<f64>(row) };
                }
            }
        }
        scatter(self.values(0, usize::MAX), chunk.input(column), weights, chunk.count);
    }
}
