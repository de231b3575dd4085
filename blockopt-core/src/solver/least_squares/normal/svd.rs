//! Least squares by the singular values of J, which never squares its condition.

use faer::diag::DiagMut;
use faer::linalg::qr::no_pivoting::factor::{
    qr_in_place, qr_in_place_scratch, recommended_block_size,
};
use faer::linalg::svd::{ComputeSvdVectors, svd, svd_scratch};
use faer::{MatRef, Par};

use crate::linalg::{Matrix, Scratch, Shift, add_scaled, all_finite, dot};

/// Singular values below this share of the largest are rounding, and their directions are flat.
const FLAT: f64 = 16.0 * f64::EPSILON;
/// The least damping of a flat direction, in which a right-hand side has only its rounding.
const FLAT_DAMPING: f64 = 1e-10;

#[derive(Default)]
pub(super) struct Singular {
    /// [R Qᵀr] from the QR factors of [J r], or those themselves if J is wide. Empty if it is due.
    reduced: Matrix,
    /// The scale and the pins of the decomposition U Σ Vᵀ of R D⁻¹.
    scale: Vec<f64>,
    pinned: Vec<bool>,
    /// Σ and V without the flat directions, and Uᵀ Qᵀr.
    values: Vec<f64>,
    vectors: Matrix,
    projections: Vec<f64>,
    damping: f64,
    scratch: Scratch,
}

impl Singular {
    /// Notes that J has changed.
    pub fn forget(&mut self) {
        self.reduced.truncate(0);
        self.scale.clear();
    }

    pub fn factor(&mut self, matrix: MatRef<'_, f64>, residuals: &[f64], shift: Shift<'_>) -> bool {
        if self.reduced.cols() == 0 {
            self.reduce(matrix, residuals);
        }
        self.damping = shift.sigma;
        (self.scale == shift.scale && self.pinned == shift.pinned) || self.decompose(shift)
    }

    fn reduce(&mut self, matrix: MatRef<'_, f64>, residuals: &[f64]) {
        let (m, n) = matrix.shape();
        let mut whole = Matrix::zeros(m, n + 1);
        whole.view_mut().subcols_mut(0, n).copy_from(matrix);
        whole.col_mut(n).copy_from_slice(residuals);
        if m <= n {
            self.reduced = whole;
            return;
        }
        let block = recommended_block_size::<f64>(m, n + 1);
        let need = qr_in_place_scratch::<f64>(m, n + 1, block, Par::Seq, Default::default());
        let (mut reflections, stack) = (Matrix::zeros(block, n + 1), self.scratch.stack(need));
        qr_in_place(whole.view_mut(), reflections.view_mut(), Par::Seq, stack, Default::default());
        self.reduced.reshape(n, n + 1).fill(0.0);
        for j in 0..=n {
            let above = n.min(j + 1);
            self.reduced.col_mut(j)[..above].copy_from_slice(&whole.col(j)[..above]);
        }
    }

    fn decompose(&mut self, shift: Shift<'_>) -> bool {
        let (rows, n) = (self.reduced.rows(), shift.scale.len());
        let (mut scaled, mut left) = (Matrix::zeros(rows, n), Matrix::zeros(rows, rows));
        for j in (0..n).filter(|&j| shift.pinned.get(j) != Some(&true)) {
            add_scaled(scaled.col_mut(j), 1.0 / shift.scale[j], self.reduced.col(j));
        }
        self.scale.clear();
        self.values.resize(rows, 0.0);
        let thin = ComputeSvdVectors::Thin;
        let need = svd_scratch::<f64>(rows, n, thin, thin, Par::Seq, Default::default());
        let is_done = all_finite(scaled.entries())
            && svd(
                scaled.view(),
                DiagMut::from_slice_mut(&mut self.values),
                Some(left.view_mut()),
                Some(self.vectors.reshape(n, rows)),
                Par::Seq,
                self.scratch.stack(need),
                Default::default(),
            )
            .is_ok()
            && all_finite(&self.values);
        if is_done {
            let least = FLAT * self.values[0];
            self.values.retain(|&value| value > least);
            let projection = |k: usize| dot(left.col(k), self.reduced.col(n));
            self.projections = (0..self.values.len()).map(projection).collect();
            (self.scale, self.pinned) = (shift.scale.to_vec(), shift.pinned.to_vec());
        }
        is_done
    }

    pub fn has_full_rank(&self) -> bool {
        self.values.len() + self.pinned.iter().filter(|&&it| it).count() >= self.scale.len()
    }

    /// Solves the normal equations, in place.
    pub fn solve(&self, v: &mut [f64]) {
        v.iter_mut().zip(&self.scale).for_each(|(v, d)| *v /= d);
        let parts = Vec::from_iter((0..self.values.len()).map(|k| dot(self.vectors.col(k), v)));
        if self.has_full_rank() {
            v.fill(0.0);
        } else {
            parts
                .iter()
                .enumerate()
                .for_each(|(k, part)| add_scaled(v, -part, self.vectors.col(k)));
            v.iter_mut().for_each(|v| *v /= self.damping.max(FLAT_DAMPING));
        }
        self.add_parts(parts.into_iter(), v);
    }

    /// Writes the opposite of the step, from the residuals themselves.
    pub fn fit(&self, out: &mut [f64]) {
        out.fill(0.0);
        self.add_parts(
            self.values.iter().zip(&self.projections).map(|(value, part)| value * part),
            out,
        );
    }

    fn add_parts(&self, parts: impl Iterator<Item = f64>, out: &mut [f64]) {
        for (k, (part, value)) in parts.zip(&self.values).enumerate() {
            add_scaled(out, part / (value * value + self.damping), self.vectors.col(k));
        }
        out.iter_mut().zip(&self.scale).for_each(|(out, d)| *out /= d);
        crate::linalg::mask(out, &self.pinned);
    }
}
