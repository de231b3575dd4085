//! Finds blocks of variables in a Jacobian's pattern, and those that can be eliminated one by one.

use std::ops::Range;

use crate::Jacobian;

/// Kept blocks are padded to whole vectors of this many numbers.
pub(super) const QUAD: usize = 4;
/// The largest block that is eliminated.
pub(super) const LARGEST: usize = 16;
/// The dense factor of what is kept may take this many multiplications for each entry of J.
const WORK_PER_ENTRY: usize = 500;
const MOST_KEPT: usize = 6_000;

/// A block of variables that is kept, such as a camera.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Kept {
    /// Its first quad among those of all that are kept.
    pub at: u32,
    pub size: u32,
}

impl Kept {
    #[inline(always)]
    pub fn quads(self) -> usize {
        (self.size as usize).div_ceil(QUAD)
    }
}

/// Rows that follow each other and read the same blocks, such as those of one observation.
pub(super) struct Group {
    pub rows: Range<usize>,
    /// Its part of [`Layout::group_blocks`] and of [`Layout::in_cell`].
    pub blocks: Range<usize>,
    pub quads: usize,
}

/// A block that is eliminated, such as a point, with the groups that read it.
pub(super) struct Cell {
    pub variables: Range<usize>,
    pub groups: Range<usize>,
    /// Its part of [`Layout::cell_blocks`]: the kept blocks that it meets.
    pub blocks: Range<usize>,
    pub quads: usize,
}

#[derive(Default)]
pub(super) struct Layout {
    /// The last has no variables, and holds the groups that read no other.
    pub cells: Vec<Cell>,
    pub groups: Vec<Group>,
    pub cell_blocks: Vec<Kept>,
    pub group_blocks: Vec<Kept>,
    /// The first quad of each group's block among those of its cell.
    pub in_cell: Vec<u32>,
    /// Where each entry of J goes in its group's row, which has room for the cell's variables first.
    pub places: Vec<u32>,
    /// Each kept block, with its first variable.
    pub kept: Vec<(Kept, usize)>,
    pub quads: usize,
}

/// Lists of numbers, one after the other.
struct Lists {
    starts: Vec<usize>,
    items: Vec<u32>,
}

impl Lists {
    fn new() -> Self {
        Self { starts: vec![0], items: Vec::new() }
    }

    fn push(&mut self, items: impl Iterator<Item = u32>) {
        self.items.extend(items);
        self.starts.push(self.items.len());
    }

    fn get(&self, list: usize) -> &[u32] {
        &self.items[self.starts[list]..self.starts[list + 1]]
    }

    /// For each item below `count`, the lists that hold it.
    fn transposed(&self, count: usize) -> Self {
        let mut starts = vec![0; count + 2];
        self.items.iter().for_each(|&item| starts[item as usize + 2] += 1);
        (2..count + 2).for_each(|item| starts[item] += starts[item - 1]);
        let mut items = vec![0; self.items.len()];
        for list in 0..self.starts.len() - 1 {
            for &item in self.get(list) {
                items[starts[item as usize + 1]] = list as u32;
                starts[item as usize + 1] += 1;
            }
        }
        Self { starts, items }
    }
}

/// Joins rows for as long as that adds few zeros. Returns where each group starts, and its columns.
fn group_rows(jacobian: &Jacobian) -> (Vec<usize>, Lists) {
    let (mut firsts, mut columns) = (vec![0], Lists::new());
    let (mut own, mut both, mut entries) = (Vec::new(), Vec::new(), 0);
    for row in 0..jacobian.rows() {
        let (next, mut i) = (jacobian.slices(row).0, 0);
        both.clear();
        for &column in next {
            while own.get(i).is_some_and(|&it| it < column) {
                both.push(own[i]);
                i += 1;
            }
            i += usize::from(own.get(i) == Some(&column));
            both.push(column);
        }
        both.extend_from_slice(&own[i..]);
        let rows = row + 1 - firsts[firsts.len() - 1];
        entries += next.len();
        if 4 * rows * both.len() <= 5 * entries {
            std::mem::swap(&mut own, &mut both);
        } else {
            columns.push(own.drain(..));
            own.extend(next);
            firsts.push(row);
            entries = next.len();
        }
    }
    columns.push(own.into_iter());
    firsts.push(jacobian.rows());
    (firsts, columns)
}

