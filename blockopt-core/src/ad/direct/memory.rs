//! The memory of a sweep: a stack of saved loop iterations, and an arena for sequences.

use super::Site;
use super::recycling::Pool;
use super::ties::Ties;
use super::windows::{BUDGET, Span, Windows};
use crate::ad::lanes::{Kind, Lanes};
use std::cell::Cell;
use std::marker::PhantomData;
use std::mem::MaybeUninit;
use std::ptr::NonNull;

const LINE: usize = 64;
/// Frames with lanes are large, so deeper recursion than this many bytes is left to the tape.
const DEEPEST_RECURSION: usize = 256 << 10;

#[derive(Clone, Copy)]
#[repr(C, align(64))]
struct CacheLine(MaybeUninit<[u8; LINE]>);

/// The free end of a buffer.
#[derive(Clone, Copy)]
pub struct Room {
    top: *mut u8,
    end: *mut u8,
}

impl Room {
    fn of(buffer: &mut Vec<CacheLine>) -> Self {
        let start = buffer.as_mut_ptr();
        Self { top: start.cast(), end: start.wrapping_add(buffer.capacity()).cast() }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn size(self) -> usize {
        self.end.addr() - self.top.addr()
    }
}

/// Buffers that each thread keeps between calls.
#[derive(Default)]
pub(super) struct Memory {
    stack: Vec<CacheLine>,
    /// Never moved or freed during a call, since tangents point into them.
    chunks: Vec<Vec<CacheLine>>,
    /// An address in the frame from which the call began.
    pub(super) first_frame: usize,
    pub(super) has_declined: bool,
    /// The sweep has met a number that needs the guards.
    pub(super) needs_guards: bool,
    /// The fewest rows that go on lanes, or 0 if none do.
    pub(super) fewest_rows: usize,
    /// Some have.
    pub(super) has_packed: bool,
    /// Their sum differs from the plain function's by rounding.
    pub(super) has_rounded: bool,
    /// How many more numbers the parts may copy and not use.
    pub(super) spare_copies: usize,
    /// The price of the last gradient that was counted, in the operations of a `Cost`.
    pub(super) operations: usize,
    pub(super) ties: Ties,
    pool: Pool,
    pub(super) windows: Windows,
    /// g and y with the ties flipped, or a g that nobody asked for.
    pub(super) second_opinion: Vec<f64>,
}

thread_local! {
    static SPARE: Cell<Vec<Memory>> = const { Cell::new(Vec::new()) };
}

/// Unwinds out of a sweep that cannot go on, and leaves the call to the tape.
#[derive(PartialEq, Eq)]
pub(super) enum Abandoned {
    Once,
    /// Later calls would end alike.
    ForGood,
}

impl Abandoned {
    #[cold]
    #[inline(never)]
    pub(super) fn unwind(self) -> ! {
        std::panic::resume_unwind(Box::new(self))
    }
}

impl Memory {
    /// Takes this thread's memory. A nested call gets its own, and a panic only drops it.
    pub(super) fn take() -> Self {
        Self::with_spares(Vec::pop).unwrap_or_default()
    }

    /// Keeps the memory for the next call.
    pub(super) fn put_back(self) {
        Self::with_spares(|spares| spares.push(self));
    }

    fn with_spares<R>(body: impl FnOnce(&mut Vec<Self>) -> R) -> R {
        let mut spares = SPARE.try_with(Cell::take).unwrap_or_default();
        let result = body(&mut spares);
        let _ = SPARE.try_with(|kept| kept.set(spares));
        result
    }

    #[cold]
    #[inline(never)]
    fn grow_stack(&mut self, top: *mut u8, bytes: usize) -> Room {
        let used = top.addr() - self.stack.as_ptr().addr();
        // SAFETY: the lines lie within the capacity, and may be uninitialised.
        unsafe { self.stack.set_len(used.div_ceil(LINE)) };
        // Doubling near the budget would hold three times that for a moment. Untouched pages are free.
        match (BUDGET / 8..BUDGET).contains(&used) && bytes < BUDGET / 8 {
            true => self.stack.reserve_exact((BUDGET + BUDGET / 8 - used) / LINE),
            false => self.stack.reserve(bytes.div_ceil(LINE).max(64)),
        }
        let room = Room::of(&mut self.stack);
        Room { top: room.top.wrapping_add(used), ..room }
    }

