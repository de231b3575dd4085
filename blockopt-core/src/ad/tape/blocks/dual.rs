//! Matrices of dual numbers: a plane of values, then a plane of derivatives for each lane.
//!
//! A rule is written once in this algebra, for first derivatives. The product rule then gives the
//! second. A matrix with one plane is constant along every lane.

use super::buffer::Buffer;
use faer::linalg::matmul::matmul;
use faer::{Accum, MatMut, MatRef, Par};
use std::ops::Range;

/// The height of faer's largest kernel.
const TILE: usize = 48;

/// Where a matrix may have entries other than 0. The zeros are stored too.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Shape {
    Full,
    Lower,
    Upper,
}

impl Shape {
    pub fn transposed(self) -> Self {
        match self {
            Self::Full => Self::Full,
            Self::Lower => Self::Upper,
            Self::Upper => Self::Lower,
        }
    }

    /// Those of `rows` rows that it holds in this column.
    #[inline]
    pub fn rows(self, rows: usize, column: usize) -> Range<usize> {
        match self {
            Self::Full => 0..rows,
            Self::Lower => column..rows,
            Self::Upper => 0..column + 1,
        }
    }

    /// The columns in which these rows have entries, of `cols` columns.
    fn reach(self, rows: &Range<usize>, cols: usize) -> Range<usize> {
        match self {
            Self::Full => 0..cols,
            Self::Lower => 0..rows.end,
            Self::Upper => rows.start..cols,
        }
    }
}

/// Column-major planes, side by side.
pub(crate) struct DualMatrix {
    entries: Buffer<f64>,
    rows: usize,
    cols: usize,
    planes: usize,
    shape: Shape,
}

/// A borrowed [`DualMatrix`], or its transpose.
#[derive(Clone, Copy)]
pub(crate) struct DualRef<'a> {
    matrix: &'a DualMatrix,
    is_transposed: bool,
}

impl DualMatrix {
    /// The entries within `shape` are for the caller to write.
    pub fn unset(rows: usize, cols: usize, planes: usize, shape: Shape) -> Self {
        let entries = Buffer::new(rows * cols * planes);
        Self { entries, rows, cols, planes, shape: Shape::Full }.masked(shape)
    }

    /// A copy of these values, without lanes.
    pub fn constant(values: MatRef<'_, f64>) -> Self {
        let mut copy = Self::unset(values.nrows(), values.ncols(), 1, Shape::Full);
        copy.plane_mut(0).copy_from(values);
        copy
    }

    pub fn identity(n: usize) -> Self {
        let mut matrix = Self::unset(n, n, 1, Shape::Full);
        matrix.entries.fill(0.0);
        matrix.with_unit_diagonal()
    }

