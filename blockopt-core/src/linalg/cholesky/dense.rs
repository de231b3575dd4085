//! The Cholesky factor of a dense matrix.

use faer::Par;
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};

use super::{Effort, Shift};
use crate::linalg::{Matrix, Scratch, sum_over, vectorised};

#[derive(Default)]
pub(crate) struct DenseCholesky {
    lower: Matrix,
    scratch: Scratch,
}

impl DenseCholesky {
    pub fn effort(n: usize) -> Effort {
        let n = n as f64;
        Effort { factor: 300.0 + n * n * (4.0 + n / 25.0), solve: n * (50.0 + 0.6 * n) }
    }

    /// Returns false if the shifted matrix is not positive definite.
    pub fn factor(&mut self, matrix: &Matrix, shift: Shift<'_>) -> bool {
        let n = matrix.rows();
        self.lower.reshape(n, n);
        for j in 0..n {
            let below = &mut self.lower.col_mut(j)[j..];
            below.copy_from_slice(&matrix.col(j)[j..]);
            below[0] = shift.diagonal(j, below[0]);
            for i in j + 1..shift.pinned.len() {
                below[i - j] = shift.off_diagonal(i, j, below[i - j]);
            }
        }
        let need = cholesky_in_place_scratch::<f64>(n, Par::Seq, Default::default());
        let (lower, stack) = (self.lower.view_mut(), self.scratch.stack(need));
        cholesky_in_place(lower, Default::default(), Par::Seq, stack, Default::default()).is_ok()
    }

    /// Both sweeps run down columns, which for one right-hand side is faster than a blocked solve.
    pub fn solve(&self, v: &mut [f64]) {
        let columns = || self.lower.entries().chunks_exact(self.lower.rows().max(1)).enumerate();
        vectorised(
            #[inline(always)]
            || {
                for (j, column) in columns() {
                    // The division need not wait for v.
                    v[j] *= 1.0 / column[j];
                    let solved = v[j];
                    v[j + 1..].iter_mut().zip(&column[j + 1..]).for_each(|(v, l)| *v -= solved * l);
                }
                for (j, column) in columns().rev() {
                    let known = sum_over(&column[j + 1..], &v[j + 1..], |l, v| l * v);
                    v[j] = (v[j] - known) * (1.0 / column[j]);
                }
            },
        );
    }
}
