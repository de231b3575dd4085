//! The trust-region subproblem: minimize ½ zᵀP z + bᵀz subject to ‖z‖ ≤ Δ, exactly.

mod eigenvalue;
mod secular;
#[cfg(test)]
mod tests;

use faer::MatRef;

use crate::linalg::{Matrix, all_finite, column, column_mut, dot, multiply};
use eigenvalue::EigenvalueMethod;
use secular::SecularMethod;

/// How the trust-region subproblem is solved. Both ways are exact, the hard case included.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Subproblem {
    /// Newton's method on the secular equation, after one symmetric eigendecomposition that
    /// rejected steps reuse. This is the faster way, and the default.
    Secular,
    /// The paper's choice: the generalised eigenvalue method of Adachi, Iwata, Nakatsukasa and
    /// Takeda (SIAM J. Optim. 27, 2017).
    Eigenvalue,
}

/// What the model says of its minimizer.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Prediction {
    pub decrease: f64,
    pub on_boundary: bool,
}

/// A quadratic model, set once for each accepted point and minimized once for each radius.
pub(crate) struct QuadraticModel {
    method: Subproblem,
    p: Matrix,
    b: Vec<f64>,
    z: Vec<f64>,
    p_z: Vec<f64>,
    secular: SecularMethod,
    eigenvalue: EigenvalueMethod,
}

impl QuadraticModel {
    pub fn new(method: Subproblem) -> Self {
        Self {
            method,
            p: Matrix::zeros(0, 0),
            b: Vec::new(),
            z: Vec::new(),
            p_z: Vec::new(),
            secular: SecularMethod::default(),
            eigenvalue: EigenvalueMethod::default(),
        }
    }

    /// Sets the symmetric P, and b.
    pub fn set(&mut self, p: MatRef<'_, f64>, b: &[f64]) {
        self.p.assign(p);
        self.b.clear();
        self.b.extend_from_slice(b);
        self.z.resize(b.len(), 0.0);
        self.p_z.resize(b.len(), 0.0);
        self.secular.forget();
    }

    /// Finds the [`minimizer`](Self::minimizer). Returns `None` if the model is empty or not finite.
    pub fn minimize(&mut self, radius: f64) -> Option<Prediction> {
        let usable = all_finite(self.p.entries()) && all_finite(&self.b) && radius > 0.0;
        if self.b.is_empty() || !usable {
            return None;
        }
        let (p, b, z) = (&self.p, &self.b[..], &mut self.z[..]);
        let on_boundary = match self.method {
            Subproblem::Secular => self.secular.solve(p, b, radius, z)?,
            // The hard case needs the null space of P + λI, which the secular method has.
            Subproblem::Eigenvalue => (self.eigenvalue.solve(p, b, radius, z))
                .or_else(|| self.secular.solve(p, b, radius, z))?,
        };
        multiply(column_mut(&mut self.p_z), p.view(), column(z));
        let decrease = -(dot(b, z) + 0.5 * dot(z, &self.p_z));
        (all_finite(z) && !decrease.is_nan()).then_some(Prediction { decrease, on_boundary })
    }

    pub fn minimizer(&self) -> &[f64] {
        &self.z
    }
}
