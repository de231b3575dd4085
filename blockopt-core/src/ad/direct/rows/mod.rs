//! Rows on lanes: the iterations of a loop, several at a time.
//!
//! The plain loop gathers what each row reads into *input columns*. A [`Kernel`] turns a chunk of
//! those into *output columns* of each row's first and second derivatives, on [`Pack`]s. Passes over
//! the columns then give the adjoints, and one step on the lanes for each derivative gives gAD.
//!
//! A kernel has no guards. A call whose rows give anything that is not finite is repeated without.

mod pack;
pub mod packed;
mod stream;

pub use pack::Pack;
pub use stream::{Stream, UNREAD, Weights};

use super::{Adjoint, Dual, Form, Lanes, Sweep, Tangent, Typed, Values, forms::is_same, same};
use crate::ad::dispatch::LanePath;
use crate::ad::lanes::{self, Kind, apart};
use pack::WIDEST;
use std::cell::Cell;
use std::marker::PhantomData;

/// The most rows in a chunk. Its columns stay in the first cache.
const CHUNK: usize = 256;
/// The distance between columns, which keeps them from sharing cache sets.
const STRIDE: usize = CHUNK + WIDEST;

thread_local! {
    /// A shorter loop is not worth the calls that a chunk takes.
    static FEWEST: Cell<usize> = const { Cell::new(24) };
}

/// The fewest rows that go on lanes.
pub(super) fn fewest() -> usize {
    FEWEST.get()
}

/// Whether this CPU has packs of more than one row.
pub(super) fn sums_can_be_packed() -> bool {
    cfg!(target_arch = "x86_64") && LanePath::available().count() > 1
}

/// Runs `body` with this thread's loops on lanes from `fewest` rows on, or never for 0. For tests.
pub fn with_fewest<R>(fewest: usize, body: impl FnOnce() -> R) -> R {
    let before = FEWEST.replace(fewest);
    let result = body();
    FEWEST.set(before);
    result
}

/// The arithmetic of one loop's body, with its derivatives.
pub trait Kernel {
    /// A bit for each input column that is needed. The others take no room.
    const INPUTS: u64;
    /// How many output columns there are, and how many results.
    const OUTPUTS: [usize; 2];
    /// A bit for each operand whose tangents the reverse sweep needs.
    const KEPT: u64;

    /// Fills the outputs, those for second derivatives only if `SECOND`.
    fn run<P: Pack, const SECOND: bool>(chunk: Chunk, uniforms: &[f64]);
}

/// Work on packs of any width.
trait Job {
    fn run<P: Pack>(self) -> f64;
}

struct Evaluation<'a, K, const SECOND: bool>(Chunk, &'a [f64], PhantomData<K>);

impl<K: Kernel, const SECOND: bool> Job for Evaluation<'_, K, SECOND> {
    #[inline(always)]
    fn run<P: Pack>(self) -> f64 {
        K::run::<P, SECOND>(self.0, self.1);
        0.0
    }
}

/// The packs that a call uses. The gradient's are those of gAD, so that both give the same f.
#[derive(Clone, Copy)]
enum Level {
    Single,
    Narrow,
    Wide,
}

