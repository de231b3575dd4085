//! A matrix of a block: its values, and the node of each entry.

use super::buffer::Buffer;
use super::dual::{DualMatrix, DualRef, Shape};
use crate::ad::Var;
use crate::ad::tape::recorder::base;
use faer::MatRef;
use std::ops::Range;
use std::rc::Rc;

/// Stands for the node of an entry that does not depend on x.
const CONSTANT: u32 = u32::MAX;

pub(crate) struct Operand {
    values: DualMatrix,
    /// Data keeps its own layout, which makes the copy several times faster.
    is_transposed: bool,
    /// In column-major order, unless no entry has one.
    nodes: Option<Buffer<u32>>,
}

impl Operand {
    /// Copies the entries within `shape`.
    pub fn read(entries: MatRef<'_, Var>, shape: Shape) -> Rc<Self> {
        Rc::new(Self::read_data(entries, shape).unwrap_or_else(|| {
            let (rows, cols) = entries.shape();
            let mut values = DualMatrix::unset(rows, cols, 1, shape);
            let (mut nodes, mut is_active) = (Buffer::new(rows * cols), false);
            nodes.fill(CONSTANT);
            let columns =
                values.entries_mut().chunks_exact_mut(rows).zip(nodes.chunks_exact_mut(rows));
            for (j, (values, nodes)) in columns.enumerate() {
                let within = shape.rows(rows, j);
                let own = values[within.clone()].iter_mut().zip(&mut nodes[within.clone()]);
                for (own, entry) in own.zip(entries.get(within, j).iter()) {
                    let (node, value) = entry.read();
                    (*own.0, *own.1) = (value, node.unwrap_or(CONSTANT));
                    is_active |= node.is_some();
                }
            }
            Self { values, is_transposed: false, nodes: is_active.then_some(nodes) }
        }))
    }

    /// The copy of contiguous columns or rows, if none of their entries depends on x.
    fn read_data(entries: MatRef<'_, Var>, shape: Shape) -> Option<Self> {
        entries[(0, 0)].is_constant().then_some(())?;
        let is_transposed = entries.row_stride() != 1;
        let (stored, shape) = if is_transposed {
            (entries.transpose(), shape.transposed())
        } else {
            (entries, shape)
        };
        let (stored, (rows, cols)) = (stored.try_as_col_major()?, stored.shape());
        let mut values = DualMatrix::unset(rows, cols, 1, Shape::Full);
        for (j, column) in values.entries_mut().chunks_exact_mut(rows).enumerate() {
            Var::copy_constants(stored.col(j).as_slice(), column).then_some(())?;
        }
        Some(Self { values: values.masked(shape), is_transposed, nodes: None })
    }

    pub fn constant(values: DualMatrix) -> Rc<Self> {
        Rc::new(Self { values, is_transposed: false, nodes: None })
    }

    /// A result, whose entries within its shape are the nodes from `first` on.
    pub(super) fn numbered(values: DualMatrix, first: usize) -> Rc<Self> {
        let (rows, cols, shape) =
            (values.view().rows(), values.view().cols(), values.view().shape());
        let (mut nodes, mut next) = (Buffer::new(rows * cols), first as u32);
        nodes.fill(CONSTANT);
        for (j, column) in nodes.chunks_exact_mut(rows).enumerate() {
            let within = &mut column[shape.rows(rows, j)];
            within.iter_mut().zip(next..).for_each(|(own, node)| *own = node);
            next += within.len() as u32;
        }
        Rc::new(Self { values, is_transposed: false, nodes: Some(nodes) })
    }