    pub fn view(&self) -> DualRef<'_> {
        DualRef { matrix: self, is_transposed: false }
    }

    pub fn t(&self) -> DualRef<'_> {
        self.view().t()
    }

    /// The entries of every plane in turn.
    pub fn entries(&self) -> &[f64] {
        &self.entries
    }

    pub fn entries_mut(&mut self) -> &mut [f64] {
        &mut self.entries
    }

    pub fn plane_mut(&mut self, plane: usize) -> MatMut<'_, f64> {
        self.planes_mut(plane..plane + 1)
    }

    /// These planes as one wide matrix.
    pub fn planes_mut(&mut self, planes: Range<usize>) -> MatMut<'_, f64> {
        let size = self.rows * self.cols;
        let entries = &mut self.entries[planes.start * size..planes.end * size];
        MatMut::from_column_major_slice_mut(entries, self.rows, self.cols * planes.len())
    }

    /// The same entries in columns of this length.
    pub fn with_rows(self, rows: usize) -> Self {
        Self { rows, cols: self.rows * self.cols / rows, shape: Shape::Full, ..self }
    }

    /// Each plane as one column.
    pub fn flattened(self) -> Self {
        let size = self.rows * self.cols;
        self.with_rows(size)
    }

    /// Clears the entries outside `shape`.
    pub fn masked(mut self, shape: Shape) -> Self {
        if shape != Shape::Full {
            for (column, j) in self.entries.chunks_exact_mut(self.rows).zip((0..self.cols).cycle())
            {
                let kept = shape.rows(self.rows, j);
                column[..kept.start].fill(0.0);
                column[kept.end..].fill(0.0);
            }
        }
        self.shape = shape;
        self
    }

    fn with_diagonal(mut self, entry: impl Fn(usize, f64) -> f64) -> Self {
        for (k, plane) in self.entries.chunks_exact_mut(self.rows * self.cols).enumerate() {
            plane.iter_mut().step_by(self.rows + 1).for_each(|own| *own = entry(k, *own));
        }
        self
    }

    pub fn with_unit_diagonal(self) -> Self {
        self.with_diagonal(|plane, _| if plane == 0 { 1.0 } else { 0.0 })
    }

    pub fn without_diagonal(self) -> Self {
        self.with_diagonal(|_, _| 0.0)
    }

    pub fn with_half_diagonal(self) -> Self {
        self.with_diagonal(|_, own| 0.5 * own)
    }

    /// Changes each entry below the diagonal together with its mirror image.
    fn with_pairs(mut self, pair: impl Fn([f64; 2]) -> [f64; 2], shape: Shape) -> Self {
        const STRIP: usize = 8;
        let n = self.rows;
        for plane in self.entries.chunks_exact_mut(n * n) {
            for first in (0..n).step_by(STRIP) {
                for i in first + 1..n {
                    for j in first..i.min(first + STRIP) {
                        [plane[j * n + i], plane[i * n + j]] =
                            pair([plane[j * n + i], plane[i * n + j]]);
                    }
                }
            }
        }
        self.shape = shape;
        self
    }

    /// The symmetric matrix that has this lower triangle.
    pub fn mirrored(self) -> Self {
        self.with_pairs(|[below, _]| [below; 2], Shape::Full)
    }

    /// The adjoint of [`mirrored`](Self::mirrored).
    pub fn folded(self) -> Self {
        self.with_pairs(|[below, above]| [below + above, 0.0], Shape::Lower)
    }

    /// The sum with a matrix of as many planes.
    pub fn plus(mut self, other: &Self) -> Self {
        assert_eq!(self.entries.len(), other.entries.len());
        self.entries.iter_mut().zip(other.entries()).for_each(|(own, other)| *own += other);
        self.shape = if self.shape == other.shape { self.shape } else { Shape::Full };
        self
    }

    /// Adds the entries of `factor` a b that lie within its shape.
    pub fn plus_product(mut self, factor: f64, a: DualRef<'_>, b: DualRef<'_>) -> Self {
        self.accumulate(Accum::Add, factor, a, b);
        self
    }

    fn accumulate(&mut self, first: Accum, factor: f64, a: DualRef<'_>, b: DualRef<'_>) {
        let shapes = [self.shape, a.shape(), b.shape()];
        assert_eq!(self.planes, a.planes().max(b.planes()));
        if shapes[0] == Shape::Full && shapes[2] == Shape::Full && !b.is_transposed {
            // One wide product reads a once.
            let out = self.planes_mut(0..b.planes());
            multiply(out, first, factor, [a.plane(0), b.side_by_side()], shapes);
        } else {
            for k in 0..b.planes() {
                multiply(self.plane_mut(k), first, factor, [a.plane(0), b.plane(k)], shapes);
            }
        }
        for k in 1..a.planes() {
            let next = if k < b.planes() { Accum::Add } else { first };
            multiply(self.plane_mut(k), next, factor, [a.plane(k), b.plane(0)], shapes);
        }
    }
}

