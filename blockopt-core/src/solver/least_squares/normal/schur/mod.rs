//! Block elimination, as in bundle adjustment.
//!
//! With the variables to eliminate first, JᵀJ = [V W; Wᵀ U], and V is block diagonal. The Schur
//! complement U − Wᵀ V⁻¹ W is small and dense. See section 6.1 of B. Triggs, P. F. McLauchlan,
//! R. I. Hartley and A. W. Fitzgibbon, "Bundle adjustment: a modern synthesis" (2000).

mod layout;

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, f64x4};

use super::{Linear, Normal};
use crate::Jacobian;
use crate::linalg::{DenseCholesky, Matrix, Shift};
use layout::{Cell, Kept, LARGEST, Layout, QUAD};

type Quad = [f64; QUAD];

pub(super) struct Schur {
    layout: Layout,
    /// The blocks of V, cell after cell, and their Cholesky factors with inverted diagonals.
    v: Vec<f64>,
    v_factors: Vec<f64>,
    /// The rows of W, each over the blocks that its cell meets.
    w: Vec<Quad>,
    /// The lower blocks of U and of the complement. For each block of columns and each quad of
    /// rows, the columns follow each other.
    u: Vec<Quad>,
    complement: Vec<Quad>,
    /// The complement without its padding, and its factor.
    packed: Matrix,
    factor: DenseCholesky,
    pinned: Vec<bool>,
    rows: Vec<Quad>,
}

impl Schur {
    pub fn plan(jacobian: &Jacobian) -> Option<Self> {
        let layout = Layout::of(jacobian)?;
        let sum = |each: fn(&Cell) -> usize| layout.cells.iter().map(each).sum::<usize>();
        let (v, w) = (sum(|it| it.variables.len().pow(2)), sum(|it| it.variables.len() * it.quads));
        let widest = layout.cells.iter().map(|cell| cell.quads).max().unwrap_or(0);
        let u = vec![[0.0; QUAD]; QUAD * layout.quads * layout.quads];
        let (packed, factor, pinned) = Default::default();
        Some(Self {
            v: vec![0.0; v],
            v_factors: vec![0.0; v],
            w: vec![[0.0; QUAD]; w],
            complement: u.clone(),
            u,
            packed,
            factor,
            pinned,
            rows: vec![[0.0; QUAD]; LARGEST * (widest + LARGEST / QUAD)],
            layout,
        })
    }

    /// Each kept variable, with its block and its position in that.
    fn kept(&self) -> impl Iterator<Item = (usize, Kept, usize)> + Clone {
        let own = |&(block, first): &(Kept, usize)| {
            (0..block.size as usize).map(move |k| (first + k, block, k))
        };
        self.layout.kept.iter().flat_map(own)
    }

    /// The quad that holds row `row` of the padded variables, in column `k` of `block`.
    fn position(&self, row: usize, block: Kept, k: usize) -> usize {
        QUAD * block.at as usize * self.layout.quads + row / QUAD * block.size as usize + k
    }

    #[inline(always)]
    fn assemble_on<S: Simd>(&mut self, simd: S, jacobian: &Jacobian) {
        const OWN: usize = LARGEST / QUAD;
        let Self { layout, u, rows, .. } = self;
        let (mut v, mut w) = (&mut self.v[..], &mut self.w[..]);
        u.fill([0.0; QUAD]);
        for cell in &layout.cells {
            let size = cell.variables.len();
            let (own_v, own_w);
            ((own_v, v), (own_w, w)) =
                (v.split_at_mut(size * size), w.split_at_mut(size * cell.quads));
            own_v.fill(0.0);
            own_w.fill([0.0; QUAD]);
            for group in &layout.groups[cell.groups.clone()] {
                let (blocks, stride) =
                    (&layout.group_blocks[group.blocks.clone()], OWN + group.quads);
                for first in group.rows.clone().step_by(QUAD) {
                    let rows = &mut rows[..stride * QUAD.min(group.rows.end - first)];
                    rows.fill([0.0; QUAD]);
                    for (row, index) in rows.chunks_exact_mut(stride).zip(first..) {
                        let (span, row) = (jacobian.span(index), row.as_flattened_mut());
                        for (&place, &entry) in
                            layout.places[span.clone()].iter().zip(&jacobian.entries()[span])
                        {
                            row[place as usize] = entry;
                        }
                    }
                    for row in rows.chunks_exact(stride) {
                        let (own, mut others) = (&row.as_flattened()[..size], &row[OWN..]);
                        for (i, a) in own.iter().enumerate() {
                            own_v[i * size..]
                                .iter_mut()
                                .zip(&own[..=i])
                                .for_each(|(sum, b)| *sum += a * b);
                        }
                        for (block, &at) in blocks.iter().zip(&layout.in_cell[group.blocks.clone()])
                        {
                            let part;
                            (part, others) = others.split_at(block.quads());
                            for (k, &entry) in own.iter().enumerate() {
                                add_multiple(
                                    simd,
                                    &mut own_w[k * cell.quads + at as usize..],
                                    entry,
                                    part,
                                );
                            }
                        }
                    }
                    Update { target: u, quads: layout.quads, blocks, sign: 1.0 }.of(
                        simd,
                        &rows[OWN..],
                        stride,
                        rows.len() / stride,
                    );
                }
            }
        }
    }

