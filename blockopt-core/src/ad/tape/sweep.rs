//! The forward and the reverse sweep over a record.

use super::Record;
use super::node::{Kind, Node, curvatures};
use crate::ad::dispatch::Kernel;
use crate::ad::{Lanes, WIDTH};

/// The lanes of one node, on a cache line of their own.
#[derive(Clone, Copy)]
#[repr(C, align(64))]
struct Row([f64; WIDTH]);

/// The memory of the sweeps, with one entry for each node. All but the tangents are zero between
/// calls: the reverse sweep clears each entry as it takes it.
#[derive(Default)]
pub(super) struct Buffers {
    tangents: Vec<Row>,
    adjoints: Vec<f64>,
    adjoint_lanes: Vec<Row>,
    /// Whether the result depends on the node. An adjoint of 0 does not say so.
    reached: Vec<bool>,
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
    let rows = at_least(rows, if L::PRESENT { length } else { 0 }, Row([0.0; WIDTH]));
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
        let tangents = lanes::<L>(&mut buffers.tangents, nodes.len());
        if L::PRESENT {
            tangents[..n].copy_from_slice(s);
            forward(nodes, n, tangents);
        }
        let mut adjoints = Adjoints {
            values: at_least(&mut buffers.adjoints, nodes.len(), 0.0),
            lanes: lanes::<L>(&mut buffers.adjoint_lanes, nodes.len()),
            reached: at_least(&mut buffers.reached, nodes.len(), false),
        };
        adjoints.add(result, 1.0, L::ZERO);
        reverse(nodes, n, tangents, &mut adjoints);
        for (index, (g, y)) in g.iter_mut().zip(y).enumerate() {
            if let Some((value, lanes)) = adjoints.take(index) {
                (*g, *y) = (value, lanes);
            }
        }
        Some(value)
    }
}

#[inline(always)]
fn forward<L: Lanes>(nodes: &[Node], n: usize, tangents: &mut [L]) {
    for (index, node) in nodes.iter().enumerate().skip(n) {
        let ([a, b], [da, db]) = (node.operands(), node.slopes);
        let first = tangents[a].scale(da);
        tangents[index] = match node.kind() {
            Kind::Scaled | Kind::Curved => first,
            _ => tangents[b].scale_add(db, first),
        };
    }
}

struct Adjoints<'a, L> {
    values: &'a mut [f64],
    lanes: &'a mut [L],
    reached: &'a mut [bool],
}

impl<L: Lanes> Adjoints<'_, L> {
    #[inline(always)]
    fn add(&mut self, index: usize, value: f64, lanes: L) {
        self.values[index] += value;
        self.lanes[index] = self.lanes[index].add(lanes);
        self.reached[index] = true;
    }

    #[inline(always)]
    fn take(&mut self, index: usize) -> Option<(f64, L)> {
        if !std::mem::take(&mut self.reached[index]) {
            return None;
        }
        let lanes = std::mem::replace(&mut self.lanes[index], L::from_array([0.0; WIDTH]));
        Some((std::mem::take(&mut self.values[index]), lanes))
    }
}

#[inline(always)]
fn reverse<L: Lanes>(nodes: &[Node], n: usize, tangents: &[L], adjoints: &mut Adjoints<L>) {
    for (index, node) in nodes.iter().enumerate().skip(n).rev() {
        let Some((value, lanes)) = adjoints.take(index) else { continue };
        let ([a, b], [da, db]) = (node.operands(), node.slopes);
        let (mut to_a, mut to_b) = (lanes.scale(da), lanes.scale(db));
        match node.kind() {
            Kind::Scaled => {
                adjoints.add(a, value * da, to_a);
                continue;
            }
            Kind::Curved => {
                adjoints.add(a, value * da, tangents[a].scale_add(value * db, to_a));
                continue;
            }
            Kind::Product => {
                to_a = tangents[b].scale_add(value, to_a);
                to_b = tangents[a].scale_add(value, to_b);
            }
            Kind::Quotient | Kind::General if L::PRESENT => {
                let [aa, ab, bb] = curvatures(nodes, index);
                to_a = tangents[a].scale_add(value * aa, tangents[b].scale_add(value * ab, to_a));
                to_b = tangents[a].scale_add(value * ab, tangents[b].scale_add(value * bb, to_b));
            }
            _ => {}
        }
        adjoints.add(a, value * da, to_a);
        adjoints.add(b, value * db, to_b);
    }
}
