//! The normal equations (JᵀJ + λD²) p = −Jᵀr, in the form that suits the structure of J.

mod dense;
mod schur;
mod sparse;
mod svd;
#[cfg(test)]
mod tests;

use crate::Jacobian;
use crate::linalg::Shift;
use dense::Dense;
use schur::Schur;
use sparse::Sparse;

/// A sparse Jacobian whose dense factorization takes no more multiplications than this gets one.
const CHEAP: usize = 2_000_000;
/// The least damping of a sparse factor, which lets flat directions pass.
const SPARSE_FLOOR: f64 = 1e-14;

/// JᵀJ, and its factor with a [`Shift`].
pub(super) trait Normal {
    /// Takes a Jacobian with the pattern that this was planned for.
    fn assemble(&mut self, jacobian: &Jacobian);

    fn diagonal(&self, out: &mut [f64]);

    /// Returns false if the shifted matrix is not positive definite.
    fn factor(&mut self, problem: Linear<'_>, shift: Shift<'_>) -> bool;

    /// Solves with the last factor, in place.
    fn solve(&mut self, v: &mut [f64]);

    /// Turns Jᵀr, without its pinned entries, into the opposite of the step.
    fn solve_gradient(&mut self, gradient: &mut [f64]) {
        self.solve(gradient);
    }

    /// The least damping that a factor should be asked for.
    fn floor(&self) -> f64 {
        SPARSE_FLOOR
    }

    /// Whether the last factor found that the free columns of J are independent. `None` if it
    /// cannot tell.
    fn has_full_rank(&self) -> Option<bool> {
        None
    }
}

/// The problem of least ‖J p + r‖ that was assembled last.
#[derive(Clone, Copy)]
pub(super) struct Linear<'a> {
    pub jacobian: &'a Jacobian,
    pub residuals: &'a [f64],
}

/// The normal equations, with the pattern that they are for.
pub(super) struct Planned {
    pub normal: Box<dyn Normal>,
    /// `None` if they take any.
    pattern: Option<Pattern>,
}

enum Pattern {
    Stamped(u64),
    Copied(Vec<usize>, Vec<u32>),
}

impl Planned {
    /// `None` if the factor would not fit in memory.
    pub fn new(jacobian: &Jacobian) -> Option<Self> {
        let (m, n) = (jacobian.rows(), jacobian.columns());
        if jacobian.is_dense() || m.saturating_mul(n).saturating_mul(n) <= CHEAP {
            return Some(Self { normal: Box::new(Dense::plan(m, n)?), pattern: None });
        }
        let normal: Box<dyn Normal> = match Schur::plan(jacobian) {
            Some(schur) => Box::new(schur),
            None => Box::new(Sparse::plan(jacobian)?),
        };
        let (starts, columns) = jacobian.pattern();
        let copied = || Pattern::Copied(starts.to_vec(), columns.to_vec());
        Some(Self { normal, pattern: Some(jacobian.stamp().map_or_else(copied, Pattern::Stamped)) })
    }

    pub fn is_sparse(&self) -> bool {
        self.pattern.is_some()
    }

    pub fn fits(&self, jacobian: &Jacobian) -> bool {
        self.pattern.as_ref().is_none_or(|pattern| match pattern {
            Pattern::Stamped(stamp) => jacobian.stamp() == Some(*stamp),
            Pattern::Copied(starts, columns) => {
                !jacobian.is_dense() && jacobian.pattern() == (&starts[..], &columns[..])
            }
        })
    }
}
