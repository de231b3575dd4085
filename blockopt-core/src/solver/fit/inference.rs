//! A finished fit as flat numbers: its noise level, its covariance, and functions of it.

use std::cell::OnceCell;

use crate::linalg::dot;
use crate::model::Function;
use crate::solver::watch::Extras;
use crate::solver::{Error, Loss, Solution, Solver, Uncertainty, validate};
use crate::{Cost, Jacobian, Objective, Sparsity, VectorFunction};

pub(super) struct Inference<'a> {
    pub function: Function<'a>,
    /// That of the fit, but it shows and saves nothing.
    pub solver: Solver,
    pub solution: Solution,
    uncertainty: OnceCell<Result<Uncertainty, Error>>,
}

/// What the residuals say of their own noise.
pub(super) struct Scatter {
    pub residuals: Vec<f64>,
    /// Their number less that of the free parameters.
    pub freedom: isize,
    /// Σ ρ′², and the mean of ρ″. Without a loss, they are the sum of squares and 1.
    squares: f64,
    curvature: f64,
}

impl Scatter {
    fn require_freedom(&self) -> Result<f64, Error> {
        let count = self.residuals.len();
        let reason = if self.freedom <= 0 {
            let free = count as isize - self.freedom;
            format!("{count} residuals leave no degree of freedom beside {free} free parameters")
        } else if self.curvature <= 0.0 {
            "too few residuals are within the scale of the loss".to_owned()
        } else {
            return Ok(self.freedom as f64);
        };
        Err(Error::Undetermined { variables: Vec::new(), reason })
    }

    /// The rise of the cost that stands for a rise of 1 in a negative log-likelihood.
    pub fn unit(&self) -> Result<f64, Error> {
        Ok(self.squares / self.require_freedom()? / self.curvature)
    }
}

impl<'a> Inference<'a> {
    pub fn new(function: Function<'a>, mut solver: Solver, mut solution: Solution) -> Self {
        (solver.extras, solution.history) = (Extras::default(), None);
        Self { function, solver, solution, uncertainty: OnceCell::new() }
    }

    pub fn is_free(&self, i: usize) -> bool {
        self.solution.variables.held(i, self.solution.x[i]).is_none()
    }

    /// `None` for a likelihood.
    pub fn scatter(&self) -> Option<Scatter> {
        let (Function::Residuals(function), mut residuals) = (&self.function, Vec::new()) else {
            return None;
        };
        function.values(&self.solution.x, &mut residuals);
        let free = (0..self.solution.x.len()).filter(|&i| self.is_free(i)).count();
        let (mut squares, mut curvature) = (0.0, 0.0);
        for &residual in &residuals {
            let [root, share] =
                self.solver.loss.map_or([1.0; 2], |loss: Loss| loss.weight(residual));
            squares += (root * root * residual).powi(2);
            curvature += root * root * share / residuals.len() as f64;
        }
        Some(Scatter {
            freedom: residuals.len() as isize - free as isize,
            residuals,
            squares,
            curvature,
        })
    }

    pub fn uncertainty(&self) -> Result<&Uncertainty, Error> {
        let compute = || match (&self.function, self.scatter()) {
            (Function::Residuals(function), Some(scatter)) => {
                self.of_residuals(&**function, &scatter)
            }
            (Function::Likelihood(objective), _) => self.solution.uncertainty(objective),
            (Function::Residuals(_), None) => unreachable!("residuals have a scatter"),
        };
        self.uncertainty.get_or_init(compute).as_ref().map_err(Clone::clone)
    }

