//! The forward and the reverse sweep over a record.

use super::blocks::{Block, Blocks, by_entries};
use super::limit::{Limit, variables_behind};
use super::node::{Kind, Node, curvatures};
use super::plan::{Plan, Slots, is_reached};
use super::recorder::Recorded;
use super::{Record, Var};
use crate::ad::dispatch::{self, Kernel};
use crate::ad::{Lanes, WIDTH};
use std::ops::Range;

/// The lanes of one node, on a cache line of their own.
#[derive(Clone, Copy)]
#[repr(C, align(64))]
struct Row([f64; WIDTH]);

/// The memory of the sweeps. All but the tangents are zero between calls: the reverse sweep clears
/// each entry as it takes it.
#[derive(Default)]
pub(super) struct Buffers {
    plan: Plan,
    is_planned: bool,
    tangents: Vec<Row>,
    adjoints: Vec<f64>,
    adjoint_lanes: Vec<Row>,
    outputs: Vec<Var>,
    output_nodes: Vec<Option<usize>>,
}

impl Buffers {
    pub fn forget_plan(&mut self) {
        self.is_planned = false;
    }
}

fn at_least<T: Clone>(buffer: &mut Vec<T>, length: usize, zero: T) -> &mut [T] {
    if buffer.len() < length {
        buffer.reserve_exact(length + length / 16 - buffer.len());
        buffer.resize(length, zero);
    }
    &mut buffer[..length]
}

#[inline(always)]
fn lanes<L: Lanes>(rows: &mut Vec<Row>, length: usize) -> &mut [L] {
    let rows = at_least(rows, length, Row([0.0; WIDTH]));
    // SAFETY: lanes are laid out as a row, or have no size.
    unsafe { std::slice::from_raw_parts_mut(rows.as_mut_ptr().cast(), length) }
}

impl Kernel for Record {
    #[inline(always)]
    fn run<L: Lanes>(&mut self, x: &[f64], s: &[L], g: &mut [f64], y: &mut [L]) -> Option<f64> {
        clear(g, y);
        let (value, n) = (self.value, x.len());
        let Some(result) = self.result else { return Some(value) };
        let (nodes, blocks, buffers) = self.swept_parts();
        let nodes = &mut nodes[..n.max(blocks.extent(result))];
        if !L::PRESENT {
            gradient(nodes, blocks, result, &mut buffers.tangents, g);
            return Some(value);
        }
        let plan = &mut buffers.plan;
        if !std::mem::replace(&mut buffers.is_planned, true) {
            plan.assign(nodes, blocks, n, [result], true);
        }
        let rest = lanes(&mut buffers.tangents, plan.tangent_slots() - n);
        let mut tangents = Tangents { inputs: s, rest };
        forward(nodes, blocks, &mut tangents);
        let mut adjoints = Adjoints {
            inputs: (g, y),
            values: at_least(&mut buffers.adjoints, plan.adjoint_slots() - n, 0.0),
            lanes: lanes(&mut buffers.adjoint_lanes, plan.adjoint_slots() - n),
        };
        adjoints.add(Slots::of(&nodes[result]), 1.0, L::ZERO);
        reverse(nodes, blocks, &tangents, &mut adjoints);
        Some(value)
    }
}

#[inline(always)]
fn clear<L: Lanes>(g: &mut [f64], y: &mut [L]) {
    g.fill(0.0);
    y.fill(L::from_array([0.0; WIDTH]));
}

