//! Dense normal equations by Cholesky's method, for as long as they are well conditioned.
//!
//! Each step corrects the rounding of the one before, so their own rounding then costs no digits.

use faer::linalg::matmul::triangular::{BlockStructure, matmul};
use faer::{Accum, MatRef, Par};

use super::svd::Singular;
use super::{Linear, Normal};
use crate::Jacobian;
use crate::linalg::{DenseCholesky, Matrix, Shift};
use crate::solver::memory;

/// A pivot below this share of its diagonal entry shows that half the digits are gone.
const LEAST_PIVOT: f64 = 1e-8;
/// Past this many rows and columns, singular values cost too much. The factor then gets a floor.
const MOST_SINGULAR_VALUES: usize = 1_500;

pub(super) struct Dense {
    /// The lower triangle of JᵀJ, while it is in use.
    squares: Matrix,
    diagonal: Vec<f64>,
    cholesky: DenseCholesky,
    singular: Singular,
    /// Whether the last factor is that of `singular`.
    is_singular: bool,
    is_wide: bool,
    is_large: bool,
    /// A sparse Jacobian with its zeros, row-major.
    filled: Vec<f64>,
}

impl Dense {
    pub fn plan(m: usize, n: usize) -> Option<Self> {
        let is_large = m.min(n) > MOST_SINGULAR_VALUES;
        let is_wide = m < n && !is_large;
        if !is_wide {
            memory::check_dense_matrices_fit(n, 2).ok()?;
        }
        let (squares, cholesky, singular, filled) = Default::default();
        let diagonal = vec![0.0; n];
        Some(Self {
            squares,
            diagonal,
            cholesky,
            singular,
            is_singular: false,
            is_wide,
            is_large,
            filled,
        })
    }
}

fn view<'a>(jacobian: &'a Jacobian, filled: &'a [f64]) -> MatRef<'a, f64> {
    let entries = if jacobian.is_dense() { jacobian.entries() } else { filled };
    MatRef::from_row_major_slice(entries, jacobian.rows(), jacobian.columns())
}

impl Normal for Dense {
    fn assemble(&mut self, jacobian: &Jacobian) {
        if !jacobian.is_dense() {
            self.filled = jacobian.to_dense();
        }
        let (j, n) = (view(jacobian, &self.filled), jacobian.columns());
        self.singular.forget();
        if self.is_wide {
            return self
                .diagonal
                .iter_mut()
                .zip(j.col_iter())
                .for_each(|(d, it)| *d = it.squared_norm_l2());
        }
        let (whole, squares) = (BlockStructure::Rectangular, self.squares.reshape(n, n));
        // Below this size, the whole product is the faster.
        let part = if n < 64 { whole } else { BlockStructure::TriangularLower };
        matmul(squares, part, Accum::Replace, j.transpose(), whole, j, whole, 1.0, Par::Seq);
        (0..n).for_each(|i| self.diagonal[i] = self.squares.col(i)[i]);
    }

    fn diagonal(&self, out: &mut [f64]) {
        out.copy_from_slice(&self.diagonal);
    }

    fn factor(&mut self, problem: Linear<'_>, shift: Shift<'_>) -> bool {
        let is_sound = !self.is_wide && self.cholesky.factor(&self.squares, shift) && {
            let pivots = self.cholesky.pivots().zip(&self.diagonal).enumerate();
            let mut free = pivots.filter(|(i, _)| shift.pinned.get(*i) != Some(&true));
            self.is_large || free.all(|(_, (pivot, entry))| pivot > LEAST_PIVOT * entry)
        };
        self.is_singular = !is_sound && !self.is_large;
        let matrix = view(problem.jacobian, &self.filled);
        is_sound || self.is_singular && self.singular.factor(matrix, problem.residuals, shift)
    }

    fn solve(&mut self, v: &mut [f64]) {
        if self.is_singular { self.singular.solve(v) } else { self.cholesky.solve(v) }
    }

    fn solve_gradient(&mut self, gradient: &mut [f64]) {
        if self.is_singular { self.singular.fit(gradient) } else { self.cholesky.solve(gradient) }
    }

    fn floor(&self) -> f64 {
        if self.is_large { super::SPARSE_FLOOR } else { 0.0 }
    }

    fn has_full_rank(&self) -> Option<bool> {
        (!self.is_large).then(|| !self.is_singular || self.singular.has_full_rank())
    }
}
