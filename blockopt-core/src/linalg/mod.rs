//! Linear algebra on storage that is reused from one iteration to the next.
//!
//! Buffers grow on first use and never shrink, so a loop stops allocating after its first pass.

mod cholesky;
mod eigen;
mod ldlt;
mod matrix;
mod orthogonal;
mod sparse;
mod vector;

use faer::linalg::matmul::matmul;
use faer::{Accum, ColRef, MatMut, MatRef, Par};

pub(crate) use cholesky::{DenseCholesky, Effort, Shift, SparseCholesky, inverse_diagonal};
pub(crate) use eigen::{Scratch, SymmetricEigen};
pub(crate) use ldlt::{Inertia, Ldlt};
pub(crate) use matrix::Matrix;
pub(crate) use orthogonal::Basis;
pub(crate) use sparse::SparseSymmetric;
pub(crate) use vector::{
    add_scaled, add_scaled_then_dot, all_finite, any_exceeds, combine, dot, larger, largest_ratio,
    mask, scaled_norm, sum_over,
};

/// The Euclidean norm, without overflow or underflow in the squares.
pub(crate) fn norm(v: &[f64]) -> f64 {
    let squares = dot(v, v);
    if (1e-280..1e280).contains(&squares) {
        squares.sqrt()
    } else {
        ColRef::from_slice(v).norm_l2()
    }
}

pub(crate) fn largest_magnitude(v: &[f64]) -> f64 {
    v.iter().fold(0.0, |largest, v| v.abs().max(largest))
}

/// Divides where a reciprocal could overflow.
pub(crate) fn divide(v: &mut [f64], divisor: f64) {
    v.iter_mut().for_each(|v| *v /= divisor);
}

/// A slice as a matrix of one column.
pub(crate) fn column(v: &[f64]) -> MatRef<'_, f64> {
    MatRef::from_column_major_slice(v, v.len(), 1)
}

/// A slice as a mutable matrix of one column.
pub(crate) fn column_mut(v: &mut [f64]) -> MatMut<'_, f64> {
    let rows = v.len();
    MatMut::from_column_major_slice_mut(v, rows, 1)
}

/// out = a b.
pub(crate) fn multiply(out: MatMut<'_, f64>, a: MatRef<'_, f64>, b: MatRef<'_, f64>) {
    matmul(out, Accum::Replace, a, b, 1.0, Par::Seq);
}

/// out += factor a b.
pub(crate) fn add_product(
    out: MatMut<'_, f64>,
    factor: f64,
    a: MatRef<'_, f64>,
    b: MatRef<'_, f64>,
) {
    matmul(out, Accum::Add, a, b, factor, Par::Seq);
}

/// Comes between faer's kernels and scalar code. They leave the upper halves of the vector registers
/// in use, and each scalar instruction then waits for the last one that wrote its register.
pub(crate) fn leave_kernels() {
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx") {
        // SAFETY: the CPU has the instruction. It makes the `exp` that follows a product twice as fast.
        unsafe { std::arch::x86_64::_mm256_zeroupper() };
    }
}