    /// The first chunk after the one that stops at `end` that holds `bytes`.
    #[cold]
    #[inline(never)]
    fn next_chunk(&mut self, end: *mut u8, bytes: usize) -> Room {
        let current = self.chunks.iter_mut().position(|chunk| Room::of(chunk).end == end);
        let later = &mut self.chunks[current.map_or(0, |at| at + 1)..];
        if let Some(room) = later.iter_mut().map(Room::of).find(|room| room.size() >= bytes) {
            return room;
        }
        let doubled = self.chunks.last().map_or(256, |chunk| 2 * chunk.capacity());
        let mut chunk = Vec::with_capacity(bytes.div_ceil(LINE).max(doubled));
        let room = Room::of(&mut chunk);
        self.chunks.push(chunk);
        room
    }
}

/// Where a call stands in its memory. No slow path borrows it, so it lives in registers.
pub(super) struct Cursor {
    stack: Room,
    arena: Room,
    memory: *mut Memory,
    /// The function is more than a polynomial, so y may hold a NaN that does not belong there.
    pub(super) may_be_singular: bool,
    is_guarded: bool,
    /// New sequences come from the pool.
    recycles: bool,
    /// g and y, if the caller repeats the sweep for [windows](super::windows). Calls copy the cursor,
    /// so it only points to them.
    pub(super) independents: Option<NonNull<[Span; 2]>>,
    /// The compiler drops this count from the sweeps that do not read it.
    pub(super) operations: usize,
}

impl Cursor {
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn new(memory: &mut Memory, is_guarded: bool) -> Self {
        // A block of many columns takes several sweeps, and each has the whole fingerprint.
        (memory.ties.fingerprint, memory.pool.depth) = (0, 0);
        let start = std::ptr::dangling_mut::<CacheLine>().cast();
        let arena = memory.chunks.first_mut().map_or(Room { top: start, end: start }, Room::of);
        Self {
            stack: Room::of(&mut memory.stack),
            arena,
            memory,
            may_be_singular: false,
            is_guarded,
            recycles: false,
            independents: None,
            operations: 0,
        }
    }
}

/// One call on lanes `L`. It has no lifetime, which would upset the elision in users' signatures.
pub struct Sweep<L>(*mut Cursor, PhantomData<L>);

impl<L> Clone for Sweep<L> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<L> Copy for Sweep<L> {}

// SAFETY: this only lets a closure meet its callee's bounds. A helper that hands the closure to
// other code, as it must to reach another thread, is not run.
unsafe impl<L> Send for Sweep<L> {}
// SAFETY: as above.
unsafe impl<L> Sync for Sweep<L> {}

/// The bytes that a record takes, which keep the stack aligned for numbers.
const fn room<T>() -> usize {
    size_of::<T>().next_multiple_of(size_of::<f64>())
}

// SAFETY, for every use of the pointers: the cursor and the memory outlive the sweep, and only the
// sweep reaches them.
impl<L> Sweep<L> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn new(cursor: &mut Cursor) -> Self {
        Self(cursor, PhantomData)
    }

