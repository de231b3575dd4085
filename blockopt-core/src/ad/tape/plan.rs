//! Shares lanes among the nodes of a record.
//!
//! Lanes for every node would take four times the memory of the record. Most nodes are used only
//! by the next few, so a few slots that stay in the cache serve them all.

use super::blocks::{Block, Blocks};
use super::node::{Kind, Node};
use crate::ad::range::is_moderate;
use std::ops::Range;

/// Where the lanes of one node are. Slot i is that of input i, which the caller's blocks hold.
#[derive(Clone, Copy)]
pub(super) struct Slots {
    tangent: u32,
    adjoint: u32,
}

/// Set in `Slots::tangent` when no other node shares the slot.
const KEPT: u32 = 1 << 31;

impl Slots {
    /// The slots of a node that the plan has reached.
    #[inline(always)]
    pub fn of(node: &Node) -> Self {
        let bits = node.value.to_bits();
        Self { tangent: bits as u32, adjoint: (bits >> 32) as u32 }
    }

    #[inline(always)]
    fn give_to(self, node: &mut Node) {
        node.reach(f64::from_bits(u64::from(self.adjoint) << 32 | u64::from(self.tangent)));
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

/// Whether the plan has reached any output of the block.
pub(super) fn is_reached(nodes: &[Node], block: &Block) -> bool {
    nodes[block.outputs.clone()].iter().any(Node::is_reached)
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
    tangents: Pool,
    adjoints: Pool,
}

impl Plan {
    /// Gives slots to the nodes that these results depend on; the loser of a `max` gets none.
    /// If `reverses`, the tangents that the reverse sweep reads are kept to the end.
    pub fn assign(
        &mut self,
        nodes: &mut [Node],
        blocks: &Blocks,
        inputs: usize,
        results: impl IntoIterator<Item = usize>,
        reverses: bool,
    ) {
        for (at, node) in (0..).zip(&mut nodes[..inputs]) {
            Slots { tangent: at | KEPT, adjoint: at }.give_to(node);
        }
        for pool in [&mut self.tangents, &mut self.adjoints] {
            pool.free.clear();
            pool.count = inputs as u32;
        }
        results.into_iter().for_each(|result| self.note_use(&mut nodes[result], true));
        // Going backwards, a node's life begins at its last use and ends where it was made.
        for (run, block) in blocks.runs(inputs..nodes.len()).rev() {
            if let Some(block) = block.filter(|block| is_reached(nodes, block)) {
                self.assign_block(nodes, block, reverses);
            }
            self.assign_run(nodes, run, reverses);
        }
    }

    /// The operands get their slots before the result gives up its own, since the lanes of a large
    /// block pass through it in turns.
    fn assign_block(&mut self, nodes: &mut [Node], block: &Block, reverses: bool) {
        if reverses && block.reads_result() {
            nodes[block.outputs.clone()].iter_mut().for_each(|node| self.note_use(node, true));
        }
        block.each_input(|input, is_read| self.note_use(&mut nodes[input], reverses && is_read));
        for node in nodes[block.outputs.clone()].iter().filter(|node| node.is_reached()) {
            self.release(Slots::of(node));
        }
    }

    #[inline(always)]
    fn release(&mut self, slots: Slots) {
        self.adjoints.free.push(slots.adjoint);
        if slots.tangent & KEPT == 0 {
            self.tangents.free.push(slots.tangent);
        }
    }

    fn assign_run(&mut self, nodes: &mut [Node], run: Range<usize>, reverses: bool) {
        for index in run.rev() {
            let (earlier, [node, ..]) = nodes.split_at_mut(index) else { break };
            if !node.is_reached() {
                continue;
            }
            // (x − 1)² then needs no tangent but that of x.
            let operand = &earlier[node.operands()[0]];
            if node.kind() == Kind::Curved
                && operand.kind() == Kind::Scaled
                && is_moderate(operand.slopes[0])
            {
                node.absorb(operand);
            }
            let (own, [a, b]) = (Slots::of(node), node.operands());
            let (keeps, has_two) = (reverses && !node.is_linear(), node.has_two_operands());
            if !keeps && own.tangent & KEPT == 0 && !nodes[a].is_reached() {
                // The most common case by far: the operand takes over the node's slots.
                own.give_to(&mut nodes[a]);
            } else {
                self.release(own);
                self.note_use(&mut nodes[a], keeps);
            }
            if has_two {
                self.note_use(&mut nodes[b], keeps);
            }
        }
    }

    #[inline(always)]
    fn note_use(&mut self, node: &mut Node, keeps: bool) {
        let slots = Slots::of(node);
        if !node.is_reached() {
            let tangent = if keeps { self.tangents.fresh() | KEPT } else { self.tangents.any() };
            Slots { tangent, adjoint: self.adjoints.any() }.give_to(node);
        } else if keeps && slots.tangent & KEPT == 0 {
            self.tangents.free.push(slots.tangent);
            Slots { tangent: self.tangents.fresh() | KEPT, ..slots }.give_to(node);
        }
    }

    pub fn tangent_slots(&self) -> usize {
        self.tangents.count as usize
    }

    pub fn adjoint_slots(&self) -> usize {
        self.adjoints.count as usize
    }
}