    /// Factors V and forms the complement.
    #[inline(always)]
    fn eliminate<S: Simd>(&mut self, simd: S, shift: Shift<'_>) -> bool {
        let Self { layout, complement, rows, .. } = self;
        let (mut v_at, mut w) = (0, &self.w[..]);
        complement.copy_from_slice(&self.u);
        for cell in layout.cells.iter().filter(|cell| !cell.variables.is_empty()) {
            let (size, first, quads) = (cell.variables.len(), cell.variables.start, cell.quads);
            let (v, lower) =
                (&self.v[v_at..][..size * size], &mut self.v_factors[v_at..][..size * size]);
            for i in 0..size {
                for j in 0..=i {
                    let entry = match i == j {
                        true => shift.diagonal(first + i, v[i * size + i]),
                        false => shift.off_diagonal(first + i, first + j, v[i * size + j]),
                    };
                    let left = (0..j)
                        .fold(entry, |left, k| left - lower[i * size + k] * lower[j * size + k]);
                    lower[i * size + j] =
                        if i == j { left.sqrt().recip() } else { left * lower[j * size + j] };
                }
                if !lower[i * size + i].is_normal() {
                    return false;
                }
                // Row i of L⁻¹W.
                let (above, row) = rows[..(i + 1) * quads].split_at_mut(i * quads);
                let inverse = if shift.is_pinned(first + i) { 0.0 } else { lower[i * size + i] };
                row.fill([0.0; QUAD]);
                add_multiple(simd, row, inverse, &w[i * quads..][..quads]);
                for j in 0..i {
                    add_multiple(
                        simd,
                        row,
                        -lower[i * size + j] * inverse,
                        &above[j * quads..][..quads],
                    );
                }
            }
            let blocks = &layout.cell_blocks[cell.blocks.clone()];
            for from in (0..size).step_by(QUAD) {
                let update = Update { target: complement, quads: layout.quads, blocks, sign: -1.0 };
                update.of(simd, &rows[from * quads..], quads, QUAD.min(size - from));
            }
            (v_at, w) = (v_at + size * size, &w[size * quads..]);
        }
        true
    }

    /// Takes Wᵀ V⁻¹ v out of `padded`. On the way back, solves for the cells' entries of `v`, given
    /// the kept ones in `padded`.
    #[inline(always)]
    fn substitute<S: Simd, const IS_BACK: bool>(
        &self,
        simd: S,
        v: &mut [f64],
        padded: &mut [Quad],
    ) {
        let (mut lower, mut w) = (&self.v_factors[..], &self.w[..]);
        for cell in &self.layout.cells {
            let (size, blocks) =
                (cell.variables.len(), &self.layout.cell_blocks[cell.blocks.clone()]);
            let mut own = [0.0; LARGEST];
            own[..size].copy_from_slice(&v[cell.variables.clone()]);
            let is_free = |k: &usize| self.pinned.get(cell.variables.start + k) != Some(&true);
            for k in (0..size).filter(|k| IS_BACK && is_free(k)) {
                let (mut row, mut sum) = (w[k * cell.quads..].iter(), f64x4::splat(simd, 0.0));
                for block in blocks {
                    for (known, entry) in
                        padded[block.at as usize..][..block.quads()].iter().zip(&mut row)
                    {
                        sum = load(simd, entry).mul_add(load(simd, known), sum);
                    }
                }
                own[k] -= sum.reduce_sum();
            }
            for i in 0..size {
                own[i] = (0..i).fold(own[i], |left, j| left - lower[i * size + j] * own[j])
                    * lower[i * size + i];
            }
            for i in (0..size).rev() {
                own[i] = (i + 1..size).fold(own[i], |left, j| left - lower[j * size + i] * own[j])
                    * lower[i * size + i];
            }
            if IS_BACK {
                v[cell.variables.clone()].copy_from_slice(&own[..size]);
            }
            for k in (0..size).filter(|k| !IS_BACK && is_free(k)) {
                let mut row = &w[k * cell.quads..];
                for block in blocks {
                    let part;
                    (part, row) = row.split_at(block.quads());
                    add_multiple(simd, &mut padded[block.at as usize..], -own[k], part);
                }
            }
            (lower, w) = (&lower[size * size..], &w[size * cell.quads..]);
        }
    }
}

impl Normal for Schur {
    fn assemble(&mut self, jacobian: &Jacobian) {
        dispatch!(Level::new(), simd => self.assemble_on(simd, jacobian));
    }

