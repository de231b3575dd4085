//! The forward and the reverse sweep over a record.

use super::limit::{Limit, variables_behind};
use super::node::{Kind, Node, curvatures};
use super::plan::{Plan, Slots};
use super::recorder::Recorded;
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
        let (nodes, buffers) = self.nodes_and_buffers();
        let nodes = &mut nodes[..n.max(result + 1)];
        if !L::PRESENT {
            gradient(nodes, result, &mut buffers.tangents, g);
            return Some(value);
        }
        let plan = &mut buffers.plan;
        if !std::mem::replace(&mut buffers.is_planned, true) {
            plan.assign(nodes, n, [result], true);
        }
        let rest = lanes(&mut buffers.tangents, plan.tangent_slots() - n);
        let mut tangents = Tangents { inputs: s, rest };
        forward(nodes, &mut tangents);
        let mut adjoints = Adjoints {
            inputs: (g, y),
            values: at_least(&mut buffers.adjoints, plan.adjoint_slots() - n, 0.0),
            lanes: lanes(&mut buffers.adjoint_lanes, plan.adjoint_slots() - n),
        };
        adjoints.add(Slots::of(&nodes[result]), 1.0, L::ZERO);
        reverse(nodes, &tangents, &mut adjoints);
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
fn gradient(nodes: &[Node], result: usize, scratch: &mut Vec<Row>, g: &mut [f64]) {
    let rows = at_least(scratch, nodes.len().div_ceil(WIDTH), Row([0.0; WIDTH]));
    // SAFETY: a row is `WIDTH` numbers without padding. Sharing the memory of the tangents keeps a
    // million variables within 1 GiB.
    let adjoints: &mut [f64] =
        unsafe { std::slice::from_raw_parts_mut(rows.as_mut_ptr().cast(), nodes.len()) };
    adjoints.fill(-0.0);
    adjoints[result] = 1.0;
    for (index, node) in nodes.iter().enumerate().skip(g.len()).rev() {
        let (adjoint, [a, b]) = (adjoints[index], node.operands());
        if adjoint.to_bits() != (-0.0_f64).to_bits() {
            adjoints[a] += adjoint * node.slopes[0] + 0.0;
            if node.has_two_operands() {
                adjoints[b] += adjoint * node.slopes[1] + 0.0;
            }
        }
    }
    g.iter_mut().zip(adjoints).for_each(|(entry, adjoint)| *entry = *adjoint + 0.0);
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

#[inline(always)]
fn forward<L: Lanes>(nodes: &[Node], tangents: &mut Tangents<L>) {
    let n = tangents.inputs.len();
    for node in &nodes[n..] {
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

impl<L: Lanes> Adjoints<'_, L> {
    #[inline(always)]
    fn add(&mut self, slots: Slots, value: f64, lanes: L) {
        let (own_value, own_lanes) = match slots.adjoint().checked_sub(self.inputs.0.len()) {
            None => (&mut self.inputs.0[slots.adjoint()], &mut self.inputs.1[slots.adjoint()]),
            Some(at) => (&mut self.values[at], &mut self.lanes[at]),
        };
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
fn reverse<L: Lanes>(nodes: &[Node], tangents: &Tangents<L>, adjoints: &mut Adjoints<L>) {
    for (index, node) in nodes.iter().enumerate().skip(tangents.inputs.len()).rev() {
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
        let (nodes, buffers) = self.0.nodes_and_buffers();
        let rest = lanes(&mut buffers.tangents, buffers.plan.tangent_slots() - s.len());
        let mut tangents = Tangents { inputs: s, rest };
        forward(nodes, &mut tangents);
        for (index, node) in buffers.output_nodes.iter().enumerate() {
            g[index] = buffers.outputs[index].primal();
            if let Some(node) = *node {
                y[index] = tangents.get(Slots::of(&nodes[node]));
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
            let (nodes, buffers) = record.nodes_and_buffers();
            (buffers.outputs, buffers.output_nodes) = kept.take();
            buffers.plan.assign(
                nodes,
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
            let (moved, settings) =
                (variables_behind(record.nodes(), x.len(), &troubled), record.trial());
            // The gradient is the user's own, and stands.
            Limit { x, value, moved, s }.mend(&mut g.to_vec(), y, &mut |point, g, y| {
                record.attempt(name, point, function, settings)?;
                sweep(record, g, y);
                Ok(record.value)
            });
        }
        Some(value)
    })
}
