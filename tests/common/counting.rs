//! An allocator that counts each thread's requests, for the test binaries that mount it.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

/// What a thread has asked of the allocator.
#[derive(Clone, Copy)]
pub struct Usage {
    pub allocations: usize,
    bytes: isize,
    /// The most bytes that it held at once.
    pub peak: isize,
}

const UNUSED: Usage = Usage { allocations: 0, bytes: 0, peak: 0 };

thread_local!(static USAGE: Cell<Usage> = const { Cell::new(UNUSED) });

/// Runs `body`, and says what it used.
pub fn measure<R>(body: impl FnOnce() -> R) -> (R, Usage) {
    USAGE.set(UNUSED);
    (body(), USAGE.get())
}

struct Counting;

// SAFETY: every request goes to the system allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        let Usage { allocations, bytes, peak } = USAGE.get();
        let bytes = bytes + layout.size() as isize;
        USAGE.set(Usage { allocations: allocations + 1, bytes, peak: peak.max(bytes) });
        unsafe { System.alloc(layout) }
    }
    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        USAGE.set(Usage { bytes: USAGE.get().bytes - layout.size() as isize, ..USAGE.get() });
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;
