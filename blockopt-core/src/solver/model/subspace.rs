//! The quadratic model on a few orthonormal directions, in scaled variables.

use crate::Subproblem;
use crate::linalg::{Basis, Matrix, SymmetricEigen, column, column_mut, dot, multiply};
use crate::solver::subproblem::{Prediction, QuadraticModel};

/// A direction with less than this share outside the others adds nothing but rounding.
const INDEPENDENT: f64 = 1e-10;

pub(super) struct Subspace {
    pub basis: Basis,
    /// The scaled Hessian times each column of the basis.
    pub products: Matrix,
    /// The Ritz values and their vectors in the basis, after [`decompose`](Self::decompose).
    pub ritz: SymmetricEigen,
    pub slope: Vec<f64>,
    pub coefficients: Vec<f64>,
    reduced: Matrix,
    model: QuadraticModel,
}

impl Subspace {
    pub fn new() -> Self {
        Self {
            basis: Basis::default(),
            products: Matrix::default(),
            ritz: SymmetricEigen::default(),
            slope: Vec::new(),
            coefficients: Vec::new(),
            reduced: Matrix::default(),
            model: QuadraticModel::new(Subproblem::Secular),
        }
    }

    pub fn clear(&mut self, n: usize, capacity: usize) {
        self.basis.clear(n, capacity);
        self.products.reshape(n, capacity.min(n));
    }

    /// Adds a direction if it is new and there is room. The caller then owes its product.
    pub fn push(&mut self, direction: &[f64]) -> bool {
        self.basis.push(direction, INDEPENDENT).is_some()
    }

    /// Projects the Hessian and this gradient, once every product is in.
    pub fn project(&mut self, gradient: &[f64]) {
        self.products.truncate(self.basis.len());
        self.reduced.assign_symmetric_product(self.basis.view(), self.products.view());
        self.slope.clear();
        self.slope.extend((0..self.basis.len()).map(|j| dot(self.basis.col(j), gradient)));
        self.model.set(self.reduced.view(), &self.slope);
    }

    /// Writes the model's minimizer within `radius` to `step`.
    pub fn minimize(&mut self, radius: f64, step: &mut [f64]) -> Option<Prediction> {
        let prediction = self.model.minimize(radius)?;
        multiply(column_mut(step), self.basis.view(), column(self.model.minimizer()));
        Some(prediction)
    }

    pub fn decompose(&mut self) -> bool {
        self.ritz.compute(self.reduced.view())
    }

    /// Writes the sum of the Ritz vectors with weights `weight(index, value, vector, slope)`.
    pub fn mix(
        &mut self,
        out: &mut [f64],
        mut weight: impl FnMut(usize, f64, &[f64], &[f64]) -> f64,
    ) {
        self.coefficients.clear();
        self.coefficients.resize(self.basis.len(), 0.0);
        for (j, &value) in self.ritz.values.iter().enumerate() {
            let vector = self.ritz.vectors.col(j);
            let weight = weight(j, value, vector, &self.slope);
            crate::linalg::add_scaled(&mut self.coefficients, weight, vector);
        }
        multiply(column_mut(out), self.basis.view(), column(&self.coefficients));
    }
}
