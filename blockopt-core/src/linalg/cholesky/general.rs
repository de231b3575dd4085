//! faer's sparse Cholesky factor, after a minimum-degree reordering.

mod inverse;

use faer::sparse::linalg::cholesky::{
    CholeskySymbolicParams, LltRef, SymbolicCholesky, SymmetricOrdering,
    factorize_symbolic_cholesky,
};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Conj, Par, Side};

use super::{Effort, Shift};
use crate::linalg::{Scratch, SparseSymmetric, column_mut};
pub(crate) use inverse::inverse_diagonal;

pub(crate) struct GeneralCholesky {
    symbolic: SymbolicCholesky<u32>,
    shifted: Vec<f64>,
    lower: Vec<f64>,
    scratch: Scratch,
}

/// The rows of a lower triangle are the columns of the upper one.
fn upper(matrix: &SparseSymmetric) -> SymbolicSparseColMatRef<'_, u32> {
    let n = matrix.size();
    SymbolicSparseColMatRef::new_checked(n, n, &matrix.row_starts, None, &matrix.columns)
}

impl GeneralCholesky {
    pub fn plan(pattern: &SparseSymmetric, max_entries: usize) -> Option<Self> {
        Self::plan_with(pattern, max_entries, Default::default())
    }

    fn plan_with(
        pattern: &SparseSymmetric,
        max_entries: usize,
        params: CholeskySymbolicParams<'_>,
    ) -> Option<Self> {
        let order = SymmetricOrdering::Amd;
        let symbolic = factorize_symbolic_cholesky(upper(pattern), Side::Upper, order, params)
            .ok()
            .filter(|symbolic| symbolic.len_val() <= max_entries)?;
        Some(Self {
            shifted: vec![0.0; pattern.values.len()],
            lower: vec![0.0; symbolic.len_val()],
            scratch: Scratch::default(),
            symbolic,
        })
    }

    pub fn effort(&self) -> Effort {
        let (n, entries) = (self.symbolic.nrows() as f64, self.lower.len() as f64);
        // Long columns are factored in dense blocks, which are much faster for their size.
        let per_entry = (1.6 * entries / n).min(50.0 + 0.2 * entries / n);
        Effort { factor: 150.0 * n + entries * (20.0 + per_entry), solve: 50.0 * n + 3.0 * entries }
    }

    pub fn factor(&mut self, matrix: &SparseSymmetric, shift: Shift<'_>) -> bool {
        for i in 0..matrix.size() {
            for k in matrix.span(i) {
                let (j, value) = (matrix.columns[k] as usize, matrix.values[k]);
                self.shifted[k] =
                    if i == j { shift.diagonal(i, value) } else { shift.off_diagonal(i, j, value) };
            }
        }
        let need = self.symbolic.factorize_numeric_llt_scratch::<f64>(Par::Seq, Default::default());
        let outcome = self.symbolic.factorize_numeric_llt(
            &mut self.lower,
            SparseColMatRef::new(upper(matrix), &self.shifted),
            Side::Upper,
            Default::default(),
            Par::Seq,
            self.scratch.stack(need),
            Default::default(),
        );
        outcome.is_ok()
    }

    pub fn solve(&mut self, v: &mut [f64]) {
        let stack = self.scratch.stack(self.symbolic.solve_in_place_scratch::<f64>(1, Par::Seq));
        let factor = LltRef::new(&self.symbolic, &self.lower);
        factor.solve_in_place_with_conj(Conj::No, column_mut(v), Par::Seq, stack);
    }
}
