//! What a record says about the cost of a function and the pattern of its Hessian.

use super::blocks::Blocks;
use super::node::{Kind, Node};
use super::recorder::{Record, Recorded, Settings};
use crate::ad::Engine;
use crate::{Cost, Sparsity};

/// Past this many nodes, finding a pattern would cost more than dense samples do, or too much memory.
fn most_searched(n: usize) -> usize {
    n.saturating_mul(4 * n).clamp(1 << 15, (1 << 23).max(n.saturating_mul(64)))
}

/// What the tape adds for each node to a gradient and to a `gad`, in operations.
const TAPE_OVERHEAD: [f64; 2] = [12.0, 30.0];
/// What each multiplication of a block costs in a value, a gradient and a `gad`. Its loops are vectorised.
const BLOCK_PRICES: [f64; 3] = [0.5, 1.0, 6.0];
/// The search for a pattern may take this many steps for each node before it gives up.
const STEPS_PER_NODE: usize = 32;

/// Shows `body` a record, and whether it is complete. The tape engine needs the memory again; for
/// the direct engine the record stops at `limit` nodes, and is released.
fn with_record<R>(
    name: &'static str,
    x: &[f64],
    function: Recorded,
    limit: Option<usize>,
    body: impl FnOnce(&mut Record, bool) -> R,
) -> R {
    let show = |record: &mut Record| {
        let settings = Settings { give_up_at: limit, ..Settings::default() };
        let is_complete = record.try_run(name, x, function, settings);
        body(record, is_complete)
    };
    if limit.is_some() { show(&mut Record::default()) } else { Record::reused(show) }
}

pub(crate) fn cost(name: &'static str, x: &[f64], function: Recorded) -> Cost {
    with_record(name, x, function, None, |record, _| {
        let price = |node: &Node| match node.kind() {
            Kind::Scaled | Kind::Sum | Kind::Product | Kind::Input | Kind::Output => 1.0,
            Kind::Quotient => 4.0,
            // A square and an `exp` look alike here.
            Kind::Curved | Kind::General | Kind::Curvatures => 8.0,
        };
        let [gradient, gad] = TAPE_OVERHEAD.map(|each| each * record.nodes().len() as f64);
        let blocks = BLOCK_PRICES.map(|each| each * record.blocks().work() as f64);
        Cost::of_sweeps(record.nodes().iter().map(price).sum())
            + Cost::new(blocks[0], gradient + blocks[1], gad + blocks[2])
    })
}

pub(crate) fn sparsity(
    name: &'static str,
    x: &[f64],
    function: Recorded,
    engine: Engine,
    pattern: &mut Sparsity,
) -> bool {
    let limit = (!matches!(engine, Engine::Tape { .. })).then_some(most_searched(x.len()));
    with_record(name, x, function, limit, |record, is_complete| {
        if is_complete {
            record.leave_shortcuts(name, x, function);
        }
        is_complete
            && record
                .result
                .is_none_or(|result| add_entries(record, x.len(), result, pattern).is_some())
    })
}

/// How the result depends on a node.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Use {
    Unused,
    Used,
    /// Every pair of the variables behind it is in the pattern already.
    Covered,
}

