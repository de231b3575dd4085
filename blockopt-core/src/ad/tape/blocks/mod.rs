//! Blocks: operations on whole matrices.
//!
//! A block reads the nodes of one or two matrices, and each entry of its result is a node of the kind
//! `Output`. All other code therefore sees ordinary numbers, and memory grows as the matrices do.

#![cfg_attr(not(feature = "nalgebra"), allow(dead_code, unused_imports))]

mod buffer;
mod dual;
mod operand;
mod passes;

pub(crate) use dual::{DualMatrix, DualRef, Shape, multiply};
pub(crate) use operand::Operand;

use super::Var;
use super::recorder::{Origin, give_up, push_outputs, with_running};
use crate::linalg::leave_kernels;
use std::any::Any;
use std::cell::Cell;
use std::ops::Range;
use std::panic::Location;
use std::rc::Rc;

// Work is counted in multiplications.

/// Less is faster entry by entry.
const LEAST_WORK: usize = 512;
/// A helper that the direct engine records alone has no blocks. With more work in one operation, the
/// whole objective is faster on the tape.
const MOST_WORK_IN_PART: usize = 1 << 14;
/// The most that is recorded entry by entry on a second try: 1 GiB of nodes.
pub(crate) const MOST_WORK_BY_ENTRIES: usize = 1 << 24;

/// The operands and the result at which a rule is taken. A missing operand repeats the first.
#[derive(Clone, Copy)]
pub(crate) struct Point<'a> {
    pub operands: [DualRef<'a>; 2],
    pub result: DualRef<'a>,
}

/// The first derivatives of an operation, in the algebra of dual matrices.
pub(crate) trait Rule {
    /// The tangent of the result. An operand that does not depend on x has none.
    fn push(&self, at: Point<'_>, tangents: [Option<DualMatrix>; 2]) -> DualMatrix;

    /// The adjoints of the operands that are `active`.
    fn pull(
        &self,
        at: Point<'_>,
        adjoint: DualMatrix,
        active: [bool; 2],
    ) -> [Option<DualMatrix>; 2];

    /// Whether `pull` needs the lanes of each operand, and of the result.
    fn reads(&self, active: [bool; 2]) -> [bool; 3];

    /// Whether entry (i, j) is row i of the first operand times column j of the second.
    fn is_product(&self) -> bool {
        false
    }
}

pub(super) struct Block {
    rule: Box<dyn Rule>,
    operands: Vec<Rc<Operand>>,
    result: Rc<Operand>,
    /// The nodes of the result.
    pub outputs: Range<usize>,
    pub work: usize,
}

/// The blocks of one record, in order.
#[derive(Default)]
pub(super) struct Blocks {
    list: Vec<Block>,
    /// What factorizations remember, each under the node of its first entry.
    notes: Vec<(u32, Rc<dyn Any>)>,
    /// The user's call that is being recorded.
    call: Option<Origin>,
}

thread_local! {
    static IS_BY_ENTRIES: Cell<bool> = const { Cell::new(false) };
}

/// Runs `body` with every operation recorded entry by entry.
pub(super) fn by_entries<R>(body: impl FnOnce() -> R) -> R {
    struct Restore(bool);
    impl Drop for Restore {
        fn drop(&mut self) {
            IS_BY_ENTRIES.set(self.0);
        }
    }
    let _restore = Restore(IS_BY_ENTRIES.replace(true));
    body()
}

/// The work of a product with these sizes, if it is to be a block.
pub(crate) fn block_work(sizes: [usize; 3]) -> Option<usize> {
    let work = sizes.into_iter().fold(1, usize::saturating_mul);
    if work < LEAST_WORK || IS_BY_ENTRIES.get() {
        return None;
    }
    let is_part = with_running(|running| running.settings.is_part);
    if is_part && work > MOST_WORK_IN_PART {
        give_up();
    }
    (!is_part).then_some(work)
}

/// Names the call that the next blocks belong to.
pub(crate) fn note_call(call: Origin) {
    with_running(|running| running.blocks.call = Some(call));
}

/// Records an operation whose result has these values.
pub(crate) fn record_block(
    rule: impl Rule + 'static,
    operands: &[&Rc<Operand>],
    values: DualMatrix,
    work: usize,
) -> Rc<Operand> {
    leave_kernels();
    if !operands.iter().any(|operand| operand.is_active()) {
        return Operand::constant(values);
    }
    let call = with_running(|running| running.blocks.call);
    let call = call.unwrap_or(("a matrix product", Location::caller()));
    let (rows, shape) = (values.view().rows(), values.view().shape());
    let columns = values.entries().chunks_exact(rows).enumerate();
    let outputs = push_outputs(call, columns.map(|(j, column)| &column[shape.rows(rows, j)]));
    let result = Operand::numbered(values, outputs.start);
    let operands = operands.iter().copied().cloned().collect();
    let block = Block { rule: Box::new(rule), operands, result: result.clone(), outputs, work };
    with_running(|running| running.blocks.list.push(block));
    result
}

/// Keeps `note` for a factorization whose first entry is `key`, until the record ends.
pub(crate) fn remember(key: Var, note: impl Any) {
    if let Some(node) = key.read().0 {
        with_running(|running| {
            let notes = &mut running.blocks.notes;
            notes.insert(notes.partition_point(|it| it.0 < node), (node, Rc::new(note)));
        });
    }
}

/// What [`remember`] has kept.
pub(crate) fn recall<T: Any>(key: Var) -> Option<Rc<T>> {
    let node = key.read().0?;
    with_running(|running| {
        let notes = &running.blocks.notes;
        notes[notes.binary_search_by_key(&node, |it| it.0).ok()?].1.clone().downcast().ok()
    })
}

impl Blocks {
    pub fn clear(&mut self) {
        self.list.clear();
        self.notes.clear();
        self.call = None;
    }

