use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use crate::objectives::{Rosenbrock, variants};

thread_local!(static ALLOCATIONS: Cell<usize> = const { Cell::new(0) });

struct Counting;

// SAFETY: every request goes to the system allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        unsafe { System.alloc(layout) }
    }
    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

#[test]
fn later_iterations_allocate_nothing() {
    for solver in variants().step_by(5) {
        let allocations = |limit| {
            let before = ALLOCATIONS.get();
            let solution = solver.clone().max_iterations(limit).minimize(&Rosenbrock, &[-1.0; 30]);
            assert_eq!(solution.unwrap().iterations, limit);
            ALLOCATIONS.get() - before
        };
        allocations(20); // faer sets up its thread-local memory.
        assert_eq!(allocations(20), allocations(40), "{solver:?}");
    }
}