/// The reverse sweep without lanes, which is too cheap to plan for.
///
/// An adjoint of 0 still passes on a NaN, and a node that the result does not depend on passes on
/// nothing. The latter keeps the adjoint −0, which no sum with a term of +0 gives.
fn gradient(nodes: &[Node], blocks: &Blocks, result: usize, scratch: &mut Vec<Row>, g: &mut [f64]) {
    let rows = at_least(scratch, nodes.len().div_ceil(WIDTH), Row([0.0; WIDTH]));
    // SAFETY: a row is `WIDTH` numbers without padding. Sharing the memory of the tangents keeps a
    // million variables within 1 GiB.
    let adjoints: &mut [f64] =
        unsafe { std::slice::from_raw_parts_mut(rows.as_mut_ptr().cast(), nodes.len()) };
    adjoints.fill(-0.0);
    adjoints[result] = 1.0;
    for (run, block) in blocks.runs(g.len()..nodes.len()).rev() {
        if let Some(block) = block.filter(|it| adjoints[it.outputs.clone()].iter().any(is_used)) {
            let shares = block.pull(0..0, |_| [], |node| (adjoints[node], []));
            block.add(&shares, 0..0, |node, share, &[]| adjoints[node] += share + 0.0);
        }
        gradient_run(&nodes[..run.end], run.start, &mut adjoints[..run.end]);
    }
    g.iter_mut().zip(adjoints).for_each(|(entry, adjoint)| *entry = *adjoint + 0.0);
}

#[inline(always)]
fn is_used(adjoint: &f64) -> bool {
    adjoint.to_bits() != (-0.0_f64).to_bits()
}

/// Reverses the nodes from `first` on.
fn gradient_run(nodes: &[Node], first: usize, adjoints: &mut [f64]) {
    // Most nodes read the one before them. Its share waits in a register, and not for a store.
    let mut carried = -0.0;
    for index in (first..nodes.len()).rev() {
        let adjoint = adjoints[index] + std::mem::replace(&mut carried, -0.0);
        if is_used(&adjoint) {
            let node = &nodes[index];
            let ([a, b], [da, db]) = (node.operands(), node.slopes);
            if a + 1 == index {
                carried = adjoint * da + 0.0;
            } else {
                adjoints[a] += adjoint * da + 0.0;
            }
            if node.has_two_operands() {
                if b + 1 == index {
                    carried += adjoint * db + 0.0;
                } else {
                    adjoints[b] += adjoint * db + 0.0;
                }
            }
        }
    }
    if let Some(before) = first.checked_sub(1) {
        adjoints[before] += carried;
    }
}

struct Tangents<'a, L> {
    inputs: &'a [L],
    rest: &'a mut [L],
}

impl<L: Lanes> Tangents<'_, L> {
    #[inline(always)]
    fn get(&self, slots: Slots) -> L {
        match slots.tangent().checked_sub(self.inputs.len()) {
            None => self.inputs[slots.tangent()],
            Some(at) => self.rest[at],
        }
    }
}

/// The lanes of a slot as plain numbers. Blocks are compiled once, without an instruction set.
type Plain = [f64; WIDTH];

fn plain<L: Lanes>(lanes: &[L]) -> &[Plain] {
    // SAFETY: lanes are laid out as `Plain`, or have no size.
    unsafe {
        std::slice::from_raw_parts(lanes.as_ptr().cast(), size_of_val(lanes) / size_of::<Plain>())
    }
}

fn plain_mut<L: Lanes>(lanes: &mut [L]) -> &mut [Plain] {
    let length = plain(lanes).len();
    // SAFETY: as in `plain`.
    unsafe { std::slice::from_raw_parts_mut(lanes.as_mut_ptr().cast(), length) }
}

/// The slot `at` of those that the inputs and the rest have.
#[inline(always)]
fn slot<T: Copy>([inputs, rest]: [&[T]; 2], at: usize) -> T {
    at.checked_sub(inputs.len()).map_or_else(|| inputs[at], |at| rest[at])
}

/// How many lanes there are up to the last direction that is not 0. Blocks pay for each.
fn lanes_in_use(directions: &[Plain]) -> usize {
    (2..=WIDTH).rfind(|lanes| directions.iter().any(|row| row[lanes - 1] != 0.0)).unwrap_or(1)
}