    /// Leaves this call to the tape. The sweep goes on, since the plain values are still right.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn decline(self) {
        unsafe { (*(*self.0).memory).has_declined = true };
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn ties<'a>(self) -> &'a mut Ties {
        unsafe { &mut (*(*self.0).memory).ties }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn memory<'a>(self) -> &'a mut Memory {
        unsafe { &mut *(*self.0).memory }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn pool<'a>(self) -> &'a mut Pool {
        unsafe { &mut (*(*self.0).memory).pool }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn recycles(self) -> bool {
        unsafe { (*self.0).recycles }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn set_recycling(self, recycles: bool) {
        unsafe { (*self.0).recycles = recycles };
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn windows<'a>(self) -> &'a mut Windows {
        unsafe { &mut (*(*self.0).memory).windows }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn independents(self) -> Option<[Span; 2]> {
        unsafe { (*self.0).independents.map(|spans| spans.read()) }
    }

    /// The parts of the arena that are in use.
    pub(super) fn arena(self) -> Vec<Span> {
        let (Room { top, end }, mut spans) = (unsafe { (*self.0).arena }, Vec::new());
        for room in unsafe { &mut (*(*self.0).memory).chunks }.iter_mut().map(Room::of) {
            let used = if room.end == end { Room { end: top, ..room } } else { room };
            spans.push(std::ptr::slice_from_raw_parts_mut(used.top.cast(), used.size()));
            if room.end == end {
                return spans;
            }
        }
        Vec::new()
    }

    /// Whether the rules look out for infinities and for numbers near either end of the range.
    ///
    /// That would cost a third of a cheap function's time, so only the sweeps on the plainest
    /// instruction set do. Without guards such a number gives a NaN, or asks for them.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn is_guarded(self) -> bool {
        unsafe { (*self.0).is_guarded }
    }

    /// Notes a number that needs the guards. A sweep without them is then repeated.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn need_guards(self) {
        unsafe { (*(*self.0).memory).needs_guards = true };
    }

    /// Leaves this call to the tape at once if it can, which spares the code that follows a case.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn escape(self) {
        if cfg!(panic = "unwind") {
            Abandoned::Once.unwind();
        }
        self.decline();
    }

    /// The same call on other lanes.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn on<M>(self) -> Sweep<M> {
        Sweep(self.0, PhantomData)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn has_enough_rows(self, rows: usize) -> bool
    where
        L: Lanes,
    {
        L::REVERSES && unsafe { (*(*self.0).memory).fewest_rows }.wrapping_sub(1) < rows
    }

    /// Notes rows on lanes. If they `round`, their sum is not that of the plain function to the bit.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn note_rows(self, round: bool) {
        let memory = unsafe { &mut *(*self.0).memory };
        (memory.has_packed, memory.has_rounded) = (true, memory.has_rounded | round);
    }

    /// Notes an operation that is singular somewhere.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn note_singular(self) {
        unsafe { (*self.0).may_be_singular = true };
    }

    /// Counts so many operations of the plain function.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn count(self, operations: usize)
    where
        L: Lanes,
    {
        if const { matches!(L::KIND, Kind::None | Kind::One) } {
            unsafe { (*self.0).operations = (*self.0).operations.wrapping_add(operations) };
        }
    }

    /// Leaves the call to the tape unless `F` is a function of `library`, as the source suggested.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn expect_crate<F>(self, function: F, library: &str) -> F {
        let rest = std::any::type_name::<F>().strip_prefix(library);
        if !rest.is_some_and(|rest| rest.starts_with("::")) {
            self.decline();
        }
        function
    }

    /// Notes numbers that were copied for a part, which hardly used them.
    pub(super) fn note_waste(self, copies: usize) {
        let spare = unsafe { &mut (*(*self.0).memory).spare_copies };
        *spare = spare.checked_sub(copies).unwrap_or_else(|| Abandoned::ForGood.unwind());
    }

