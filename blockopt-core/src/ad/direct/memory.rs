//! The memory of a sweep: a stack of saved loop iterations, and an arena for vectors.

use super::ties::Ties;
use std::cell::Cell;
use std::marker::PhantomData;
use std::mem::MaybeUninit;

const LINE: usize = 64;

#[derive(Clone, Copy)]
#[repr(C, align(64))]
struct Line(MaybeUninit<[u8; LINE]>);

/// The free end of a buffer.
#[derive(Clone, Copy)]
pub struct Room {
    top: *mut u8,
    end: *mut u8,
}

impl Room {
    fn of(buffer: &mut Vec<Line>) -> Self {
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
    stack: Vec<Line>,
    /// Never moved or freed during a call, since views point into them.
    chunks: Vec<Vec<Line>>,
    /// The coefficients of a [`Batch`](super::Batch).
    held_factors: Vec<f64>,
    pub(super) ties: Ties,
    /// g and y, with the ties flipped.
    pub(super) second_opinion: Vec<f64>,
}

thread_local! {
    static SPARE: Cell<Vec<Memory>> = const { Cell::new(Vec::new()) };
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
    fn grow_stack(&mut self, top: *mut u8, bytes: usize) -> Option<Room> {
        let used = top.addr() - self.stack.as_ptr().addr();
        // SAFETY: the lines lie within the capacity, and may be uninitialised.
        unsafe { self.stack.set_len(used.div_ceil(LINE)) };
        self.stack.try_reserve(bytes.div_ceil(LINE).max(64)).ok()?;
        let room = Room::of(&mut self.stack);
        Some(Room { top: room.top.wrapping_add(used), ..room })
    }

    /// The first chunk after the one that stops at `end` that holds `bytes`.
    #[cold]
    #[inline(never)]
    fn next_chunk(&mut self, end: *mut u8, bytes: usize) -> Option<Room> {
        let current = self.chunks.iter_mut().position(|chunk| Room::of(chunk).end == end);
        let later = &mut self.chunks[current.map_or(0, |at| at + 1)..];
        if let Some(room) = later.iter_mut().map(Room::of).find(|room| room.size() >= bytes) {
            return Some(room);
        }
        let doubled = self.chunks.last().map_or(256, |chunk| 2 * chunk.capacity());
        let mut chunk = Vec::new();
        chunk.try_reserve_exact(bytes.div_ceil(LINE).max(doubled)).ok()?;
        self.chunks.push(chunk);
        self.chunks.last_mut().map(Room::of)
    }
}

/// The bytes that a record takes, which keep the stack aligned for numbers.
#[cfg_attr(not(debug_assertions), inline(always))]
const fn room<T>() -> usize {
    const { size_of::<T>().next_multiple_of(size_of::<f64>()) }
}

/// Ties the type of a push to that of its pop, which the macro cannot name.
pub struct Site<T>(PhantomData<T>);

impl<T> Site<T> {
    /// A site whose type is inferred.
    pub const NEW: Self = Self(PhantomData);
}

impl<T> Clone for Site<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Site<T> {}

/// Where a call stands in its memory. No slow path borrows it, so it lives in registers.
pub struct Sweep {
    stack: Room,
    arena: Room,
    memory: *mut Memory,
    pub(super) has_hazards: bool,
}

impl Sweep {
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn new(memory: &mut Memory) -> Self {
        // A block of many columns takes several sweeps, and each has the whole fingerprint.
        memory.ties.fingerprint = 0;
        let start = std::ptr::dangling_mut::<Line>().cast();
        let arena = memory.chunks.first_mut().map_or(Room { top: start, end: start }, Room::of);
        Self { stack: Room::of(&mut memory.stack), arena, memory, has_hazards: false }
    }

    /// Says that f is more than a polynomial, so that y may hold a NaN that does not belong there.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn note_hazard(&mut self) {
        self.has_hazards = true;
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn ties(&mut self) -> &mut Ties {
        // SAFETY: as in `reserve`.
        unsafe { &mut (*self.memory).ties }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn held_factors(&mut self) -> &mut Vec<f64> {
        // SAFETY: as in `reserve`.
        unsafe { &mut (*self.memory).held_factors }
    }

    /// Lends `body` a copy, for a call that is not inlined.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn spilled<R>(&mut self, body: impl FnOnce(&mut Self) -> R) -> R {
        let mut copy = Self { ..*self };
        let result = body(&mut copy);
        *self = copy;
        result
    }

    /// The top of the stack, with `bytes` free above it.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn reserve(&mut self, bytes: usize) -> Option<*mut u8> {
        if self.stack.size() < bytes {
            // SAFETY: the memory outlives the sweep, and only the sweep reaches it.
            self.stack = unsafe { (*self.memory).grow_stack(self.stack.top, bytes)? };
        }
        Some(self.stack.top)
    }

    /// Moves the top of the stack, within what was reserved or pushed, and returns it.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn advance(&mut self, bytes: isize) -> *mut u8 {
        // SAFETY: the top stays inside the buffer.
        self.stack.top = unsafe { self.stack.top.offset(bytes) };
        self.stack.top
    }

    /// Saves `record`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn push<T: Copy>(&mut self, _: Site<T>, record: T) -> Option<()> {
        let top = self.reserve(room::<T>())?;
        // SAFETY: the room was just reserved.
        unsafe { top.cast::<T>().write_unaligned(record) };
        self.advance(room::<T>() as isize);
        Some(())
    }

    /// Takes back the last record.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn pop<T: Copy>(&mut self, _: Site<T>) -> T {
        // SAFETY: the reverse sweep pops exactly what the forward sweep pushed.
        unsafe { self.advance(-(room::<T>() as isize)).cast::<T>().read_unaligned() }
    }

    /// Uninitialised room for `count` values, on a cache line's start.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn allocate<T>(&mut self, count: usize) -> Option<*mut T> {
        let bytes = count.checked_mul(size_of::<T>())?.checked_next_multiple_of(LINE)?;
        if self.arena.size() < bytes {
            // SAFETY: as in `reserve`.
            self.arena = unsafe { (*self.memory).next_chunk(self.arena.end, bytes)? };
        }
        let start = self.arena.top;
        self.arena.top = start.wrapping_add(bytes);
        Some(start.cast())
    }

    /// The state of the arena, to go back to.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn mark(&self) -> Room {
        self.arena
    }

    /// Frees every vector made since `mark`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn release(&mut self, mark: Room) {
        self.arena = mark;
    }
}