#[inline(always)]
fn forward<L: Lanes>(nodes: &[Node], blocks: &Blocks, tangents: &mut Tangents<L>) {
    let mut lanes = None;
    for (run, block) in blocks.runs(tangents.inputs.len()..nodes.len()) {
        forward_run(nodes, run, tangents);
        if let Some(block) = block.filter(|block| L::PRESENT && is_reached(nodes, block)) {
            let inputs = plain(tangents.inputs);
            let lanes = *lanes.get_or_insert_with(|| lanes_in_use(inputs));
            forward_block(nodes, block, lanes, inputs, plain_mut(tangents.rest));
        }
    }
}

#[inline(never)]
fn forward_block(
    nodes: &[Node],
    block: &Block,
    lanes: usize,
    inputs: &[Plain],
    rest: &mut [Plain],
) {
    for group in block.groups(lanes) {
        let tangent = |node: usize| slot([inputs, rest], Slots::of(&nodes[node]).tangent());
        let tangents = block.push(group.clone(), tangent);
        block.write(&tangents, group.clone(), |node, row: &Plain| {
            if nodes[node].is_reached() {
                let own = &mut rest[Slots::of(&nodes[node]).tangent() - inputs.len()];
                match group.start {
                    0 => *own = *row,
                    _ => own[group.clone()].copy_from_slice(&row[group.clone()]),
                }
            }
        });
    }
}

#[inline(always)]
fn forward_run<L: Lanes>(nodes: &[Node], run: Range<usize>, tangents: &mut Tangents<L>) {
    let n = tangents.inputs.len();
    for node in &nodes[run] {
        if node.is_reached() {
            let ([a, b], [da, db]) = (node.operands(), node.slopes);
            let mut tangent = tangents.get(Slots::of(&nodes[a])).scale(da);
            if node.has_two_operands() {
                tangent = tangents.get(Slots::of(&nodes[b])).scale_add(db, tangent);
            }
            tangents.rest[Slots::of(node).tangent() - n] = tangent;
        }
    }
}

struct Adjoints<'a, L> {
    inputs: (&'a mut [f64], &'a mut [L]),
    values: &'a mut [f64],
    lanes: &'a mut [L],
}

impl<L> Adjoints<'_, L> {
    #[inline(always)]
    fn of(&mut self, slots: Slots) -> (&mut f64, &mut L) {
        match slots.adjoint().checked_sub(self.inputs.0.len()) {
            None => (&mut self.inputs.0[slots.adjoint()], &mut self.inputs.1[slots.adjoint()]),
            Some(at) => (&mut self.values[at], &mut self.lanes[at]),
        }
    }
}

impl<L: Lanes> Adjoints<'_, L> {
    #[inline(always)]
    fn add(&mut self, slots: Slots, value: f64, lanes: L) {
        let (own_value, own_lanes) = self.of(slots);
        *own_value += value;
        *own_lanes = own_lanes.add(lanes);
    }

    #[inline(always)]
    fn take(&mut self, slots: Slots) -> (f64, L) {
        let at = slots.adjoint() - self.inputs.0.len();
        let lanes = std::mem::replace(&mut self.lanes[at], L::from_array([0.0; WIDTH]));
        (std::mem::take(&mut self.values[at]), lanes)
    }
}

#[inline(always)]
fn reverse<L: Lanes>(
    nodes: &[Node],
    blocks: &Blocks,
    tangents: &Tangents<L>,
    adjoints: &mut Adjoints<L>,
) {
    let mut lanes = None;
    for (run, block) in blocks.runs(tangents.inputs.len()..nodes.len()).rev() {
        if let Some(block) = block.filter(|block| is_reached(nodes, block)) {
            let tangents = [plain(tangents.inputs), plain(tangents.rest)];
            let lanes = *lanes.get_or_insert_with(|| lanes_in_use(tangents[0]));
            let Adjoints { inputs: (g, y), values, lanes: rows } = adjoints;
            let plain = Adjoints { inputs: (g, plain_mut(y)), values, lanes: plain_mut(rows) };
            reverse_block(nodes, block, lanes, tangents, plain);
        }
        reverse_run(nodes, run, tangents, adjoints);
    }
}

