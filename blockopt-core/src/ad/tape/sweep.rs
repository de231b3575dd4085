//! The forward and the reverse sweep over a record.

use super::node::{Kind, Node, curvatures};
use super::plan::{Plan, Slots};
use super::{Record, Var};
use crate::ad::dispatch::{self, Kernel};
use crate::ad::{Lanes, WIDTH};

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
    /// Whether the result depends on a node. An adjoint of 0 does not say so.
    reached: Vec<bool>,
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
        let (value, n) = (self.value, x.len());
        let Some(result) = self.result else { return Some(value) };
        let (nodes, buffers) = self.nodes_and_buffers();
        let nodes = &nodes[..n.max(result + 1)];
        if !L::PRESENT {
            gradient(nodes, result, buffers, g);
            return Some(value);
        }
        let plan = &mut buffers.plan;
        if !std::mem::replace(&mut buffers.is_planned, true) {
            plan.assign(nodes, n, [result], true);
        }
        let tangents = lanes::<L>(&mut buffers.tangents, plan.tangent_slots());
        forward(nodes, plan.slots(), s, tangents);
        let mut adjoints = Adjoints {
            values: at_least(&mut buffers.adjoints, plan.adjoint_slots(), 0.0),
            lanes: lanes::<L>(&mut buffers.adjoint_lanes, plan.adjoint_slots()),
        };
        adjoints.add(plan.slots()[result].adjoint(), 1.0, L::ZERO);
        reverse(nodes, n, plan.slots(), tangents, &mut adjoints);
        for (index, (g, y)) in g.iter_mut().zip(y).enumerate() {
            (*g, *y) = adjoints.take(index);
        }
        Some(value)
    }
}

/// The reverse sweep without lanes, which is too cheap to plan for.
fn gradient(nodes: &[Node], result: usize, buffers: &mut Buffers, g: &mut [f64]) {
    let adjoints = at_least(&mut buffers.adjoints, nodes.len(), 0.0);
    let reached = at_least(&mut buffers.reached, nodes.len(), false);
    (adjoints[result], reached[result]) = (1.0, true);
    for (index, node) in nodes.iter().enumerate().skip(g.len()).rev() {
        if std::mem::take(&mut reached[index]) {
            let adjoint = std::mem::take(&mut adjoints[index]);
            let [a, b] = node.operands();
            adjoints[a] += adjoint * node.slopes[0];
            (reached[a], reached[b]) = (true, true);
            if node.has_two_operands() {
                adjoints[b] += adjoint * node.slopes[1];
            }
        }
    }
    g.copy_from_slice(&adjoints[..g.len()]);
    adjoints[..g.len()].fill(0.0);
    reached[..g.len()].fill(false);
}

#[inline(always)]
fn forward<L: Lanes>(nodes: &[Node], slots: &[Slots], s: &[L], tangents: &mut [L]) {
    tangents[..s.len()].copy_from_slice(s);
    for (node, own) in nodes.iter().zip(slots).skip(s.len()) {
        if own.is_reached() {
            let ([a, b], [da, db]) = (node.operands(), node.slopes);
            let mut tangent = tangents[slots[a].tangent()].scale(da);
            if node.has_two_operands() {
                tangent = tangents[slots[b].tangent()].scale_add(db, tangent);
            }
            tangents[own.tangent()] = tangent;
        }
    }
}

struct Adjoints<'a, L> {
    values: &'a mut [f64],
    lanes: &'a mut [L],
}

impl<L: Lanes> Adjoints<'_, L> {
    #[inline(always)]
    fn add(&mut self, slot: usize, value: f64, lanes: L) {
        self.values[slot] += value;
        self.lanes[slot] = self.lanes[slot].add(lanes);
    }

    #[inline(always)]
    fn take(&mut self, slot: usize) -> (f64, L) {
        let lanes = std::mem::replace(&mut self.lanes[slot], L::from_array([0.0; WIDTH]));
        (std::mem::take(&mut self.values[slot]), lanes)
    }
}

#[inline(always)]
fn reverse<L: Lanes>(
    nodes: &[Node],
    n: usize,
    slots: &[Slots],
    tangents: &[L],
    adjoints: &mut Adjoints<L>,
) {
    for (index, (node, own)) in nodes.iter().zip(slots).enumerate().skip(n).rev() {
        if !own.is_reached() {
            continue;
        }
        let (value, lanes) = adjoints.take(own.adjoint());
        let ([a, b], [da, db]) = (node.operands(), node.slopes);
        let (a, b) = (slots[a], slots[b]);
        let (mut to_a, mut to_b) = (lanes.scale(da), lanes.scale(db));
        match node.kind() {
            Kind::Curved => to_a = tangents[a.tangent()].scale_add(value * db, to_a),
            Kind::Product => {
                to_a = tangents[b.tangent()].scale_add(value, to_a);
                to_b = tangents[a.tangent()].scale_add(value, to_b);
            }
            Kind::Quotient | Kind::General => {
                let [aa, ab, bb] = curvatures(nodes, index);
                let (along_a, along_b) = (tangents[a.tangent()], tangents[b.tangent()]);
                to_a = along_a.scale_add(value * aa, along_b.scale_add(value * ab, to_a));
                to_b = along_a.scale_add(value * ab, along_b.scale_add(value * bb, to_b));
            }
            _ => {}
        }
        adjoints.add(a.adjoint(), value * da, to_a);
        if node.has_two_operands() {
            adjoints.add(b.adjoint(), value * db, to_b);
        }
    }
}

/// The forward sweep alone, over a record of the user's own gradient code.
struct Forward<'a>(&'a mut Record);

impl Kernel for Forward<'_> {
    #[inline(always)]
    fn run<L: Lanes>(&mut self, _: &[f64], s: &[L], g: &mut [f64], y: &mut [L]) -> Option<f64> {
        let (nodes, buffers) = self.0.nodes_and_buffers();
        let tangents = lanes::<L>(&mut buffers.tangents, buffers.plan.tangent_slots());
        let slots = buffers.plan.slots();
        forward(nodes, slots, s, tangents);
        for (index, node) in buffers.output_nodes.iter().enumerate() {
            g[index] = buffers.outputs[index].primal();
            if let Some(node) = *node {
                y[index] = tangents[slots[node].tangent()];
            }
        }
        Some(self.0.value)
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
    Record::reused(|record| {
        let Buffers { outputs, output_nodes, .. } = &mut record.buffers;
        let kept = std::cell::RefCell::new((std::mem::take(outputs), std::mem::take(output_nodes)));
        record.record(name, x, &|x| {
            let (outputs, nodes) = &mut *kept.borrow_mut();
            outputs.clear();
            outputs.resize(x.len(), Var::constant(0.0));
            let value = code(x, outputs);
            nodes.clear();
            nodes.extend(outputs.iter().map(|output| output.read().0.map(|node| node as usize)));
            outputs.iter_mut().for_each(|output| *output = Var::constant(output.primal()));
            Some(value)
        });
        let (nodes, buffers) = record.nodes_and_buffers();
        (buffers.outputs, buffers.output_nodes) = kept.into_inner();
        buffers.plan.assign(nodes, x.len(), buffers.output_nodes.iter().flatten().copied(), false);
        dispatch::gad(&mut Forward(record), x, s, g, y)
    })
}
