//! Reuses the memory of the vectors that a loop makes and drops, as a step of an integrator does.
//!
//! At the end of an iteration, a sequence of numbers that it made lives on only if a value that the
//! loop writes outside itself refers to it. The others are free. The reverse sweep never reads a
//! sequence's tangents, and it clears the adjoints of a freed one as it steps back into its life.

use super::{Buffer, Dual, Form, Lanes, Site, Slot, Split, Sweep, Tangent, Visitor, same};
use crate::ad::WIDTH;
use crate::ad::lanes::apart;

/// A shorter sequence is not worth its entry in the lists.
pub(super) const SHORTEST: usize = 16;
/// The search is linear.
const MOST_SEARCHED: usize = 32;
/// A loop that keeps more sequences than this inside another is taken to keep them all.
const MOST_NESTED: usize = 16;

#[derive(Clone, Copy)]
struct Block {
    tangents: *mut u8,
    values: *mut f64,
    lanes: *mut u8,
    capacity: usize,
    is_reached: bool,
}

/// The sequences that the running loops have made.
#[derive(Default)]
pub(super) struct Pool {
    live: Vec<Block>,
    free: Vec<Block>,
    /// How many of those loops are in an iteration.
    pub depth: usize,
}

impl<L: Lanes> Buffer<Dual<L>> {
    /// Room from the pool, whose adjoints are zero.
    #[cold]
    #[inline(never)]
    pub(super) fn recycled(sweep: Sweep<L>, capacity: usize) -> Self {
        let free = &mut sweep.pool().free;
        let mut recent = free.iter().enumerate().rev().take(MOST_SEARCHED);
        let found =
            recent.find(|it| (capacity..=2 * capacity).contains(&it.1.capacity)).map(|it| it.0);
        let block = found.map(|at| free.remove(at)).unwrap_or_else(|| {
            let (tangents, adjoints) =
                (sweep.take_room::<L>(capacity), Split::allocate(sweep, capacity));
            let (values, lanes) = (adjoints.value, adjoints.lanes().cast());
            Block { tangents: tangents.cast(), values, lanes, capacity, is_reached: false }
        });
        sweep.pool().live.push(block);
        let adjoints = Split::new(block.values, block.lanes.cast());
        Self { tangents: block.tangents.cast(), adjoints, length: 0, capacity }
    }
}

/// One run of a loop.
#[derive(Clone, Copy)]
pub struct Recycler<L> {
    sweep: Sweep<L>,
    /// How many live sequences are older than the loop, unless it recycles none.
    floor: Option<usize>,
    /// Whether the code around it recycles.
    is_nested: bool,
}

/// Marks the live sequences above a floor that a tangent refers to.
struct Marker<L>(Sweep<L>, usize);

impl<L: Lanes> Visitor<L> for Marker<L> {
    #[inline(never)]
    fn visit<E: Form<Lanes = L>>(&mut self, buffer: &Buffer<E>, _: &mut Buffer<E>) {
        if let Some(numbers) = same::<_, Buffer<Dual<L>>>(*buffer) {
            for block in &mut self.0.pool().live[self.1..] {
                // An empty slice may lie just past the end.
                let owned = block.values..=block.values.wrapping_add(block.capacity);
                block.is_reached |= owned.contains(&numbers.adjoints.value);
            }
        } else if E::HAS_BUFFERS && buffer.length > MOST_NESTED {
            self.0.pool().live.truncate(self.1);
        } else if E::HAS_BUFFERS {
            (0..buffer.length)
                .for_each(|at| E::buffers(&buffer.get(at), &mut buffer.get(at), self));
        }
    }
}

impl<L: Lanes> Recycler<L> {
    /// Begins a loop, which recycles if it `may_allocate`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn new(sweep: Sweep<L>, may_allocate: bool) -> Self {
        let (pool, is_nested) = (sweep.pool(), sweep.recycles());
        // Between two such loops lies one that is fused, and frees its memory by itself.
        if !may_allocate || !is_nested && pool.depth > 0 {
            return Self { sweep, floor: None, is_nested };
        } else if !is_nested {
            pool.live.clear();
            pool.free.clear();
        }
        Self { sweep, floor: Some(pool.live.len()), is_nested }
    }

    /// Begins an iteration.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn enter(self) {
        if self.floor.is_some() {
            self.sweep.pool().depth += 1;
            self.sweep.set_recycling(true);
        }
    }

    /// Keeps the sequences of a value that outlives the iteration.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn keep<X: Form<Lanes = L>>(self, Tangent(tangent): Tangent<X>) {
        if let Some(floor) =
            self.floor.filter(|&it| X::HAS_BUFFERS && self.sweep.pool().live.len() > it)
        {
            self.sweep
                .spilled(|sweep| X::buffers(&tangent, &mut { tangent }, &mut Marker(sweep, floor)));
        }
    }

    /// Ends an iteration, and returns how many sequences it has freed.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn leave(self) -> Freed {
        let Some(floor) = self.floor else { return Freed(0) };
        self.sweep.pool().depth -= 1;
        self.sweep.set_recycling(self.is_nested);
        Freed(if self.sweep.pool().live.len() > floor {
            self.sweep.spilled(|sweep| free(sweep, floor))
        } else {
            0
        })
    }
}

#[inline(never)]
fn free<L: Lanes>(sweep: Sweep<L>, floor: usize) -> usize {
    let Pool { live, free, .. } = sweep.pool();
    let before = free.len();
    free.extend(live.extract_if(floor.., |block| !std::mem::take(&mut block.is_reached)));
    let count = free.len() - before;
    for at in before..before + count {
        let Block { values, lanes, capacity, .. } = sweep.pool().free[at];
        sweep.push(Site::NEW, (Split::<L>::new(values, lanes.cast()), capacity));
    }
    count
}

/// How many sequences the end of an iteration has freed.
#[derive(Clone, Copy)]
pub struct Freed(usize);

impl Freed {
    /// Reverses that.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn revive<L: Lanes>(self, sweep: Sweep<L>) {
        for _ in 0..self.0 {
            let (adjoints, capacity) = sweep.pop(Site::<(Split<L>, usize)>::NEW);
            // SAFETY: the block is that long, and nothing else refers to it now.
            apart::<L, _>(
                #[inline(always)]
                move || unsafe {
                    adjoints.value.write_bytes(0, capacity);
                    std::slice::from_raw_parts_mut(adjoints.lanes(), capacity)
                        .fill(L::from_array([0.0; WIDTH]));
                },
            );
        }
    }
}