#[inline(never)]
fn reverse_block(
    nodes: &[Node],
    block: &Block,
    lanes: usize,
    tangents: [&[Plain]; 2],
    mut adjoints: Adjoints<Plain>,
) {
    let n = adjoints.inputs.0.len();
    let own = |node: usize| nodes[node].is_reached().then(|| Slots::of(&nodes[node]).adjoint() - n);
    for group in block.groups(lanes) {
        let tangent = |node: usize| slot(tangents, Slots::of(&nodes[node]).tangent());
        let seed = |node: usize| {
            own(node).map_or((0.0, [0.0; WIDTH]), |at| (adjoints.values[at], adjoints.lanes[at]))
        };
        let shares = block.pull(group.clone(), tangent, seed);
        block.add(&shares, group, |node, value, row: &Plain| {
            let (own_value, own_row) = adjoints.of(Slots::of(&nodes[node]));
            *own_value += value;
            *own_row = std::array::from_fn(|lane| own_row[lane] + row[lane]);
        });
    }
    for at in block.outputs.clone().filter_map(own) {
        (adjoints.values[at], adjoints.lanes[at]) = (0.0, [0.0; WIDTH]);
    }
}

#[inline(always)]
fn reverse_run<L: Lanes>(
    nodes: &[Node],
    run: Range<usize>,
    tangents: &Tangents<L>,
    adjoints: &mut Adjoints<L>,
) {
    for (index, node) in run.clone().zip(&nodes[run]).rev() {
        if !node.is_reached() {
            continue;
        }
        let (value, lanes) = adjoints.take(Slots::of(node));
        let ([a, b], [da, db]) = (node.operands(), node.slopes);
        let (a, b) = (Slots::of(&nodes[a]), Slots::of(&nodes[b]));
        let (mut to_a, mut to_b) = (lanes.scale(da), lanes.scale(db));
        match node.kind() {
            Kind::Curved => to_a = tangents.get(a).scale_add(value * db, to_a),
            Kind::Product => {
                to_a = tangents.get(b).scale_add(value, to_a);
                to_b = tangents.get(a).scale_add(value, to_b);
            }
            Kind::Quotient | Kind::General => {
                let [aa, ab, bb] = curvatures(nodes, index);
                let (along_a, along_b) = (tangents.get(a), tangents.get(b));
                to_a = along_a.scale_add(value * aa, along_b.scale_add(value * ab, to_a));
                to_b = along_a.scale_add(value * ab, along_b.scale_add(value * bb, to_b));
            }
            _ => {}
        }
        adjoints.add(a, value * da, to_a);
        if node.has_two_operands() {
            adjoints.add(b, value * db, to_b);
        }
    }
}

/// The forward sweep alone, over a record of the user's own gradient code.
struct Forward<'a>(&'a mut Record);

impl Kernel for Forward<'_> {
    #[inline(always)]
    fn run<L: Lanes>(&mut self, _: &[f64], s: &[L], g: &mut [f64], y: &mut [L]) -> Option<f64> {
        clear(g, y);
        let (nodes, blocks, buffers) = self.0.swept_parts();
        let rest = lanes(&mut buffers.tangents, buffers.plan.tangent_slots() - s.len());
        let mut tangents = Tangents { inputs: s, rest };
        forward(nodes, blocks, &mut tangents);
        for (index, node) in buffers.output_nodes.iter().enumerate() {
            g[index] = buffers.outputs[index].primal();
            if let Some(node) = *node {
                y[index] = tangents.get(Slots::of(&nodes[node]));
            }
        }
        Some(self.0.value)
    }
}

/// The forward sweep alone, to the tangents of some nodes.
struct Products<'a> {
    record: &'a mut Record,
    nodes: &'a [Option<u32>],
    products: &'a mut [f64],
    /// The block of columns that the next sweep takes.
    block: usize,
}

