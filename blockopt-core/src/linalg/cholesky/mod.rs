//! Cholesky factors of a symmetric matrix with a [`Shift`], for each kind of storage.

mod dense;
mod envelope;
mod general;
mod panel;
#[cfg(test)]
mod tests;

pub(crate) use dense::DenseCholesky;
use envelope::EnvelopeCholesky;
use general::GeneralCholesky;
pub(crate) use general::inverse_diagonal;

use super::SparseSymmetric;

/// Turns A into A + σD², with the rows and columns of pinned variables taken from D² alone.
#[derive(Clone, Copy)]
pub(crate) struct Shift<'a> {
    pub sigma: f64,
    /// The diagonal of D.
    pub scale: &'a [f64],
    /// Empty if no variable is pinned.
    pub pinned: &'a [bool],
}

impl Shift<'_> {
    #[inline]
    pub fn is_pinned(&self, i: usize) -> bool {
        self.pinned.get(i) == Some(&true)
    }

    #[inline]
    pub fn diagonal(&self, i: usize, value: f64) -> f64 {
        let square = self.scale[i] * self.scale[i];
        if self.is_pinned(i) { square } else { value + self.sigma * square }
    }

    #[inline]
    pub fn off_diagonal(&self, i: usize, j: usize, value: f64) -> f64 {
        if self.is_pinned(i) || self.is_pinned(j) { 0.0 } else { value }
    }
}

/// The time of a factorisation and of one solve, in the operations of [`Cost`](crate::Cost).
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Effort {
    pub factor: f64,
    pub solve: f64,
}

pub(crate) enum SparseCholesky {
    Envelope(EnvelopeCholesky),
    General(Box<GeneralCholesky>),
}

impl SparseCholesky {
    /// Plans the factor of this pattern, unless it would have more than `max_entries`.
    pub fn plan(pattern: &SparseSymmetric, max_entries: usize) -> Option<Self> {
        // An envelope with few zeros inside leaves a reordering nothing to gain.
        if EnvelopeCholesky::entries(pattern) <= (4 * pattern.values.len()).min(max_entries) {
            return Some(Self::Envelope(EnvelopeCholesky::plan(pattern)));
        }
        GeneralCholesky::plan(pattern, max_entries).map(|factor| Self::General(Box::new(factor)))
    }

    pub fn effort(&self) -> Effort {
        match self {
            Self::Envelope(factor) => factor.effort(),
            Self::General(factor) => factor.effort(),
        }
    }

    /// Returns false if the shifted matrix is not positive definite.
    pub fn factor(&mut self, matrix: &SparseSymmetric, shift: Shift<'_>) -> bool {
        match self {
            Self::Envelope(factor) => factor.factor(matrix, shift),
            Self::General(factor) => factor.factor(matrix, shift),
        }
    }

    pub fn solve(&mut self, v: &mut [f64]) {
        match self {
            Self::Envelope(factor) => factor.solve(v),
            Self::General(factor) => factor.solve(v),
        }
    }
}
