//! The Cholesky factor of a dense matrix.

use faer::Par;
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use fearless_simd::{Level, dispatch};

use super::panel::Panel;
use super::{Effort, Shift};
use crate::linalg::{Matrix, Scratch};

#[derive(Default)]
pub(crate) struct DenseCholesky {
    lower: Matrix,
    scratch: Scratch,
}

impl DenseCholesky {
    pub fn effort(n: usize) -> Effort {
        let n = n as f64;
        Effort { factor: 300.0 + n * n * (4.0 + n / 25.0), solve: n * (25.0 + 0.3 * n) }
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

    /// The squares of the factor's diagonal.
    pub fn pivots(&self) -> impl Iterator<Item = f64> {
        (0..self.lower.rows()).map(|j| self.lower.col(j)[j].powi(2))
    }

    pub fn solve(&self, v: &mut [f64]) {
        let panel = Panel { entries: self.lower.entries(), columns: v.len() };
        dispatch!(Level::new(), simd => {
            panel.forward(simd, v);
            panel.backward(simd, v);
        });
    }
}
