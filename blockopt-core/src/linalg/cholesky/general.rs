//! faer's sparse Cholesky factor, after a minimum-degree reordering.

mod inverse;
mod supernodes;

use faer::sparse::linalg::SupernodalThreshold;
use faer::sparse::linalg::cholesky::{
    CholeskySymbolicParams, LltRef, SymbolicCholesky, SymbolicCholeskyRaw, SymmetricOrdering,
    factorize_symbolic_cholesky,
};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Conj, Par, Side};

use super::{Effort, Shift};
use crate::linalg::{Scratch, SparseSymmetric, column_mut};
pub(crate) use inverse::inverse_diagonal;
use supernodes::Supernodes;

/// With our own solve, dense panels pay from 0.6 of the work per entry that faer asks for.
const PANELS_PAY: SupernodalThreshold = SupernodalThreshold(0.6);

pub(crate) struct GeneralCholesky {
    symbolic: SymbolicCholesky<u32>,
    shifted: Vec<f64>,
    lower: Vec<f64>,
    scratch: Scratch,
    /// The right-hand side in the factor's order.
    permuted: Vec<f64>,
}

/// The rows of a lower triangle are the columns of the upper one.
fn upper(matrix: &SparseSymmetric) -> SymbolicSparseColMatRef<'_, u32> {
    let n = matrix.size();
    SymbolicSparseColMatRef::new_checked(n, n, &matrix.row_starts, None, &matrix.columns)
}

impl GeneralCholesky {
    pub fn plan(pattern: &SparseSymmetric, max_entries: usize) -> Option<Self> {
        Self::plan_with(pattern, max_entries, PANELS_PAY)
    }

    fn plan_with(
        pattern: &SparseSymmetric,
        max_entries: usize,
        threshold: SupernodalThreshold,
    ) -> Option<Self> {
        let params = CholeskySymbolicParams {
            supernodal_flop_ratio_threshold: threshold,
            ..Default::default()
        };
        let order = SymmetricOrdering::Amd;
        let symbolic = factorize_symbolic_cholesky(upper(pattern), Side::Upper, order, params)
            .ok()
            .filter(|symbolic| symbolic.len_val() <= max_entries)?;
        Some(Self {
            shifted: vec![0.0; pattern.values.len()],
            lower: vec![0.0; symbolic.len_val()],
            scratch: Scratch::default(),
            permuted: Vec::new(),
            symbolic,
        })
    }

    pub(super) fn has_panels(&self) -> bool {
        matches!(self.symbolic.raw(), SymbolicCholeskyRaw::Supernodal(_))
    }

    pub fn effort(&self) -> Effort {
        let (n, entries) = (self.symbolic.nrows() as f64, self.lower.len() as f64);
        let (per_entry, per_solve) = match self.has_panels() {
            true => (40.0 + 0.1 * entries / n, 2.0),
            false => (20.0 + 1.6 * entries / n, 3.0),
        };
        Effort { factor: 150.0 * n + per_entry * entries, solve: 50.0 * n + per_solve * entries }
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
        if let (SymbolicCholeskyRaw::Supernodal(layout), Some(order)) =
            (self.symbolic.raw(), self.symbolic.perm())
        {
            let (forward, inverse) = order.arrays();
            self.permuted.clear();
            self.permuted.extend(forward.iter().map(|&i| v[i as usize]));
            Supernodes { layout, entries: &self.lower }.solve(&mut self.permuted, v);
            return v.iter_mut().zip(inverse).for_each(|(v, &i)| *v = self.permuted[i as usize]);
        }
        let stack = self.scratch.stack(self.symbolic.solve_in_place_scratch::<f64>(1, Par::Seq));
        let factor = LltRef::new(&self.symbolic, &self.lower);
        factor.solve_in_place_with_conj(Conj::No, column_mut(v), Par::Seq, stack);
    }
}