    pub fn all(&self) -> &[Block] {
        &self.list
    }

    pub fn work(&self) -> usize {
        self.list.iter().map(|block| block.work).fold(0, usize::saturating_add)
    }

    /// Whether there are any, and the tape could hold their work entry by entry.
    pub fn can_be_expanded(&self) -> bool {
        (1..=MOST_WORK_BY_ENTRIES).contains(&self.work())
    }

    /// The block of an output.
    pub fn of(&self, output: usize) -> &Block {
        &self.list[self.list.partition_point(|block| block.outputs.end <= output)]
    }

    /// How many nodes there are up to this one, and to the end of its block.
    pub fn extent(&self, node: usize) -> usize {
        let before = self.list.partition_point(|block| block.outputs.start <= node);
        self.list[..before].last().map_or(0, |block| block.outputs.end).max(node + 1)
    }

    /// Cuts `nodes` into runs of scalar operations, each with the block that follows it.
    #[inline(always)]
    pub fn runs(
        &self,
        nodes: Range<usize>,
    ) -> impl DoubleEndedIterator<Item = (Range<usize>, Option<&Block>)> {
        let list = &self.list[..self.list.partition_point(|it| it.outputs.end <= nodes.end)];
        (0..list.len() + 1).map(move |at| {
            let start = at.checked_sub(1).map_or(nodes.start, |before| list[before].outputs.end);
            (start..list.get(at).map_or(nodes.end, |block| block.outputs.start), list.get(at))
        })
    }

    /// Whether both read the same numbers.
    pub fn agree_with(&self, other: &Self) -> bool {
        let agree = |(a, b): (&Block, &Block)| {
            a.operands.iter().zip(&b.operands).all(|(a, b)| a.is_same(b))
        };
        self.list.len() == other.list.len() && self.list.iter().zip(&other.list).all(agree)
    }
}

impl Block {
    fn active(&self) -> [bool; 2] {
        [0, 1].map(|k| self.operands.get(k).is_some_and(|operand| operand.is_active()))
    }

    pub fn is_product(&self) -> bool {
        self.rule.is_product()
    }

    /// Whether it has no second derivatives.
    pub fn is_linear(&self) -> bool {
        self.rule.reads(self.active()) == [false; 3]
    }

    /// The nodes of its operands.
    pub fn inputs(&self) -> impl Iterator<Item = usize> {
        self.operands.iter().flat_map(|operand| operand.nodes()).map(|(_, node)| node)
    }

    /// Visits the nodes of its operands, each with whether the reverse sweep reads its tangent.
    pub fn each_input(&self, mut visit: impl FnMut(usize, bool)) {
        for (operand, is_read) in self.operands.iter().zip(self.rule.reads(self.active())) {
            operand.nodes().for_each(|(_, node)| visit(node, is_read));
        }
    }

    /// Whether the reverse sweep reads the tangents of its result.
    pub fn reads_result(&self) -> bool {
        self.rule.reads(self.active())[2]
    }

    /// Adds the nodes that one output depends on. In a product, a weight of exactly 0 is absent.
    pub fn add_sources(&self, output: usize, sources: &mut Vec<usize>) {
        if !self.is_product() {
            return sources.extend(self.inputs());
        }
        let (a, b, at) = (&self.operands[0], &self.operands[1], output - self.outputs.start);
        let (left, right) = (a.values().plane(0), b.values().plane(0));
        let (i, j) = (at % left.nrows(), at / left.nrows());
        for k in 0..left.ncols() {
            let (p, q) = (a.node(i, k), b.node(k, j));
            sources.extend(p.filter(|_| q.is_some() || right[(k, j)] != 0.0));
            sources.extend(q.filter(|_| p.is_some() || left[(i, k)] != 0.0));
        }
    }
}
