//! The few directions in which a step is sought, and the quadratic model on them.

use crate::Subproblem;
use crate::linalg::{
    Basis, Matrix, SymmetricEigen, add_product, column, column_mut, divide, multiply,
};
use crate::solver::curvature::DenseInverse;
use crate::solver::samples::Sample;
use crate::solver::subproblem::{Prediction, QuadraticModel};

/// Curvature counts as negative below minus this share of the largest. Beside a singular minimum
/// it can be negative by about as much as the gradient is large.
const CLEARLY_NEGATIVE: f64 = 1e-6;

pub(super) struct Subspace {
    cutoff: f64,
    q: Basis,
    h_q: Matrix,
    /// Orthonormal columns W. A step is W z, so the trust region is a ball in z.
    w: Basis,
    /// H⁻¹W, the model's Hessian along W.
    products: Matrix,
    p: Matrix,
    b: Matrix,
    eigen: SymmetricEigen,
    model: QuadraticModel,
}

impl Subspace {
    pub fn new(method: Subproblem, cutoff: f64) -> Self {
        Self {
            cutoff,
            q: Basis::default(),
            h_q: Matrix::default(),
            w: Basis::default(),
            products: Matrix::default(),
            p: Matrix::default(),
            b: Matrix::default(),
            eigen: SymmetricEigen::default(),
            model: QuadraticModel::new(method),
        }
    }

    /// The paper's model, on the span of H Q with Q = orth([h, g, Y]).
    ///
    /// The paper's constraint matrix QᵀH²Q would square the condition number. Instead H Q = W R,
    /// less the columns that H makes dependent, and then H⁻¹W = Q R⁻¹.
    pub fn build(&mut self, h: &DenseInverse, sample: &Sample, gradient: &[f64]) {
        let (n, width) = (gradient.len(), sample.width());
        self.q.clear(n, width + 2);
        self.q.push(sample.v.col(width), self.cutoff);
        self.q.push(sample.u.col(width), self.cutoff);
        for j in 0..width {
            self.q.push(sample.v.col(j), self.cutoff);
        }
        h.apply(self.q.view(), &mut self.h_q);

        self.w.clear(n, width + 2);
        self.products.reshape(n, width + 2);
        for j in 0..self.q.len() {
            let kept = self.w.len();
            if let Some((coefficients, diagonal)) = self.w.push(self.h_q.col(j), self.cutoff) {
                self.products.col_mut(kept).copy_from_slice(self.q.col(j));
                let (earlier, new) = self.products.view_mut().split_at_col_mut(kept);
                add_product(new.subcols_mut(0, 1), -1.0, earlier.as_ref(), column(coefficients));
                divide(self.products.col_mut(kept), diagonal);
            }
        }
        self.products.truncate(self.w.len());
        self.p.assign_symmetric_product(self.w.view(), self.products.view());
        self.set_model(gradient);
    }

    /// If the sample shows negative curvature, builds the exact model on S and returns true.
    pub fn build_escape(&mut self, sample: &Sample, gradient: &[f64]) -> bool {
        self.p.assign_symmetric_product(sample.s(), sample.y());
        let curves_down = self.eigen.compute(self.p.view())
            && self.eigen.values[0] < -CLEARLY_NEGATIVE * self.eigen.spectral_radius();
        if curves_down {
            self.w.clear(gradient.len(), sample.width());
            for j in 0..sample.width() {
                self.w.push(sample.u.col(j), 0.0);
            }
            self.set_model(gradient);
        }
        curves_down
    }

    fn set_model(&mut self, gradient: &[f64]) {
        self.b.assign_product(self.w.view().transpose(), column(gradient));
        self.model.set(self.p.view(), self.b.entries());
    }

    /// Writes the model's best step within `radius`. Returns `None` if it promises no decrease.
    pub fn best_step(&mut self, radius: f64, step: &mut [f64]) -> Option<Prediction> {
        let prediction = self.model.minimize(radius).filter(|p| p.decrease > 0.0)?;
        multiply(column_mut(step), self.w.view(), column(self.model.minimizer()));
        Some(prediction)
    }
}