impl Level {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn of<L: Lanes>(sweep: Sweep<L>) -> Self {
        match L::KIND {
            _ if sweep.is_guarded() || cfg!(not(target_arch = "x86_64")) => Self::Single,
            Kind::Wide => Self::Wide,
            Kind::Narrow => Self::Narrow,
            Kind::None if LanePath::current().is_wide() => Self::Wide,
            Kind::None => Self::Narrow,
            Kind::One | Kind::Portable => Self::Single,
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn run(self, job: impl Job) -> f64 {
        match self {
            Self::Single => apart::<lanes::Portable, _>(
                #[inline(always)]
                || job.run::<f64>(),
            ),
            Self::Narrow => apart::<lanes::Narrow, _>(
                #[inline(always)]
                || job.run::<pack::Narrow>(),
            ),
            Self::Wide => apart::<lanes::Wide, _>(
                #[inline(always)]
                || job.run::<pack::Wide>(),
            ),
        }
    }
}

/// The columns of some consecutive rows.
#[derive(Clone, Copy)]
pub struct Chunk {
    /// The number of the first row.
    pub start: usize,
    /// How many there are.
    pub count: usize,
    /// How many there is room for.
    pub most: usize,
    inputs: *mut f64,
    stride: usize,
    /// See [`Kernel::INPUTS`].
    needed: u64,
    outputs: *mut f64,
    /// The outputs that are the same in every row, or are summed over the rows.
    results: *mut f64,
    level: Level,
}

/// The place of a bit among those that are set.
#[inline(always)]
fn rank(bits: u64, at: usize) -> usize {
    (bits & ((1 << at) - 1)).count_ones() as usize
}

// SAFETY, for every use of the pointers: the macro names only columns and results that its kernel
// declares, and reads them only after they are written. Each column has room for whole packs.
impl Chunk {
    #[inline(always)]
    fn input(self, column: usize) -> *mut f64 {
        self.inputs.wrapping_add(rank(self.needed, column) * self.stride)
    }

    #[inline(always)]
    fn output(self, column: usize) -> *mut f64 {
        self.outputs.wrapping_add(column * STRIDE)
    }

    /// Writes an input.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn gather(self, column: usize, row: usize, number: f64) {
        if self.needed >> column & 1 == 1 {
            unsafe { *self.input(column).add(row) = number };
        }
    }

    /// Writes an input that is an index.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn gather_index(self, column: usize, row: usize, index: usize) {
        self.gather(column, row, f64::from_bits(index as u64));
    }

    /// Reads it.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn index(self, column: usize, row: usize) -> usize {
        if self.needed >> column & 1 == 1 {
            unsafe { *self.input(column).add(row) }.to_bits() as usize
        } else {
            UNREAD
        }
    }

    /// Reads the inputs of a pack, or ones for a column that is not needed.
    #[inline(always)]
    pub fn load<K: Kernel, P: Pack>(self, column: usize, row: usize) -> P {
        match K::INPUTS >> column & 1 {
            0 => P::splat(1.0),
            _ => unsafe {
                Self { needed: K::INPUTS, ..self }
                    .input(column)
                    .add(row)
                    .cast::<P>()
                    .read_unaligned()
            },
        }
    }

    /// Writes its outputs.
    #[inline(always)]
    pub fn store<P: Pack>(self, column: usize, row: usize, pack: P) {
        unsafe { self.output(column).add(row).cast::<P>().write_unaligned(pack) };
    }

    /// Which rows of that pack exist.
    #[inline(always)]
    pub fn exist<P: Pack>(self, row: usize) -> P::Mask {
        let numbers = P::from_array([0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0]);
        numbers.less(P::splat(f64::from((self.count - row) as i32)))
    }

    /// Reads an output.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn get(self, column: usize, row: usize) -> f64 {
        unsafe { *self.output(column).add(row) }
    }

    /// Reads a result.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn result(self, at: usize) -> f64 {
        unsafe { *self.results.add(at) }
    }

    /// Overwrites it with what all the rows of a pack hold.
    #[inline(always)]
    pub fn set_result<P: Pack>(self, at: usize, pack: P) {
        unsafe { *self.results.add(at) = pack.to_array()[0] };
    }

    /// Adds them all to it.
    #[inline(always)]
    pub fn add_result<P: Pack>(self, at: usize, pack: P) {
        unsafe { *self.results.add(at) += pack.sum() };
    }

    /// Repeats the last row to the end of its pack.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn pad(self) {
        #[inline(never)]
        fn pad(last: *mut f64, columns: usize, stride: usize) {
            for last in (0..columns).map(|column| last.wrapping_add(column * stride)) {
                unsafe { last.cast::<[f64; WIDEST]>().write([*last; WIDEST]) };
            }
        }
        if self.needed != 0 && !self.count.is_multiple_of(WIDEST) {
            pad(
                self.inputs.wrapping_add(self.count - 1),
                self.needed.count_ones() as usize,
                self.stride,
            );
        }
    }

    /// Ends the gathering of all the rows. An iterator may have fewer than it promised.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn expect<L: Lanes>(self, sweep: Sweep<L>, rows: usize) {
        if rows != self.count {
            sweep.escape();
            unsafe { self.inputs.write_bytes(0, self.needed.count_ones() as usize * self.stride) };
        }
        self.pad();
    }

    /// Runs the kernel on these rows.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn evaluate<K: Kernel, L: Lanes>(self, _: Sweep<L>, uniforms: &[f64], second: bool) {
        if const { K::OUTPUTS[0] + K::OUTPUTS[1] == 0 } {
        } else if L::PRESENT && second {
            self.level.run(Evaluation::<K, true>(self, uniforms, PhantomData));
        } else {
            self.level.run(Evaluation::<K, false>(self, uniforms, PhantomData));
        }
    }

    /// Room in the arena for the outputs. It has no inputs yet.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn new<K: Kernel, L: Lanes>(sweep: Sweep<L>) -> Self {
        let (outputs, results) =
            (sweep.take_room(K::OUTPUTS[0] * STRIDE), sweep.allocate(K::OUTPUTS[1], 0.0));
        let (inputs, level) = (std::ptr::null_mut(), Level::of(sweep));
        Self {
            start: 0,
            count: 0,
            most: CHUNK,
            inputs,
            stride: STRIDE,
            needed: K::INPUTS,
            outputs,
            results,
            level,
        }
    }

    /// Room for each chunk of a sum in turn, which has at most `rows`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn of_sum<K: Kernel, L: Lanes>(sweep: Sweep<L>, rows: usize) -> Self {
        let inputs = sweep.take_room(K::INPUTS.count_ones() as usize * STRIDE);
        Self { inputs, most: rows.clamp(1, CHUNK), ..Self::new::<K, L>(sweep) }
    }
}

