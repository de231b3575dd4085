//! Shares lanes among the nodes of a record.
//!
//! Lanes for every node would take four times the memory of the record. Most nodes are used only
//! by the next few, so a few slots that stay in the cache serve them all.

use super::node::Node;

/// Where the lanes of one node are.
#[derive(Clone, Copy)]
pub(super) struct Slots {
    tangent: u32,
    adjoint: u32,
}

/// Set in `Slots::tangent` when no other node shares the slot.
const KEPT: u32 = 1 << 31;

impl Slots {
    const UNREACHED: Self = Self { tangent: 0, adjoint: u32::MAX };

    /// Whether a result depends on the node. The loser of a `max` is not swept at all.
    #[inline(always)]
    pub fn is_reached(self) -> bool {
        self.adjoint != u32::MAX
    }

    #[inline(always)]
    pub fn tangent(self) -> usize {
        (self.tangent & !KEPT) as usize
    }

    #[inline(always)]
    pub fn adjoint(self) -> usize {
        self.adjoint as usize
    }
}

#[derive(Default)]
struct Pool {
    count: u32,
    free: Vec<u32>,
}

impl Pool {
    #[inline(always)]
    fn fresh(&mut self) -> u32 {
        self.count += 1;
        self.count - 1
    }

    #[inline(always)]
    fn any(&mut self) -> u32 {
        self.free.pop().unwrap_or_else(|| self.fresh())
    }
}

#[derive(Default)]
pub(super) struct Plan {
    slots: Vec<Slots>,
    tangents: Pool,
    adjoints: Pool,
}

impl Plan {
    /// Plans the sweeps for these results. Input i gets slot i. If `reverses`, the tangents that
    /// the reverse sweep reads are kept to the end.
    pub fn assign(
        &mut self,
        nodes: &[Node],
        inputs: usize,
        results: impl IntoIterator<Item = usize>,
        reverses: bool,
    ) {
        self.slots.clear();
        self.slots.extend((0..inputs as u32).map(|at| Slots { tangent: at | KEPT, adjoint: at }));
        self.slots.resize(nodes.len(), Slots::UNREACHED);
        for pool in [&mut self.tangents, &mut self.adjoints] {
            pool.free.clear();
            pool.count = inputs as u32;
        }
        results.into_iter().for_each(|result| self.note_use(result, true));
        // Going backwards, a node's life begins at its last use and ends where it was made.
        for (index, node) in nodes.iter().enumerate().skip(inputs).rev() {
            let own = self.slots[index];
            if own.is_reached() {
                self.adjoints.free.push(own.adjoint);
                if own.tangent & KEPT == 0 {
                    self.tangents.free.push(own.tangent);
                }
                let ([a, b], keeps) = (node.operands(), reverses && !node.is_linear());
                self.note_use(a, keeps);
                self.note_use(b, keeps);
            }
        }
    }

    #[inline(always)]
    fn note_use(&mut self, node: usize, keeps: bool) {
        let slots = &mut self.slots[node];
        if !slots.is_reached() {
            let tangent = if keeps { self.tangents.fresh() | KEPT } else { self.tangents.any() };
            *slots = Slots { tangent, adjoint: self.adjoints.any() };
        } else if keeps && slots.tangent & KEPT == 0 {
            self.tangents.free.push(slots.tangent);
            slots.tangent = self.tangents.fresh() | KEPT;
        }
    }

    pub fn slots(&self) -> &[Slots] {
        &self.slots
    }

    pub fn tangent_slots(&self) -> usize {
        self.tangents.count as usize
    }

    pub fn adjoint_slots(&self) -> usize {
        self.adjoints.count as usize
    }
}