impl Layout {
    /// `None` unless elimination leaves a small dense system.
    pub fn of(jacobian: &Jacobian) -> Option<Self> {
        let (n, entries) = (jacobian.columns(), jacobian.entries().len());
        u32::try_from(entries.max(jacobian.rows())).ok()?;
        let (firsts, columns) = group_rows(jacobian);
        let count = firsts.len() - 1;

        // A block is a run of variables that each group reads all or none of.
        let mut is_edge = vec![false; n + 1];
        (is_edge[0], is_edge[n]) = (true, true);
        for run in (0..count).flat_map(|group| columns.get(group).chunk_by(|a, b| a + 1 == *b)) {
            (is_edge[run[0] as usize], is_edge[run[0] as usize + run.len()]) = (true, true);
        }
        let edges = Vec::from_iter((0..=n).filter(|&j| is_edge[j]));
        let span = |block: usize| edges[block]..edges[block + 1];
        let block_of =
            Vec::from_iter((0..edges.len() - 1).flat_map(|block| span(block).map(move |_| block)));
        let mut blocks = Lists::new();
        for group in 0..count {
            let leading = columns.get(group).iter().filter(|&&j| is_edge[j as usize]);
            blocks.push(leading.map(|&j| block_of[j as usize] as u32));
        }

        // An independent set, from the blocks that the fewest groups read.
        let readers = blocks.transposed(edges.len() - 1);
        let mut order = Vec::from_iter(0..edges.len() - 1);
        order.sort_by_key(|&block| readers.get(block).len());
        let (mut is_taken, mut is_eliminated) = (vec![false; count], vec![false; order.len()]);
        for block in order.into_iter().filter(|&block| span(block).len() <= LARGEST) {
            if readers.get(block).iter().all(|&group| !is_taken[group as usize]) {
                readers.get(block).iter().for_each(|&group| is_taken[group as usize] = true);
                is_eliminated[block] = true;
            }
        }
        let (mut layout, mut kept) = (Self::default(), vec![None; is_eliminated.len()]);
        for block in (0..kept.len()).filter(|&block| !is_eliminated[block]) {
            let own = Kept { at: layout.quads as u32, size: span(block).len() as u32 };
            (kept[block], layout.quads) = (Some(own), layout.quads + own.quads());
            layout.kept.push((own, edges[block]));
        }
        let size: usize = layout.kept.iter().map(|it| it.0.size as usize).sum();
        let is_small = 3 * size <= n && QUAD * layout.quads <= MOST_KEPT;
        (is_small && (size as f64).powi(3) / 3.0 <= WORK_PER_ENTRY as f64 * entries as f64)
            .then_some(())?;

        layout.places = vec![0; entries];
        let rest = Vec::from_iter((0..count as u32).filter(|&group| !is_taken[group as usize]));
        let eliminated = (0..kept.len()).filter(|&block| is_eliminated[block]);
        let (mut offsets, mut met) = (vec![0; layout.quads], Vec::new());
        for (variables, groups) in
            eliminated.map(|it| (span(it), readers.get(it))).chain([(0..0, &rest[..])])
        {
            let kept_of =
                |group: u32| blocks.get(group as usize).iter().filter_map(|&it| kept[it as usize]);
            met.extend(groups.iter().flat_map(|&group| kept_of(group)));
            met.sort_unstable();
            met.dedup();
            let mut quads = 0;
            for block in &met {
                (offsets[block.at as usize], quads) = (quads as u32, quads + block.quads());
            }
            let (first_group, first_block) = (layout.groups.len(), layout.cell_blocks.len());
            layout.cell_blocks.append(&mut met);
            for &group in groups {
                let (rows, first) =
                    (firsts[group as usize]..firsts[group as usize + 1], layout.group_blocks.len());
                layout.group_blocks.extend(kept_of(group));
                let own = &layout.group_blocks[first..];
                layout.in_cell.extend(own.iter().map(|block| offsets[block.at as usize]));
                for row in rows.clone() {
                    let (mut next, mut quads) = (0, 0);
                    for (place, &j) in
                        layout.places[jacobian.span(row)].iter_mut().zip(jacobian.slices(row).0)
                    {
                        let block = block_of[j as usize];
                        *place = j - edges[block] as u32;
                        if let Some(block) = kept[block] {
                            while own[next] != block {
                                (quads, next) = (quads + own[next].quads(), next + 1);
                            }
                            *place += (LARGEST + QUAD * quads) as u32;
                        }
                    }
                }
                let quads = own.iter().map(|block| block.quads()).sum();
                layout.groups.push(Group { rows, blocks: first..layout.group_blocks.len(), quads });
            }
            let (groups, blocks) =
                (first_group..layout.groups.len(), first_block..layout.cell_blocks.len());
            layout.cells.push(Cell { variables, groups, blocks, quads });
        }
        Some(layout)
    }
}