    /// Leaves the call if the thread's stack is running low.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn check_depth(self) {
        let here = 0_u8;
        let first = unsafe { (*(*self.0).memory).first_frame };
        if cfg!(panic = "unwind") && first.abs_diff((&raw const here).addr()) > DEEPEST_RECURSION {
            Abandoned::Once.unwind();
        }
    }

    /// Lends `body` a copy, for a call that is not inlined.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn spilled<R>(self, body: impl FnOnce(Self) -> R) -> R {
        let mut copy = unsafe { self.0.read() };
        let result = body(Self::new(&mut copy));
        // The other fields do not change, and the compiler must still know them.
        let own = unsafe { &mut *self.0 };
        (own.stack, own.arena) = (copy.stack, copy.arena);
        (own.may_be_singular, own.operations) = (copy.may_be_singular, copy.operations);
        result
    }

    /// Runs `body` in a function of its own, which keeps the cursor in its registers.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn enabled<R>(self, body: impl FnOnce(Self) -> R) -> R
    where
        L: Lanes,
    {
        L::enabled(
            #[cfg_attr(not(debug_assertions), inline(always))]
            || {
                self.spilled(
                    #[cfg_attr(not(debug_assertions), inline(always))]
                    |own| {
                        if L::PRESENT {
                            // A local on a cache line aligns the frame, and so the spilled lanes.
                            std::hint::black_box(&MaybeUninit::<CacheLine>::uninit());
                            unsafe { (*own.0).is_guarded = matches!(L::KIND, Kind::Portable) };
                        }
                        body(own)
                    },
                )
            },
        )
    }

    /// The top of the stack, with `bytes` free above it.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn reserve(self, bytes: usize) -> *mut u8 {
        let cursor = unsafe { &mut *self.0 };
        if cursor.stack.size() < bytes {
            cursor.stack = unsafe { (*cursor.memory).grow_stack(cursor.stack.top, bytes) };
        }
        cursor.stack.top
    }

    /// The bytes on the stack.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn height(self) -> usize {
        unsafe { (*self.0).stack.top.addr() - (*(*self.0).memory).stack.as_ptr().addr() }
    }

    /// Moves the top of the stack, within what was reserved or pushed, and returns it.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn advance(self, bytes: isize) -> *mut u8 {
        unsafe {
            (*self.0).stack.top = (*self.0).stack.top.offset(bytes);
            (*self.0).stack.top
        }
    }

    /// Whether adjoints are wanted. Whatever the forward sweep reverses at once stands behind this.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn reverses(self) -> bool
    where
        L: Lanes,
    {
        L::REVERSES
    }

    /// Saves `record`. The site ties its type to that of the pop, which the macro cannot name.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn push<T: Copy>(self, _: Site<T>, record: T)
    where
        L: Lanes,
    {
        if const { L::REVERSES && size_of::<T>() > 0 } {
            // SAFETY: the room is reserved.
            unsafe { self.reserve(const { room::<T>() }).cast::<T>().write_unaligned(record) };
            self.advance(const { room::<T>() as isize });
        }
    }

    /// Takes back the last record.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn pop<T: Copy>(self, _: Site<T>) -> T
    where
        L: Lanes,
    {
        if const { !L::REVERSES } {
            Abandoned::ForGood.unwind();
        }
        // SAFETY: the reverse sweep pops exactly what the forward sweep pushed.
        unsafe { self.advance(const { -(room::<T>() as isize) }).cast::<T>().read_unaligned() }
    }

    /// Room for `count` values, on a cache line's start.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn take_room<T>(self, count: usize) -> *mut T {
        let cursor = unsafe { &mut *self.0 };
        let bytes = count.saturating_mul(size_of::<T>()).min(isize::MAX as usize);
        let bytes = bytes.next_multiple_of(LINE);
        if cursor.arena.size() < bytes {
            cursor.arena = unsafe { (*cursor.memory).next_chunk(cursor.arena.end, bytes) };
        }
        let start = cursor.arena.top.cast::<T>();
        cursor.arena.top = cursor.arena.top.wrapping_add(bytes);
        start
    }

    /// The same, with a copy of `value` in each place.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn allocate<T: Copy>(self, count: usize, value: T) -> *mut T {
        let start = self.take_room::<T>(count);
        for at in 0..count {
            // SAFETY: the room was just taken.
            unsafe { start.add(at).write(value) };
        }
        start
    }

    /// The state of the arena, to go back to. Until then nothing comes from the pool.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn mark(self) -> (Room, bool) {
        unsafe { ((*self.0).arena, std::mem::take(&mut (*self.0).recycles)) }
    }

    /// Frees every sequence made since `mark`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn release(self, mark: (Room, bool)) {
        unsafe { ((*self.0).arena, (*self.0).recycles) = mark };
    }

    /// Runs sweeps that are no part of the function, and forgets what they saved and met.
    pub(super) fn unnoticed<R>(self, body: impl FnOnce() -> R) -> R {
        let Memory { ties, has_declined, needs_guards, .. } = *self.memory();
        let (mark, height, independents) =
            (self.mark(), self.height(), unsafe { (*self.0).independents.take() });
        let result = body();
        self.advance(height as isize - self.height() as isize);
        self.release(mark);
        unsafe { (*self.0).independents = independents };
        let memory = self.memory();
        (memory.ties, memory.has_declined, memory.needs_guards) =
            (ties, has_declined, needs_guards);
        result
    }

    /// What an instruction that has run saved.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn restore<T: Copy>(self, saved: Saved<T>) -> T {
        // SAFETY: the reverse sweep visits only the blocks that ran.
        unsafe { saved.0.assume_init() }
    }
}

/// What an instruction saves for its reverse, if it runs.
#[derive(Clone, Copy)]
pub struct Saved<T: Copy>(MaybeUninit<T>);

impl<T: Copy> Saved<T> {
    /// It has not run.
    pub const NOTHING: Self = Self(MaybeUninit::uninit());

    /// It has.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn new(value: T) -> Self {
        Self(MaybeUninit::new(value))
    }
}

/// Marks a path as cold without a call, which would make the hot path spill its registers.
#[cold]
#[inline(always)]
pub(super) fn rarely() {}