    pub fn values(&self) -> DualRef<'_> {
        if self.is_transposed { self.values.t() } else { self.values.view() }
    }

    pub fn is_active(&self) -> bool {
        self.nodes.is_some()
    }

    /// The node of entry (i, j), if it has one.
    #[inline]
    pub fn node(&self, i: usize, j: usize) -> Option<usize> {
        let node = self.nodes.as_ref()?[j * self.values.view().rows() + i];
        (node != CONSTANT).then_some(node as usize)
    }

    /// The entries that depend on x: the position of each in a plane, and its node.
    #[inline]
    pub fn nodes(&self) -> impl Iterator<Item = (usize, usize)> {
        let nodes = self.nodes.as_deref().unwrap_or_default().iter().enumerate();
        nodes.filter(|it| *it.1 != CONSTANT).map(|(at, &node)| (at, node as usize))
    }

    /// The entries in column-major order, as numbers of the running record.
    pub fn entries(&self) -> Vec<Var> {
        if self.is_transposed {
            return Self::constant(self.values().to_owned()).entries();
        }
        let (values, base) = (self.values.entries().iter(), base());
        let Some(nodes) = &self.nodes else { return values.map(|&it| Var::constant(it)).collect() };
        let entry = |(&value, &node): (&f64, &u32)| match node {
            CONSTANT => Var::constant(value),
            _ => Var::from_raw(base | u64::from(node)),
        };
        values.zip(nodes.iter()).map(entry).collect()
    }

    /// Whether these are the entries of this result, within its shape.
    pub fn has_entries(&self, entries: MatRef<'_, Var>) -> bool {
        let (values, base) = (self.values(), base());
        let Some(nodes) = &self.nodes else { return false };
        entries.shape() == (values.rows(), values.cols())
            && nodes.chunks_exact(values.rows()).zip(entries.col_iter()).all(|(nodes, column)| {
                nodes.iter().zip(column.iter()).all(|(&node, entry)| {
                    node == CONSTANT || entry.is(Var::from_raw(base | u64::from(node)))
                })
            })
    }

    /// Whether `other` has the same numbers and nodes.
    pub fn is_same(&self, other: &Self) -> bool {
        let bits = |it: &f64| it.to_bits();
        self.nodes.as_deref() == other.nodes.as_deref()
            && self.values.entries().iter().map(bits).eq(other.values.entries().iter().map(bits))
    }

    /// A matrix with a plane for each of `lanes`. `read` gives a node's first plane and its lanes.
    /// The first plane is left out if `first` is `Absent`.
    #[inline]
    pub(super) fn gather<const N: usize>(
        &self,
        first: First,
        lanes: Range<usize>,
        read: impl Fn(usize) -> (f64, [f64; N]),
    ) -> DualMatrix {
        let (rows, cols, shape) =
            (self.values().rows(), self.values().cols(), self.values().shape());
        let (size, skipped) = (rows * cols, usize::from(first != First::Absent));
        let mut matrix = DualMatrix::unset(rows, cols, skipped + lanes.len(), shape);
        let (head, rest) = matrix.entries_mut().split_at_mut(skipped * size);
        if first == First::Values {
            head.copy_from_slice(self.values.entries());
        }
        let nodes = self.nodes.as_deref().expect("it depends on x");
        // A tile is read by nodes and written by planes, so that both stay in the cache.
        let mut tile = [(0.0, [0.0; N]); TILE];
        for j in 0..cols {
            let within = shape.rows(rows, j);
            let (start, end) = (j * rows + within.start, j * rows + within.end);
            for (at, nodes) in (start..).step_by(TILE).zip(nodes[start..end].chunks(TILE)) {
                for (row, &node) in tile.iter_mut().zip(nodes) {
                    *row = if node == CONSTANT { (0.0, [0.0; N]) } else { read(node as usize) };
                }
                let tile = &tile[..nodes.len()];
                if first == First::Read {
                    head[at..].iter_mut().zip(tile).for_each(|(own, row)| *own = row.0);
                }
                for (k, lane) in lanes.clone().enumerate() {
                    let plane = rest[k * size + at..].iter_mut();
                    plane.zip(tile).for_each(|(own, row)| *own = row.1[lane]);
                }
            }
        }
        matrix
    }

    /// The reverse of [`gather`](Self::gather). The other lanes are 0.
    #[inline]
    pub(super) fn scatter<const N: usize>(
        &self,
        matrix: &DualMatrix,
        lanes: Range<usize>,
        mut write: impl FnMut(usize, f64, &[f64; N]),
    ) {
        let (rows, cols, shape) =
            (self.values().rows(), self.values().cols(), self.values().shape());
        let size = rows * cols;
        let (head, rest) = matrix.entries().split_at((matrix.view().planes() - lanes.len()) * size);
        let nodes = self.nodes.as_deref().expect("it depends on x");
        if N == 0 {
            return self.nodes().for_each(|(at, node)| write(node, head[at], &[0.0; N]));
        }
        let mut tile = [[0.0; N]; TILE];
        for j in 0..cols {
            let within = shape.rows(rows, j);
            let (start, end) = (j * rows + within.start, j * rows + within.end);
            for (at, nodes) in (start..).step_by(TILE).zip(nodes[start..end].chunks(TILE)) {
                let tile = &mut tile[..nodes.len()];
                for (k, lane) in lanes.clone().enumerate() {
                    let plane = &rest[k * size + at..];
                    tile.iter_mut().zip(plane).for_each(|(row, own)| row[lane] = *own);
                }
                for ((at, &node), row) in (at..).zip(nodes).zip(&*tile) {
                    if node != CONSTANT {
                        write(node as usize, head.get(at).copied().unwrap_or(0.0), row);
                    }
                }
            }
        }
    }
}

const TILE: usize = 32;

/// What the first plane of a gathered matrix holds.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum First {
    Absent,
    Values,
    Read,
}
