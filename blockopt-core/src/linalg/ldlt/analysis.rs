//! The order of elimination, and the tree of fronts.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::SymbolicSparseColMatRef;
use faer::sparse::linalg::amd;

use crate::linalg::SparseSymmetric;

/// A matrix up to this size is one front.
const ALWAYS_DENSE: usize = 40;
/// Fronts are merged until they have this many pivots, whatever zeros that stores.
const FEW_PIVOTS: usize = 6;
/// Siblings with a wide border are merged up to this many, to stack fewer complements.
const SIBLINGS: usize = 64;
const ROOT: u32 = u32::MAX;

/// An entry of the matrix, whose `column` is eliminated no later than its `row`.
#[derive(Clone, Copy, Default)]
pub(super) struct Entry {
    pub row: u32,
    pub column: u32,
    /// Where it lies among the matrix's values.
    pub source: u32,
}

pub(super) struct Node {
    /// Its pivots end here in the order, and begin where those of the node before end.
    end: u32,
    children: u32,
}

pub(super) struct Analysis {
    order: Vec<u32>,
    /// In postorder, so that a node's children are on top of the stack.
    pub nodes: Vec<Node>,
    /// The entries, by the place of their column in the order.
    entries: Vec<Entry>,
    starts: Vec<u32>,
    pub factor_entries: usize,
}

impl Analysis {
    pub fn of(pattern: &SparseSymmetric) -> Self {
        let n = pattern.size();
        let (order, nodes, factor_entries) = if n <= ALWAYS_DENSE {
            ((0..n as u32).collect(), vec![Node { end: n as u32, children: 0 }], n * n / 2)
        } else {
            let tree = Tree::of(pattern, minimum_degree(pattern)).in_postorder();
            let (nodes, entries) = (tree.nodes(), tree.counts.iter().map(|&c| c as usize).sum());
            (tree.order, nodes, entries)
        };
        let (entries, starts) = sort_entries(pattern, &invert(&order), |entry| entry.column);
        Self { order, nodes, entries, starts, factor_entries }
    }

    /// A node's own pivots, the entries of their columns, and the number of its children.
    pub fn node(&self, k: usize) -> (&[u32], &[Entry], usize) {
        let start = k.checked_sub(1).map_or(0, |before| self.nodes[before].end as usize);
        let end = self.nodes[k].end as usize;
        let entries = &self.entries[self.starts[start] as usize..self.starts[end] as usize];
        (&self.order[start..end], entries, self.nodes[k].children as usize)
    }
}

fn minimum_degree(pattern: &SparseSymmetric) -> Vec<u32> {
    let n = pattern.size();
    let upper =
        SymbolicSparseColMatRef::new_checked(n, n, &pattern.row_starts, None, &pattern.columns);
    let (mut order, mut inverse) = (vec![0; n], vec![0; n]);
    let mut memory = MemBuffer::new(amd::order_scratch::<u32>(n, pattern.columns.len()));
    let stack = MemStack::new(&mut memory);
    match amd::order(&mut order, &mut inverse, upper, amd::Control::default(), stack) {
        Ok(_) => order,
        Err(_) => (0..n as u32).collect(),
    }
}

fn invert(order: &[u32]) -> Vec<u32> {
    let mut places = vec![0; order.len()];
    order.iter().zip(0..).for_each(|(&index, place)| places[index as usize] = place);
    places
}

/// The entries by the place of their `key`, and where those of each place start.
fn sort_entries(
    pattern: &SparseSymmetric,
    places: &[u32],
    key: impl Fn(Entry) -> u32,
) -> (Vec<Entry>, Vec<u32>) {
    let n = pattern.size();
    let all = (0..n).flat_map(|i| pattern.span(i).map(move |k| (i as u32, k))).map(|(i, k)| {
        let j = pattern.columns[k];
        let (row, column) = if places[i as usize] < places[j as usize] { (j, i) } else { (i, j) };
        let entry = Entry { row, column, source: k as u32 };
        (places[key(entry) as usize] as usize, entry)
    });
    let mut starts = vec![0u32; n + 1];
    all.clone().for_each(|(place, _)| starts[place] += 1);
    (0..n).for_each(|place| starts[place + 1] += starts[place]);
    let mut entries = vec![Entry::default(); pattern.columns.len()];
    all.for_each(|(place, entry)| {
        starts[place] -= 1;
        entries[starts[place] as usize] = entry;
    });
    (entries, starts)
}

/// The elimination tree, and the entries below the diagonal in each column of L, by place.
struct Tree {
    order: Vec<u32>,
    parents: Vec<u32>,
    counts: Vec<u32>,
}

impl Tree {
    /// Walks the subtree of each row (Liu, SIAM J. Matrix Anal. Appl. 11, 1990).
    fn of(pattern: &SparseSymmetric, order: Vec<u32>) -> Self {
        let (n, places) = (order.len(), invert(&order));
        let (mut parents, mut counts, mut visited) = (vec![ROOT; n], vec![0; n], vec![ROOT; n]);
        for entry in sort_entries(pattern, &places, |entry| entry.row).0 {
            let (row, mut at) = (places[entry.row as usize], places[entry.column as usize]);
            while at != row && std::mem::replace(&mut visited[at as usize], row) != row {
                counts[at as usize] += 1;
                parents[at as usize] = parents[at as usize].min(row);
                at = parents[at as usize];
            }
        }
        Self { order, parents, counts }
    }

    fn in_postorder(self) -> Self {
        let n = self.order.len();
        let parent = |j: usize| (self.parents[j] as usize).min(n);
        let mut sizes = vec![1u32; n + 1];
        (0..n).for_each(|j| sizes[parent(j)] += sizes[j]);
        // Each subtree takes the last places that its parent has left.
        let (mut left, mut moved) = (vec![n as u32; n + 1], vec![ROOT; n + 1]);
        for j in (0..n).rev() {
            moved[j] = left[parent(j)] - 1;
            left[j] = moved[j];
            left[parent(j)] -= sizes[j];
        }
        let old = || invert(&moved[..n]).into_iter().map(|j| j as usize);
        Self {
            order: old().map(|j| self.order[j]).collect(),
            parents: old().map(|j| moved[parent(j)]).collect(),
            counts: old().map(|j| self.counts[j]).collect(),
        }
    }

    /// Merges runs of columns into fronts, from the root down.
    fn nodes(&self) -> Vec<Node> {
        let count = |j: usize| self.counts[j] as usize;
        let (mut nodes, mut node_of) = (Vec::<Node>::new(), vec![0; self.order.len()]);
        for j in (0..self.order.len()).rev() {
            let parent = self.parents[j];
            let joins = nodes.last().is_some_and(|node| {
                let top = node.end as usize - 1;
                let (pivots, length) = (top - j, top - j + count(top));
                if parent < node.end {
                    pivots < FEW_PIVOTS || 8 * count(j) >= 7 * length
                } else if parent == self.parents[top] && parent != ROOT {
                    let border = count(parent as usize) + 1;
                    2 * count(j).min(count(top)) >= border
                        && pivots < border.clamp(FEW_PIVOTS, SIBLINGS)
                } else {
                    false
                }
            });
            if !joins {
                if parent != ROOT {
                    nodes[node_of[parent as usize]].children += 1;
                }
                nodes.push(Node { end: j as u32 + 1, children: 0 });
            }
            node_of[j] = nodes.len() - 1;
        }
        nodes.reverse();
        nodes
    }
}