/// What a loop that writes sequences keeps on the stack: its inputs, and then the tangents of the
/// operands in which it is not linear.
#[derive(Clone, Copy)]
pub struct Columns {
    rows: usize,
    /// The bytes before the first column, which starts a cache line.
    gap: usize,
}

/// The tangents that [`Columns`] keep.
#[derive(Clone, Copy)]
pub struct KeptTangents<L>(*mut L, u64);

impl<L: Lanes> KeptTangents<L> {
    #[inline(always)]
    fn place(self, operand: usize, row: usize) -> Option<*mut L> {
        let at = row * self.1.count_ones() as usize + rank(self.1, operand);
        (self.1 >> operand & 1 == 1).then_some(self.0.wrapping_add(at))
    }

    /// Keeps one, if it is needed.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn set(self, operand: usize, row: usize, tangent: L) {
        if let Some(place) = self.place(operand, row) {
            // SAFETY: there is room for each row.
            unsafe { *place = tangent };
        }
    }

    /// Reads it.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn get(self, operand: usize, row: usize) -> L {
        match self.place(operand, row) {
            // SAFETY: the forward sweep kept it.
            Some(place) => unsafe { *place },
            None => L::zero(),
        }
    }
}

impl Columns {
    #[inline(always)]
    fn stride(self) -> usize {
        self.rows.next_multiple_of(WIDEST) + WIDEST
    }

    /// The bytes of the inputs, and of everything.
    #[inline(always)]
    fn sizes<K: Kernel, L: Lanes>(self) -> (usize, usize) {
        let inputs = K::INPUTS.count_ones() as usize * self.stride() * size_of::<f64>();
        (inputs, self.gap + inputs + K::KEPT.count_ones() as usize * self.rows * size_of::<L>())
    }