    /// s² (JᵀJ)⁻¹. Under a loss, s² is the mean of ρ′² over the square of the mean of ρ″, from section
    /// 7.6 of P. J. Huber, "Robust Statistics" (1981).
    fn of_residuals(
        &self,
        function: &dyn VectorFunction,
        scatter: &Scatter,
    ) -> Result<Uncertainty, Error> {
        scatter.require_freedom()?;
        let (mut solution, mut jacobian) = (self.solution.clone(), Jacobian::new());
        function.jacobian(&solution.x, &mut Vec::new(), &mut jacobian);
        if let Some(reason) = jacobian.misfit(scatter.residuals.len(), solution.x.len()) {
            return Err(Error::InvalidOutputs { reason });
        }
        solution.value = scatter.squares / scatter.curvature.powi(2);
        let squares = Linearized { at: &solution, jacobian };
        solution.uncertainty(&squares)?.for_sum_of_squares(scatter.residuals.len())
    }

    pub fn estimate(&self, function: &Function<'_>, x: &[f64]) -> Result<(f64, f64), Error> {
        let Function::Likelihood(function) = function else { unreachable!("its kind says so") };
        validate::start_of(Some(self.solution.x.len()), x)?;
        validate::start(function, x)?;
        let mut gradient = vec![0.0; x.len()];
        let value = function.gradient(x, &mut gradient);
        let read = Vec::from_iter((0..x.len()).filter(|&i| gradient[i] != 0.0));
        if !value.is_finite() || !crate::linalg::all_finite(&gradient) {
            let cause =
                function.explain(x).map_or(String::new(), |cause| format!(", where {cause}"));
            let reason = format!(
                "was given a function that is not finite, or has no finite slope, at the estimates{cause}"
            );
            return Err(Error::InvalidOption { option: "estimate", reason });
        }
        let uncertainty = self.uncertainty()?;
        let row = |&i: &usize| {
            read.iter()
                .map(|&j| gradient[i] * uncertainty.covariance(i, j) * gradient[j])
                .sum::<f64>()
        };
        let variance: f64 = read.iter().map(row).sum();
        // Rounding may leave it just below zero.
        Ok((value, variance.abs().sqrt()))
    }
}

/// The sum of the squares of the linearized residuals, whose Hessian is 2 JᵀJ.
struct Linearized<'a> {
    at: &'a Solution,
    jacobian: Jacobian,
}

impl Linearized<'_> {
    /// Writes 2 JᵀJ `v`, and returns ‖J `v`‖².
    fn multiply(&self, v: &[f64], product: &mut [f64]) -> f64 {
        let mut rows = vec![0.0; self.jacobian.rows()];
        self.jacobian.times(v, &mut rows);
        self.jacobian.transpose_times(&rows, product);
        product.iter_mut().for_each(|entry| *entry *= 2.0);
        dot(&rows, &rows)
    }
}

impl Objective for Linearized<'_> {
    fn value(&self, x: &[f64]) -> f64 {
        self.gradient(x, &mut vec![0.0; x.len()])
    }

    fn gradient(&self, x: &[f64], g: &mut [f64]) -> f64 {
        let step = Vec::from_iter(x.iter().zip(&self.at.x).map(|(x, own)| x - own));
        let squares = self.multiply(&step, g);
        crate::linalg::add_scaled(g, 2.0, &self.at.gradient);
        self.at.value + 2.0 * dot(&self.at.gradient, &step) + squares
    }

    fn gad(&self, x: &[f64], s: &[f64], g: &mut [f64], y: &mut [f64]) -> f64 {
        let width = crate::objective::block_width(x, s, g, y);
        for lane in 0..width {
            self.multiply(&Vec::from_iter(s.iter().skip(lane).step_by(width).copied()), g);
            y.iter_mut().skip(lane).step_by(width).zip(&*g).for_each(|(y, entry)| *y = *entry);
        }
        self.gradient(x, g)
    }

    fn sparsity(&self, _: &[f64], pattern: &mut Sparsity) -> bool {
        self.jacobian.add_squares(pattern)
    }

    fn cost(&self, _: &[f64]) -> Option<Cost> {
        let product = 4.0 * self.jacobian.entries().len() as f64;
        Some(Cost::new(product, product, 9.0 * product))
    }
}
