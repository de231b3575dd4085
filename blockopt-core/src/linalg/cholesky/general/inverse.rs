//! The diagonal of a sparse matrix's inverse, by the recurrence of Takahashi, Fagan and Chen.
//!
//! The entries of the inverse that lie on the factor's pattern depend only on each other, so they
//! take about as long as the factor did.

use faer::sparse::linalg::SupernodalThreshold;
use faer::sparse::linalg::cholesky::SymbolicCholeskyRaw;

use super::GeneralCholesky;
use crate::linalg::{Shift, SparseSymmetric};

/// Returns `None` if the shifted matrix has no factor.
pub(crate) fn inverse_diagonal(matrix: &SparseSymmetric, shift: Shift<'_>) -> Option<Vec<f64>> {
    let mut factor =
        GeneralCholesky::plan_with(matrix, usize::MAX, SupernodalThreshold::FORCE_SIMPLICIAL)?;
    factor.factor(matrix, shift).then_some(())?;
    let SymbolicCholeskyRaw::Simplicial(pattern) = factor.symbolic.raw() else { return None };
    let (starts, rows) = (pattern.col_ptr(), pattern.row_idx());
    // A column holds its diagonal first, then ascending rows. The inverse overwrites it.
    let span = |j: usize| starts[j] as usize..starts[j + 1] as usize;
    let entries = &mut factor.lower;
    let (mut multipliers, mut sums) = (Vec::new(), Vec::new());
    for j in (0..matrix.size()).rev() {
        let (pivot, below) = (entries[span(j).start], span(j).start + 1..span(j).end);
        let own_rows = &rows[below.clone()];
        multipliers.clear();
        multipliers.extend(entries[below.clone()].iter().map(|entry| entry / pivot));
        sums.clear();
        sums.resize(own_rows.len(), 0.0);
        for (a, &k) in own_rows.iter().enumerate() {
            let mut at = span(k as usize).start;
            sums[a] -= multipliers[a] * entries[at];
            for b in a + 1..own_rows.len() {
                while rows[at] != own_rows[b] {
                    at += 1;
                }
                sums[b] -= multipliers[a] * entries[at];
                sums[a] -= multipliers[b] * entries[at];
            }
        }
        entries[below].copy_from_slice(&sums);
        entries[span(j).start] = pivot.powi(-2) - crate::linalg::dot(&multipliers, &sums);
    }
    let place = |i: usize| factor.symbolic.perm().map_or(i, |order| order.arrays().1[i] as usize);
    Some((0..matrix.size()).map(|i| entries[span(place(i)).start]).collect())
}
