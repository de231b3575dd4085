//! The method of Adachi, Iwata, Nakatsukasa and Takeda: the multiplier λ is the rightmost
//! eigenvalue of [[−P, b bᵀ/Δ²], [I, −P]], and the step is parallel to the top of its eigenvector.

use faer::diag::DiagMut;
use faer::linalg::cholesky::llt;
use faer::linalg::evd::{ComputeEigenvectors, evd_real, evd_scratch};
use faer::{Par, Scale};

use crate::linalg::{
    Matrix, Scratch, add_product, column, column_mut, divide, dot, largest_magnitude, multiply,
    norm,
};

/// The top y₁ of the eigenvector has a relative error of about ε / ‖y₁‖², so a shorter one is
/// taken for the hard case.
const HARD_CASE: f64 = 1e-3;

/// The largest residual of (P + λI) z = −b, on the scaled problem, that counts as solved.
const RESIDUAL_TOLERANCE: f64 = 1e-10;

#[derive(Default)]
pub(super) struct EigenvalueMethod {
    // The problem on the unit ball, with entries of at most 1.
    p: Matrix,
    b: Vec<f64>,
    factor: Matrix,
    doubled: Matrix,
    real: Vec<f64>,
    imaginary: Vec<f64>,
    vectors: Matrix,
    residual: Vec<f64>,
    scratch: Scratch,
}

impl EigenvalueMethod {
    /// Writes the minimizer to `z`, and returns whether it lies on the boundary.
    /// Returns `None` in the hard case and close to it.
    pub fn solve(&mut self, p: &Matrix, b: &[f64], radius: f64, z: &mut [f64]) -> Option<bool> {
        let scale = largest_magnitude(p.entries()).max(norm(b) / radius);
        if !scale.is_normal() {
            return None;
        }
        self.p.assign(p.view());
        divide(self.p.entries_mut(), scale);
        self.b.clear();
        self.b.extend(b.iter().map(|b| b / radius / scale));

        let on_boundary = !self.find_interior_point(z);
        if on_boundary {
            self.find_boundary_point(z)?;
        }
        z.iter_mut().for_each(|z| *z *= radius);
        Some(on_boundary)
    }

    /// Whether P is positive definite with z = −P⁻¹b inside the ball.
    fn find_interior_point(&mut self, z: &mut [f64]) -> bool {
        self.factor.assign(self.p.view());
        let need =
            llt::factor::cholesky_in_place_scratch::<f64>(z.len(), Par::Seq, Default::default());
        let stack = self.scratch.stack(need);
        let factored = llt::factor::cholesky_in_place(
            self.factor.view_mut(),
            Default::default(),
            Par::Seq,
            stack,
            Default::default(),
        );
        if factored.is_err() {
            return false;
        }
        z.iter_mut().zip(&self.b).for_each(|(z, b)| *z = -b);
        llt::solve::solve_in_place(self.factor.view(), column_mut(z), Par::Seq, stack);
        norm(z) < 1.0
    }

    fn find_boundary_point(&mut self, z: &mut [f64]) -> Option<()> {
        let rightmost = self.rightmost_eigenpair()?;
        let eigenvector = self.vectors.col(rightmost);
        let (top, bottom) = eigenvector.split_at(z.len());
        if norm(top) <= HARD_CASE * norm(eigenvector) {
            return None;
        }
        z.copy_from_slice(top);
        divide(z, -norm(top).copysign(dot(&self.b, bottom)));

        let multiplier = self.real[rightmost];
        self.residual.clear();
        self.residual.extend(z.iter().zip(&self.b).map(|(z, b)| multiplier * z + b));
        add_product(column_mut(&mut self.residual), 1.0, self.p.view(), column(z));
        (norm(&self.residual) <= RESIDUAL_TOLERANCE).then_some(())
    }

    /// The index of the rightmost eigenvalue, unless rounding has split it into a complex pair.
    fn rightmost_eigenpair(&mut self) -> Option<usize> {
        let n = self.b.len();
        let doubled = self.doubled.reshape(2 * n, 2 * n);
        let (mut first, outer, mut identity, mut second) = doubled.split_at_mut(n, n);
        first.copy_from(self.p.view());
        first *= Scale(-1.0);
        second.copy_from(first);
        multiply(outer, column(&self.b), column(&self.b).transpose());
        identity.fill(0.0);
        identity.diagonal_mut().fill(1.0);

        self.real.resize(2 * n, 0.0);
        self.imaginary.resize(2 * n, 0.0);
        let (left, right) = (ComputeEigenvectors::No, ComputeEigenvectors::Yes);
        let need = evd_scratch::<f64>(2 * n, left, right, Par::Seq, Default::default());
        evd_real(
            self.doubled.view(),
            DiagMut::from_slice_mut(&mut self.real),
            DiagMut::from_slice_mut(&mut self.imaginary),
            None,
            Some(self.vectors.reshape(2 * n, 2 * n)),
            Par::Seq,
            self.scratch.stack(need),
            Default::default(),
        )
        .ok()?;
        let rightmost = (0..2 * n).max_by(|&i, &j| self.real[i].total_cmp(&self.real[j]))?;
        (self.imaginary[rightmost] == 0.0).then_some(rightmost)
    }
}
