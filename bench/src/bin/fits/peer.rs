//! The levenberg-marquardt crate, on blockopt's own Jacobian, so that only the solvers differ.

use std::cell::RefCell;

use blockopt::{Jacobian, VectorFunction};
use levenberg_marquardt::{LeastSquaresProblem, LevenbergMarquardt};
use peer_nalgebra::{DMatrix, DVector, Dyn, Owned};

struct Problem<'a> {
    residuals: &'a dyn VectorFunction,
    x: DVector<f64>,
    jacobian: RefCell<Jacobian>,
}

impl LeastSquaresProblem<f64, Dyn, Dyn> for Problem<'_> {
    type ResidualStorage = Owned<f64, Dyn>;
    type JacobianStorage = Owned<f64, Dyn, Dyn>;
    type ParameterStorage = Owned<f64, Dyn>;

    fn set_params(&mut self, x: &DVector<f64>) {
        self.x.copy_from(x);
    }

    fn params(&self) -> DVector<f64> {
        self.x.clone()
    }

    fn residuals(&self) -> Option<DVector<f64>> {
        let mut outputs = Vec::new();
        self.residuals.values(self.x.as_slice(), &mut outputs);
        Some(outputs.into())
    }

    fn jacobian(&self) -> Option<DMatrix<f64>> {
        let own = &mut *self.jacobian.borrow_mut();
        self.residuals.jacobian(self.x.as_slice(), &mut Vec::new(), own);
        let mut matrix = DMatrix::zeros(own.rows(), own.columns());
        (0..own.rows()).for_each(|i| own.row(i).for_each(|(j, entry)| matrix[(i, j)] = entry));
        Some(matrix)
    }
}

/// The cost that it reaches, at a tolerance of 1e-12.
pub fn solve(residuals: &dyn VectorFunction, start: &[f64]) -> f64 {
    let problem = Problem { residuals, x: start.to_vec().into(), jacobian: RefCell::default() };
    LevenbergMarquardt::new().with_ftol(1e-12).minimize(problem).1.objective_function
}