/// The product of two planes. `shapes` are those of the result and of the factors.
pub(crate) fn multiply(
    mut out: MatMut<'_, f64>,
    accum: Accum,
    factor: f64,
    [a, b]: [MatRef<'_, f64>; 2],
    [of_out, of_a, of_b]: [Shape; 3],
) {
    // Full products of tiles, with the zeros that they store, are faster than faer's triangular ones.
    let ((rows, cols), depth) = (out.shape(), a.ncols());
    let tile = TILE * rows.min(cols).div_ceil(8 * TILE);
    let cut = |all: Range<usize>, is_cut: bool| {
        let step = if is_cut { tile } else { all.end.max(1) };
        all.clone().step_by(step).map(move |start| start..all.end.min(start + step))
    };
    for across in cut(0..cols, [of_out, of_b] != [Shape::Full; 2]) {
        for down in cut(of_out.transposed().reach(&across, rows), of_a != Shape::Full) {
            let [of_a, of_b] = [of_a.reach(&down, depth), of_b.transposed().reach(&across, depth)];
            let inner = of_a.start.max(of_b.start)..of_a.end.min(of_b.end);
            let inner = inner.start.min(inner.end)..inner.end;
            let (a, b) = (a.get(down.clone(), inner.clone()), b.get(inner, across.clone()));
            matmul(out.as_mut().get_mut(down, across.clone()), accum, a, b, factor, Par::Seq);
        }
        for j in across.clone().filter(|_| of_out != Shape::Full) {
            let outside = if of_out == Shape::Lower { across.start..j } else { j + 1..across.end };
            out.as_mut().get_mut(outside, j).fill(0.0);
        }
    }
}

impl<'a> DualRef<'a> {
    pub fn t(self) -> Self {
        Self { is_transposed: !self.is_transposed, ..self }
    }

    pub fn rows(self) -> usize {
        if self.is_transposed { self.matrix.cols } else { self.matrix.rows }
    }

    pub fn cols(self) -> usize {
        self.t().rows()
    }

    pub fn planes(self) -> usize {
        self.matrix.planes
    }

    pub fn shape(self) -> Shape {
        if self.is_transposed { self.matrix.shape.transposed() } else { self.matrix.shape }
    }

    pub fn plane(self, plane: usize) -> MatRef<'a, f64> {
        let stored = self.side_by_side().subcols(plane * self.matrix.cols, self.matrix.cols);
        if self.is_transposed { stored.transpose() } else { stored }
    }

    /// The planes as they are stored.
    fn side_by_side(self) -> MatRef<'a, f64> {
        let DualMatrix { entries, rows, cols, planes, .. } = self.matrix;
        MatRef::from_column_major_slice(entries, *rows, cols * planes)
    }

    pub fn to_owned(self) -> DualMatrix {
        let mut copy = DualMatrix::unset(self.rows(), self.cols(), self.planes(), Shape::Full);
        (0..self.planes()).for_each(|k| copy.plane_mut(k).copy_from(self.plane(k)));
        copy.shape = self.shape();
        copy
    }

    pub fn is_diagonal(self) -> bool {
        let DualMatrix { entries, rows, cols, shape, .. } = self.matrix;
        entries.chunks_exact(*rows).zip((0..*cols).cycle()).all(|(column, j)| {
            let within = shape.rows(*rows, j);
            let sides = [&column[within.start..j], &column[j + 1..within.end]];
            sides.iter().all(|side| side.iter().fold(0, |all, it| all | it.to_bits() << 1) == 0)
        })
    }

    /// The diagonal, as a column.
    pub fn diagonal(self) -> DualMatrix {
        let mut column = DualMatrix::unset(self.rows(), 1, self.planes(), Shape::Full);
        for k in 0..self.planes() {
            column.plane_mut(k).copy_from(self.plane(k).diagonal().column_vector().as_mat());
        }
        column
    }

    /// Each row times its entry in the column `factors`, which has as many planes.
    pub fn with_scaled_rows(self, factors: DualRef<'_>) -> DualMatrix {
        let (rows, cols, shape) = (self.rows(), self.cols(), self.shape());
        assert!(self.planes() == factors.planes() && !self.is_transposed);
        let mut product = DualMatrix::unset(rows, cols, self.planes(), shape);
        for (at, column) in product.entries.chunks_exact_mut(rows).enumerate() {
            let (k, j) = (at / cols, at % cols);
            let within = shape.rows(rows, j);
            let [own, values] = [at, j].map(|it| &self.matrix.entries[it * rows..][within.clone()]);
            let [changes, factors] =
                [k, 0].map(|it| &factors.matrix.entries[it * rows..][within.clone()]);
            for (i, entry) in column[within].iter_mut().enumerate() {
                *entry = own[i] * factors[i] + if k == 0 { 0.0 } else { values[i] * changes[i] };
            }
        }
        product
    }

    pub fn times(self, other: DualRef<'_>) -> DualMatrix {
        let shape = if self.shape() == other.shape() { self.shape() } else { Shape::Full };
        self.times_within(other, 1.0, shape)
    }

    /// The entries of `factor` times the product that lie within `shape`.
    pub fn times_within(self, other: DualRef<'_>, factor: f64, shape: Shape) -> DualMatrix {
        let planes = self.planes().max(other.planes());
        let mut product = DualMatrix::unset(self.rows(), other.cols(), planes, shape);
        product.accumulate(Accum::Replace, factor, self, other);
        product
    }

    /// The inverse Y, given its values: Ẏ = −Y Ȧ Y.
    pub fn inverse(self, values: DualRef<'_>) -> DualMatrix {
        let (n, shape, y) = (self.rows(), values.shape(), values.plane(0));
        let mut inverse = DualMatrix::unset(n, n, self.planes(), shape);
        inverse.plane_mut(0).copy_from(y);
        let mut half = DualMatrix::unset(n, n, 1, shape);
        for k in 1..self.planes() {
            multiply(half.plane_mut(0), Accum::Replace, 1.0, [y, self.plane(k)], [shape; 3]);
            let factors = [half.view().plane(0), y];
            multiply(inverse.plane_mut(k), Accum::Replace, -1.0, factors, [shape; 3]);
        }
        inverse
    }
}
