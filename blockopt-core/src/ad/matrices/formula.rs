//! What formulas on matrices of recording numbers are written with.

use super::product::product;
use crate::ad::Var;
use crate::ad::tape::blocks::{DualMatrix, Operand};
use faer::MatRef;
use nalgebra::{DMatrix, Dim, Matrix, RawStorage};

/// Any of nalgebra's matrices, for faer.
pub fn view<T, R: Dim, C: Dim, S: RawStorage<T, R, C>>(
    matrix: &Matrix<T, R, C, S>,
) -> MatRef<'_, T> {
    let ((rows, cols), (down, across)) = (matrix.shape(), matrix.strides());
    // SAFETY: both libraries mean the same by a pointer, a shape and strides, and the borrow lasts.
    unsafe { MatRef::from_raw_parts(matrix.as_ptr(), rows, cols, down as isize, across as isize) }
}

pub fn owned(matrix: MatRef<'_, Var>) -> DMatrix<Var> {
    DMatrix::from_fn(matrix.nrows(), matrix.ncols(), |i, j| matrix[(i, j)])
}

pub fn values(matrix: MatRef<'_, Var>) -> DMatrix<f64> {
    DMatrix::from_fn(matrix.nrows(), matrix.ncols(), |i, j| matrix[(i, j)].primal())
}

/// The values, if there are any and all are finite.
pub fn finite_values(matrix: MatRef<'_, Var>) -> Option<DMatrix<f64>> {
    Some(values(matrix)).filter(|it| !it.is_empty() && it.iter().all(|it| it.is_finite()))
}

pub fn constant(values: &DMatrix<f64>) -> DMatrix<Var> {
    values.map(Var::constant)
}

/// The values, for a block.
pub fn planes(values: &DMatrix<f64>) -> DualMatrix {
    DualMatrix::constant(view(values))
}

pub fn entries(operand: &Operand) -> DMatrix<Var> {
    DMatrix::from_vec(operand.values().rows(), operand.values().cols(), operand.entries())
}

/// The same derivatives, with these values.
pub fn with_values(matrix: &DMatrix<Var>, values: &DMatrix<f64>) -> DMatrix<Var> {
    matrix.zip_map(values, Var::with_value)
}

/// How far the matrix is from its value at x.
pub fn change(matrix: &DMatrix<Var>) -> DMatrix<Var> {
    matrix.map(|entry| entry.with_value(0.0))
}

/// a b, as a block if it is large enough.
pub fn multiply(a: MatRef<'_, Var>, b: MatRef<'_, Var>) -> DMatrix<Var> {
    let (rows, cols) = (a.nrows(), b.ncols());
    let entry = |i: usize, j: usize| {
        let terms = (0..a.ncols()).map(|k| a[(i, k)] * b[(k, j)]);
        terms.reduce(|sum, term| sum + term).unwrap_or_default()
    };
    match product(a, b) {
        Some(entries) => DMatrix::from_vec(rows, cols, entries),
        None => DMatrix::from_fn(rows, cols, entry),
    }
}

/// a b.
pub fn times(a: &DMatrix<Var>, b: &DMatrix<Var>) -> DMatrix<Var> {
    multiply(view(a), view(b))
}

/// aᵀ b.
pub fn tr_times(a: &DMatrix<Var>, b: &DMatrix<Var>) -> DMatrix<Var> {
    multiply(view(a).transpose(), view(b))
}
