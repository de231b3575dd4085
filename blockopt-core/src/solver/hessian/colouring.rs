//! Groups the columns of a sparse Hessian so that one product for each group reveals every entry.

use crate::linalg::SparseSymmetric;

/// Columns of one colour share no row, except the rows of hubs. A hub is a variable with many
/// neighbours: it has a colour to itself, and its row is read from its column.
pub(super) struct Colouring {
    pub colours: Vec<u32>,
    pub count: usize,
    /// The colours below this are those of the hubs.
    hubs: u32,
}

impl Colouring {
    pub fn of(pattern: &SparseSymmetric) -> Self {
        const UNCOLOURED: u32 = u32::MAX;
        let graph = Graph::of(pattern);
        let n = pattern.size();
        let mut colours = vec![UNCOLOURED; n];
        let hubs = graph.hubs();
        hubs.iter().zip(0..).for_each(|(&hub, colour)| colours[hub] = colour);
        let hubs = hubs.len() as u32;
        // For each colour, the last column that could not have it.
        let mut barred_for = vec![usize::MAX; hubs as usize];
        for column in 0..n {
            if colours[column] != UNCOLOURED {
                continue;
            }
            for row in graph.neighbours(column).filter(|&row| colours[row] >= hubs) {
                for other in graph.neighbours(row).chain([row]) {
                    if let Some(barred) = barred_for.get_mut(colours[other] as usize) {
                        *barred = column;
                    }
                }
            }
            let free = (hubs as usize..barred_for.len()).find(|&c| barred_for[c] != column);
            colours[column] = free.unwrap_or(barred_for.len()) as u32;
            barred_for.extend(free.is_none().then_some(column));
        }
        Self { colours, count: barred_for.len(), hubs }
    }

    /// Entry (i, j) or its mirror image: whichever stands alone in its row of the products.
    pub fn readable(&self, i: usize, j: usize) -> (usize, usize) {
        if self.colours[i] < self.hubs { (j, i) } else { (i, j) }
    }
}

struct Graph {
    starts: Vec<usize>,
    neighbours: Vec<u32>,
}

impl Graph {
    fn of(pattern: &SparseSymmetric) -> Self {
        let n = pattern.size();
        let mut starts = vec![0; n + 1];
        pattern.off_diagonal().for_each(|(i, j)| [i, j].into_iter().for_each(|k| starts[k] += 1));
        (0..n).for_each(|i| starts[i + 1] += starts[i]);
        let mut neighbours = vec![0; starts[n]];
        pattern.off_diagonal().for_each(|(i, j)| {
            for (from, to) in [(i, j), (j, i)] {
                starts[from] -= 1;
                neighbours[starts[from]] = to as u32;
            }
        });
        Self { starts, neighbours }
    }

    fn neighbours(&self, i: usize) -> impl ExactSizeIterator<Item = usize> {
        self.neighbours[self.starts[i]..self.starts[i + 1]].iter().map(|&j| j as usize)
    }

    /// The variables of highest degree, as many as minimise an estimate of the colours needed.
    fn hubs(&self) -> Vec<usize> {
        let n = self.starts.len() - 1;
        let degree = |i: usize| self.neighbours(i).len();
        let mut order: Vec<usize> = (0..n).collect();
        order.sort_by_key(|&i| std::cmp::Reverse(degree(i)));
        let count = (0..n).min_by_key(|&k| k + degree(order[k])).unwrap_or(0);
        order[..count].to_vec()
    }
}