    /// Takes room for `rows`. Nothing may be pushed while its views are in use.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn push<K: Kernel, L: Lanes>(
        sweep: Sweep<L>,
        rows: usize,
    ) -> (Self, Chunk, KeptTangents<L>) {
        // The stack itself starts a cache line, also after it has moved.
        let columns = Self { rows, gap: sweep.advance(0).addr().wrapping_neg() % 64 };
        let size = columns.sizes::<K, L>().1;
        let (chunk, kept) = columns.views::<K, L>(sweep, sweep.reserve(size));
        sweep.advance(size as isize);
        (columns, chunk, kept)
    }

    /// Reverses [`push`](Self::push).
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn pop<K: Kernel, L: Lanes>(self, sweep: Sweep<L>) -> (Chunk, KeptTangents<L>) {
        self.views::<K, L>(sweep, sweep.advance(-(self.sizes::<K, L>().1 as isize)))
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn views<K: Kernel, L: Lanes>(
        self,
        sweep: Sweep<L>,
        bottom: *mut u8,
    ) -> (Chunk, KeptTangents<L>) {
        let (inputs, stride) = (bottom.wrapping_add(self.gap), self.stride());
        let tangents = KeptTangents(inputs.wrapping_add(self.sizes::<K, L>().0).cast(), K::KEPT);
        (
            Chunk { inputs: inputs.cast(), stride, count: self.rows, ..Chunk::new::<K, L>(sweep) },
            tangents,
        )
    }

    /// The chunk of `all` the rows that begins at `start`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn chunk(all: Chunk, start: usize) -> Chunk {
        Chunk {
            start,
            count: (all.count - start).min(CHUNK),
            inputs: all.inputs.wrapping_add(start),
            ..all
        }
    }
}

/// The least and the most items that a loop may have.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn bounds(items: &impl Iterator) -> (usize, usize) {
    let (least, most) = items.size_hint();
    (least, most.unwrap_or(usize::MAX))
}

impl<L: Lanes> Sweep<L> {
    /// See [`Lanes::PRESENT`].
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn has_lanes(self) -> bool {
        L::PRESENT
    }

    /// Whether a sum goes on lanes. One row at a time, the written sweeps are faster.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn packs_sum(self, (least, _): (usize, usize)) -> bool {
        cfg!(target_arch = "x86_64") && !self.is_guarded() && self.has_enough_rows(least)
    }

    /// Whether a chunk of a sum can take another row, with what its rows have pushed above `height`
    /// still in the first cache.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn has_room(self, height: usize, rows: usize) -> bool {
        rows == 0 || !rows.is_multiple_of(WIDEST) || self.height() - height < 12 << 10
    }

    /// Whether a loop that writes sequences does. Its length must be known, and that of a sequence.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn packs_map(self, (least, most): (usize, usize)) -> bool {
        least == most && least < isize::MAX as usize >> 12 && self.has_enough_rows(least)
    }
}

impl<K, X: Form> Typed<K, X> {
    /// Whether it is the site of a single number.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn is_number(self) -> bool {
        is_same::<X, Dual<X::Lanes>>()
    }
}

// The sweeps of rows run only if every form is that of a number.

impl<X: Form> Values<X> {
    /// The number.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn number(self) -> f64 {
        same(self.0).unwrap_or(f64::NAN)
    }
}

impl<X: Form> Tangent<X> {
    /// The lanes of the number.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn lanes(self) -> X::Lanes {
        same(self.0).unwrap_or(Lanes::zero())
    }
}

impl<L: Lanes> Tangent<Dual<L>> {
    /// Adds to them.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn add_lanes(&mut self, lanes: L) {
        self.0 = self.0.add(lanes);
    }
}

impl<X: Form> Adjoint<X> {
    /// Adds to the adjoint of the number.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn add_number(&mut self, share: Dual<X::Lanes>) {
        self.add(&Self { sum: same(share).unwrap_or(X::zero()), is_constant: false });
    }
}