impl Kernel for Products<'_> {
    #[inline(always)]
    fn run<L: Lanes>(&mut self, _: &[f64], s: &[L], _: &mut [f64], _: &mut [L]) -> Option<f64> {
        let (nodes, blocks, buffers) = self.record.swept_parts();
        let rest = lanes(&mut buffers.tangents, buffers.plan.tangent_slots() - s.len());
        let mut tangents = Tangents { inputs: s, rest };
        forward(nodes, blocks, &mut tangents);
        let rows = self.products.as_chunks_mut().0;
        let blocks = (rows.len() / self.nodes.len().max(1)).max(1);
        self.block += 1;
        for (row, node) in rows.iter_mut().skip(self.block - 1).step_by(blocks).zip(self.nodes) {
            *row = match node {
                Some(node) => tangents.get(Slots::of(&nodes[*node as usize])).to_array(),
                None => [0.0; WIDTH],
            };
        }
        Some(0.0)
    }
}

/// Uses the record up, for a function that writes the tangents of `nodes` along blocks of directions.
pub(super) fn tangents_of(
    record: &mut Record,
    x: &[f64],
    nodes: &[Option<u32>],
) -> impl FnMut(&[f64], &mut [f64]) -> Option<()> {
    let (all, blocks, buffers) = record.swept_parts();
    buffers.plan.assign(all, blocks, x.len(), nodes.iter().flatten().map(|&it| it as usize), false);
    let (mut g, mut y) = (vec![0.0; x.len()], Vec::new());
    move |s, products| {
        y.resize(s.len(), 0.0);
        dispatch::gad(&mut Products { record, nodes, products, block: 0 }, x, s, &mut g, &mut y)
            .map(drop)
    }
}

/// `gad` for `code`, which writes the gradient and returns f(x).
pub(crate) fn forward_over(
    name: &'static str,
    code: &dyn Fn(&[Var], &mut [Var]) -> Var,
    x: &[f64],
    s: &[f64],
    g: &mut [f64],
    y: &mut [f64],
) -> Option<f64> {
    let answer = |record: &mut Record, g: &mut [f64], y: &mut [f64]| {
        let Buffers { outputs, output_nodes, .. } = &mut record.buffers;
        let kept = std::cell::RefCell::new((std::mem::take(outputs), std::mem::take(output_nodes)));
        let function: Recorded = &|x| {
            let (outputs, nodes) = &mut *kept.borrow_mut();
            outputs.clear();
            outputs.resize(x.len(), Var::constant(0.0));
            let value = code(x, outputs);
            nodes.clear();
            nodes.extend(outputs.iter().map(|output| output.read().0.map(|node| node as usize)));
            outputs.iter_mut().for_each(Var::detach);
            Some(value)
        };
        let sweep = |record: &mut Record, g: &mut [f64], y: &mut [f64]| {
            let (nodes, blocks, buffers) = record.swept_parts();
            (buffers.outputs, buffers.output_nodes) = kept.take();
            buffers.plan.assign(
                nodes,
                blocks,
                x.len(),
                buffers.output_nodes.iter().flatten().copied(),
                false,
            );
            dispatch::gad(&mut Forward(record), x, s, g, y);
        };
        record.record(name, x, function);
        let (value, troubled) = (record.value, record.troubles(0));
        sweep(record, g, y);
        if !troubled.is_empty() && value.is_finite() {
            let (moved, settings) = (variables_behind(record, x.len(), &troubled), record.trial());
            // The gradient is the user's own, and stands.
            Limit { x, value, moved, s }.mend(&mut g.to_vec(), y, &mut |point, g, y| {
                record.attempt(name, point, function, settings)?;
                sweep(record, g, y);
                Ok(record.value)
            });
        }
        value
    };
    Record::reused(|record| {
        let value = answer(record, g, y);
        // As in `answer`, a block may have made a NaN that single entries do not.
        if y.iter().any(|entry| entry.is_nan()) && record.blocks().can_be_expanded() {
            return Some(by_entries(|| answer(record, g, y)));
        }
        Some(value)
    })
}
