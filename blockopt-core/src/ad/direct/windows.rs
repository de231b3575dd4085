//! Keeps the stack of a long time loop within a budget, by running the function again.
//!
//! The loop's iterations are cut into *windows* that each fit. A pass keeps the records of one window,
//! the last first. Its reverse sweep takes the adjoints from the checkpoint that the pass before left
//! at that window's end, and leaves one at its start. What follows in that pass is thrown away.
//!
//! A macro cannot copy the user's own state, so each pass starts from x. That costs a forward sweep
//! for each window, where binomial checkpoints (Griewank and Walther, chapter 12) cost a few in all.

use super::{Lanes, Sweep};
use std::cell::Cell;
use std::mem::MaybeUninit;

/// The bytes in a window.
pub(super) const BUDGET: usize = if cfg!(target_pointer_width = "64") { 1 << 30 } else { 1 << 28 };

thread_local! {
    static OWN_BUDGET: Cell<usize> = const { Cell::new(BUDGET) };
}

/// Runs `body` with windows of so many `bytes` on this thread. For tests.
pub fn with_budget<R>(bytes: usize, body: impl FnOnce() -> R) -> R {
    let before = OWN_BUDGET.replace(bytes);
    let result = body();
    OWN_BUDGET.set(before);
    result
}

/// Some bytes of memory.
pub(super) type Span = *mut [MaybeUninit<u8>];

/// The state of the passes of one call.
#[derive(Default)]
pub(super) struct Windows {
    /// How many loops this pass has begun.
    begun: usize,
    /// The number of the loop that is cut, or 0.
    owner: usize,
    /// The first iteration of each window that has not been reversed.
    starts: Vec<usize>,
    /// The end of the last of those, after the first pass.
    end: Option<usize>,
    /// The height of the stack there.
    height: usize,
    /// The iterations of the loop and the bytes of the adjoints, which every pass must repeat.
    sizes: (usize, usize),
    checkpoint: Vec<MaybeUninit<u8>>,
    /// This pass has left a checkpoint.
    is_paused: bool,
}

impl Windows {
    /// Ends a pass, and returns whether another must follow.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn goes_on(&mut self) -> bool {
        self.begun = 0;
        std::mem::take(&mut self.is_paused)
    }

    /// Begins a call.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn reset(&mut self) {
        self.begun = 0;
        if self.owner != 0 {
            self.forget();
        }
    }

    #[cold]
    #[inline(never)]
    fn forget(&mut self) {
        *self = Self::default();
    }
}

/// One run of a loop that may be cut.
#[derive(Clone, Copy)]
pub struct Window {
    number: usize,
    /// The height of the stack below the loop's records.
    base: usize,
    /// From this height on, the end of an iteration needs a look.
    limit: usize,
}

impl Window {
    /// Stands for a loop that has not run.
    pub const NONE: Self = Self { number: usize::MAX, base: 0, limit: usize::MAX };

    /// Begins a loop, which is cut only if it `steps_vectors`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn new<L: Lanes>(sweep: Sweep<L>, steps_vectors: bool) -> Self {
        if !L::REVERSES || !steps_vectors || sweep.independents().is_none() {
            return Self::NONE;
        }
        let (windows, base) = (sweep.windows(), sweep.height());
        windows.begun += 1;
        let limit =
            if windows.owner == windows.begun { 0 } else { base.saturating_add(OWN_BUDGET.get()) };
        Self { number: windows.begun, base, limit }
    }

    /// Precedes an iteration, after `count` of them have pushed their records.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn advance<L: Lanes>(&mut self, sweep: Sweep<L>, count: usize) {
        if self.number != Self::NONE.number && sweep.height() >= self.limit {
            let own = *self;
            self.limit = sweep.spilled(|sweep| own.cut(sweep, count));
        }
    }

    /// Drops the records that this pass does not need, and returns the next limit.
    #[cold]
    #[inline(never)]
    fn cut<L>(self, sweep: Sweep<L>, count: usize) -> usize {
        let (arena, height) =
            (sweep.arena().iter().map(|it| it.len()).sum::<usize>(), sweep.height());
        let windows = sweep.windows();
        // Only one loop is cut, and none whose checkpoint would be larger than what it saves.
        if windows.owner == 0 && arena < height - self.base {
            (windows.owner, windows.starts) = (self.number, vec![0]);
        } else if windows.owner != self.number {
            return usize::MAX;
        }
        let (kept, limit) = match (windows.end, windows.starts.last()) {
            (Some(_), Some(&start)) if count <= start => (self.base, 0),
            (Some(end), _) if count <= end => (height, 0),
            (Some(_), _) => (windows.height, 0),
            (None, _) => {
                windows.starts.push(count);
                (self.base, self.limit)
            }
        };
        windows.height = kept;
        sweep.advance(kept as isize - height as isize);
        limit
    }

    /// Whether the reverse sweep must [`resume`](Self::resume) and [`pause`](Self::pause).
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn is_cut<L>(self, sweep: Sweep<L>) -> bool {
        self.number != Self::NONE.number && sweep.windows().owner == self.number
    }

    /// Begins the reverse of `count` iterations. Returns those whose records are on the stack, and the
    /// `adjoints` that the loop changes as they are after those.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn resume<L, T: Copy>(
        self,
        sweep: Sweep<L>,
        count: usize,
        mut adjoints: T,
    ) -> (usize, usize, T) {
        let [start, end] = sweep.spilled(|sweep| restore(sweep, count, bytes(&mut adjoints)));
        (start, end, adjoints)
    }

    /// Ends it.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn pause<L, T: Copy>(self, sweep: Sweep<L>, mut adjoints: T) {
        sweep.spilled(|sweep| save(sweep, bytes(&mut adjoints)));
    }
}

fn bytes<T>(value: &mut T) -> Span {
    std::ptr::slice_from_raw_parts_mut(std::ptr::from_mut(value).cast(), size_of::<T>())
}

/// Everything that holds adjoints.
fn spans<L>(sweep: Sweep<L>, locals: Span) -> Vec<Span> {
    sweep
        .arena()
        .into_iter()
        .chain(sweep.independents().into_iter().flatten())
        .chain([locals])
        .collect()
}

#[cold]
#[inline(never)]
fn restore<L>(sweep: Sweep<L>, count: usize, locals: Span) -> [usize; 2] {
    let (spans, height) = (spans(sweep, locals), sweep.height());
    let (windows, sizes) = (sweep.windows(), (count, spans.iter().map(|it| it.len()).sum()));
    let start = windows.starts.last().copied().unwrap_or(0);
    let Some(end) = windows.end else {
        windows.sizes = sizes;
        return [start, count];
    };
    // The last iteration's records are still there.
    sweep.advance(windows.height as isize - height as isize);
    assert!(
        windows.sizes == sizes,
        "the function took another path at the same x, so it cannot be run again"
    );
    let mut saved = &windows.checkpoint[..];
    for span in spans {
        // SAFETY: the span is as long as when it was saved, and nothing else refers to it now.
        unsafe { &mut *span }.copy_from_slice(saved.split_off(..span.len()).unwrap_or_default());
    }
    [start, end]
}

#[cold]
#[inline(never)]
fn save<L>(sweep: Sweep<L>, locals: Span) {
    let (spans, windows) = (spans(sweep, locals), sweep.windows());
    windows.end = windows.starts.pop();
    windows.is_paused = !windows.starts.is_empty();
    windows.checkpoint.clear();
    for span in spans.into_iter().filter(|_| windows.is_paused) {
        // SAFETY: as in `restore`.
        windows.checkpoint.extend_from_slice(unsafe { &*span });
    }
}