/// Adds the pairs of variables that meet in a nonlinear node. `None` is for a dense pattern.
fn add_entries(record: &Record, n: usize, result: usize, pattern: &mut Sparsity) -> Option<()> {
    let (nodes, blocks) = (record.nodes(), record.blocks());
    let mut uses = vec![Use::Unused; nodes.len()];
    uses[result] = Use::Used;
    let mut search = Search {
        nodes,
        blocks,
        visits: vec![0; nodes.len()],
        visit: 0,
        pending: Vec::new(),
        steps_left: STEPS_PER_NODE * nodes.len() + 100_000,
    };
    let (mut left, mut right, mut last_block) = (Vec::new(), Vec::new(), Vec::new());
    let (mut sources, mut finished) = (Vec::new(), (usize::MAX, Use::Unused));
    for (index, node) in nodes.iter().enumerate().take(result + 1).skip(n).rev() {
        let ([a, b], mut own) = (node.operands(), uses[index]);
        if node.kind() == Kind::Output {
            let block = blocks.of(index);
            // Outside a product, one output stands for all.
            if own == Use::Unused || finished == (block.outputs.start, own) {
                continue;
            } else if !block.is_product() {
                finished = (block.outputs.start, own);
            }
            sources.clear();
            block.add_sources(index, &mut sources);
            search.spend(sources.len() / 8)?;
            if own == Use::Used && !block.is_linear() {
                search.variables(&sources, &mut right)?;
                (right.len() < n || n < 2).then_some(())?;
                search.spend(right.len() * right.len() / 8)?;
                pattern.add_block(&right);
                (!pattern.is_dense()).then_some(())?;
                own = Use::Covered;
            }
            sources.iter().for_each(|&source| uses[source] = uses[source].max(own));
            continue;
        }
        if own == Use::Used && node.kind() == Kind::Product {
            search.variables(&[a], &mut left)?;
            search.variables(&[b], &mut right)?;
            search.spend(left.len() * right.len() / 4)?;
            for &i in &left {
                right.iter().for_each(|&j| pattern.add(i, j));
                (!pattern.is_dense()).then_some(())?;
            }
        } else if own == Use::Used && !node.is_linear() {
            // A quotient is linear in its numerator, whose variables need not meet.
            let is_quotient = node.kind() == Kind::Quotient;
            search.variables(&[b, a][..if is_quotient { 1 } else { 2 }], &mut right)?;
            (right.len() < n || n < 2).then_some(())?;
            if right != last_block {
                search.spend(right.len() * right.len() / 8)?;
                pattern.add_block(&right);
                last_block.clone_from(&right);
            }
            if is_quotient {
                uses[b] = Use::Covered;
                search.variables(&[a], &mut left)?;
                search.spend(left.len() * right.len() / 4)?;
                left.iter().for_each(|&i| right.iter().for_each(|&j| pattern.add(i, j)));
            } else {
                own = Use::Covered;
            }
            (!pattern.is_dense()).then_some(())?;
        }
        if own != Use::Unused {
            (uses[a], uses[b]) = (uses[a].max(own), uses[b].max(own));
        }
    }
    Some(())
}

/// Finds the variables behind a node. Keeping a set for every node would take more memory than the
/// record, and n² for a running sum.
struct Search<'a> {
    nodes: &'a [Node],
    blocks: &'a Blocks,
    /// The last search that passed each node.
    visits: Vec<u32>,
    visit: u32,
    pending: Vec<usize>,
    steps_left: usize,
}

impl Search<'_> {
    fn spend(&mut self, steps: usize) -> Option<()> {
        self.steps_left = self.steps_left.checked_sub(steps)?;
        Some(())
    }

    fn add_sources(&mut self, output: usize) -> Option<()> {
        let (block, before) = (self.blocks.of(output), self.pending.len());
        block.add_sources(output, &mut self.pending);
        if !block.is_product() {
            self.visits[block.outputs.clone()].fill(self.visit);
        }
        self.spend((self.pending.len() - before) / 8)
    }

    fn variables(&mut self, from: &[usize], found: &mut Vec<usize>) -> Option<()> {
        self.visit += 1;
        found.clear();
        self.pending.extend(from);
        while let Some(index) = self.pending.pop() {
            if std::mem::replace(&mut self.visits[index], self.visit) != self.visit {
                self.spend(1)?;
                match &self.nodes[index] {
                    node if node.kind() == Kind::Input => found.push(index),
                    node if node.kind() == Kind::Output => self.add_sources(index)?,
                    node => self.pending.extend(node.operands()),
                }
            }
        }
        Some(())
    }
}