    fn diagonal(&self, out: &mut [f64]) {
        let mut v = &self.v[..];
        for cell in &self.layout.cells {
            let size = cell.variables.len();
            (0..size).for_each(|k| out[cell.variables.start + k] = v[k * size + k]);
            v = &v[size * size..];
        }
        for (variable, block, k) in self.kept() {
            out[variable] = self.u[self.position(QUAD * block.at as usize + k, block, k)][k % QUAD];
        }
    }

    fn factor(&mut self, _: Linear<'_>, shift: Shift<'_>) -> bool {
        shift.pinned.clone_into(&mut self.pinned);
        if !dispatch!(Level::new(), simd => self.eliminate(simd, shift)) {
            return false;
        }
        let kept = Vec::from_iter(self.kept());
        let mut packed = std::mem::take(&mut self.packed);
        packed.reshape(kept.len(), kept.len());
        for (j, &(_, block, k)) in kept.iter().enumerate() {
            for (entry, &(_, other, at)) in packed.col_mut(j).iter_mut().zip(&kept).skip(j) {
                *entry = self.complement[self.position(QUAD * other.at as usize + at, block, k)]
                    [at % QUAD];
            }
        }
        self.packed = packed;
        let scale = Vec::from_iter(kept.iter().map(|it| shift.scale[it.0]));
        let pinned = Vec::from_iter(kept.iter().filter_map(|it| shift.pinned.get(it.0).copied()));
        kept.is_empty()
            || self
                .factor
                .factor(&self.packed, Shift { sigma: shift.sigma, scale: &scale, pinned: &pinned })
    }

    fn solve(&mut self, v: &mut [f64]) {
        let mut padded = vec![[0.0; QUAD]; self.layout.quads];
        dispatch!(Level::new(), simd => self.substitute::<_, false>(simd, v, &mut padded));
        let place = |block: Kept, k: usize| QUAD * block.at as usize + k;
        let is_pinned = |variable: usize| self.pinned.get(variable) == Some(&true);
        let mut kept = Vec::from_iter(self.kept().map(|(variable, block, k)| {
            v[variable]
                + if is_pinned(variable) { 0.0 } else { padded.as_flattened()[place(block, k)] }
        }));
        if !kept.is_empty() {
            self.factor.solve(&mut kept);
        }
        for ((variable, block, k), solved) in self.kept().zip(kept) {
            v[variable] = solved;
            padded.as_flattened_mut()[place(block, k)] =
                if is_pinned(variable) { 0.0 } else { solved };
        }
        dispatch!(Level::new(), simd => self.substitute::<_, true>(simd, v, &mut padded));
    }
}

#[inline(always)]
fn load<S: Simd>(simd: S, quad: &Quad) -> f64x4<S> {
    f64x4::from_slice(simd, quad)
}

/// Adds `factor` times `part` to the first of `sums`.
#[inline(always)]
fn add_multiple<S: Simd>(simd: S, sums: &mut [Quad], factor: f64, part: &[Quad]) {
    for (sum, quad) in sums.iter_mut().zip(part) {
        load(simd, quad).mul_add(factor, load(simd, sum)).store_slice(sum);
    }
}

/// Adds ±YᵀY to the lower blocks of a matrix, for a few rows Y over some of its blocks.
struct Update<'a> {
    target: &'a mut [Quad],
    quads: usize,
    blocks: &'a [Kept],
    sign: f64,
}

impl Update<'_> {
    #[inline(always)]
    fn of<S: Simd>(self, simd: S, rows: &[Quad], stride: usize, count: usize) {
        match count {
            1 => self.of_rank::<S, 1>(simd, rows, stride),
            2 => self.of_rank::<S, 2>(simd, rows, stride),
            3 => self.of_rank::<S, 3>(simd, rows, stride),
            _ => self.of_rank::<S, 4>(simd, rows, stride),
        }
    }

    #[inline(always)]
    fn of_rank<S: Simd, const K: usize>(self, simd: S, rows: &[Quad], stride: usize) {
        let mut first = 0;
        for (index, columns) in self.blocks.iter().enumerate() {
            let size = columns.size as usize;
            let target = &mut self.target[QUAD * columns.at as usize * self.quads..];
            let mut factors = [&[][..]; K];
            for k in 0..K {
                factors[k] = &rows[k * stride + first..].as_flattened()[..size];
            }
            let mut at = first;
            for block in &self.blocks[index..] {
                for quad in block.at as usize..block.at as usize + block.quads() {
                    let mut own = [f64x4::splat(simd, 0.0); K];
                    for k in 0..K {
                        own[k] = load(simd, &rows[k * stride + at]) * self.sign;
                    }
                    for (j, entry) in target[quad * size..][..size].iter_mut().enumerate() {
                        let mut sum = load(simd, entry);
                        for k in 0..K {
                            sum = own[k].mul_add(factors[k][j], sum);
                        }
                        sum.store_slice(entry);
                    }
                    at += 1;
                }
            }
            first += columns.quads();
        }
    }
}
