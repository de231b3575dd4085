//! The augmented system of a Newton step, equilibrated and factored.
//!
//! ```text
//! (W + Σₓ + δ) dx + Jᵀ dλ       = aₓ
//!           Σₛ ds − dλ          = aₛ
//!        J dx − ds − (P + δc) dλ = b
//! ```
//!
//! An infinite Σ pins its variable or slack. P is a penalty's, and δ and δc are regularization.
//! The slacks are eliminated before the factorization.

use super::iterate::Direction;
use super::problem::Problem;
use super::scaling::Scaling;
use crate::Jacobian;
use crate::linalg::{Inertia, Ldlt, SparseSymmetric, all_finite, larger, largest_magnitude};
use crate::solver::{Error, memory};

/// Pivot thresholds: the first for a sparse matrix, and the strictest, which a dense one has.
const LOOSE: f64 = 1e-6;
const STRICT: f64 = 0.1;
/// A solution is refined while its residual is above this share of its size.
const ACCURATE: f64 = 1e-13;
/// A residual above this share after refinement makes the threshold stricter.
const INACCURATE: f64 = 1e-9;
const REFINEMENTS: usize = 4;

/// The blocks of the system, apart from Σ.
#[derive(Clone, Copy)]
pub(super) struct System<'a> {
    pub hessian: &'a SparseSymmetric,
    pub jacobian: &'a Jacobian,
    pub scaling: &'a Scaling,
    pub form: Form,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Form {
    /// Of the problem itself.
    Optimality,
    /// The same with P at this scaled size, which holds back the multipliers.
    Proximal(f64),
    /// The same without W, for a least-squares problem.
    Projection,
    /// Of the squared residuals over their sizes. W is left out for a Gauss-Newton step.
    Feasibility { has_curvature: bool },
}

/// δ and δc, as multiples of the identity in scaled variables.
#[derive(Clone, Copy, Default)]
pub(super) struct Regularization {
    pub primal: f64,
    pub dual: f64,
}

pub(super) struct Kkt {
    /// Σ, for the caller to write.
    pub diagonal: Vec<f64>,
    pub regularization: Regularization,
    matrix: SparseSymmetric,
    ldlt: Option<Ldlt>,
    threshold: f64,
    /// The equilibration of the rows and columns of `matrix`.
    scale: Vec<f64>,
    /// For each output, P if its slack is so loose that ds is best read from the last equation.
    loose: Vec<Option<f64>>,
    right: Vec<f64>,
    solution: Vec<f64>,
    residual: Vec<f64>,
}

impl Kkt {
    pub fn new(problem: &Problem<'_>) -> Self {
        let zeros = vec![0.0; problem.lower.len()];
        Self {
            regularization: Regularization::default(),
            matrix: SparseSymmetric::zeros(0, std::iter::empty()),
            ldlt: None,
            threshold: LOOSE,
            loose: vec![None; problem.outputs()],
            scale: zeros.clone(),
            right: zeros.clone(),
            solution: zeros.clone(),
            residual: zeros.clone(),
            diagonal: zeros,
        }
    }

    /// Plans the factor anew if the pattern of the system has changed.
    pub fn prepare(&mut self, System { hessian, jacobian, .. }: System<'_>) -> Result<(), Error> {
        let (n, m, first) = (hessian.size(), jacobian.rows(), hessian.columns.len());
        let matrix = &mut self.matrix;
        let is_same_row = |i: usize| {
            let columns = &matrix.columns[matrix.span(n + i)];
            columns[..columns.len() - 1].iter().eq(jacobian.slices(i).0)
        };
        if self.ldlt.is_some()
            && matrix.row_starts[..=n] == hessian.row_starts
            && matrix.columns[..first] == hessian.columns
            && (0..m).all(is_same_row)
        {
            return Ok(());
        }
        self.ldlt = None;
        let entries = first + jacobian.entries().len() + m;
        let too_large = Error::TooLarge { variables: n + m, bytes: 32 * entries as u64 };
        i32::try_from(3 * entries as u64).map_err(|_| too_large)?;
        matrix.row_starts.clone_from(&hessian.row_starts);
        matrix.columns.clone_from(&hessian.columns);
        for i in 0..m {
            matrix.columns.extend(jacobian.slices(i).0.iter().chain(&[(n + i) as u32]));
            matrix.row_starts.push(matrix.columns.len() as u32);
        }
        matrix.values.resize(entries, 0.0);
        let ldlt = Ldlt::plan(matrix);
        memory::check_dense_matrices_fit((2 * ldlt.entries()).isqrt(), 3)?;
        self.threshold = if ldlt.is_dense() { STRICT } else { self.threshold };
        self.ldlt = Some(ldlt);
        Ok(())
    }

    /// Factors a system that has been prepared. Returns `None` if that breaks down.
    pub fn factor(
        &mut self,
        system: System<'_>,
        regularization: Regularization,
    ) -> Option<Inertia> {
        self.regularization = regularization;
        self.assemble_variables(system);
        self.assemble_outputs(system);
        all_finite(&self.matrix.values).then_some(())?;
        let outcome = self.ldlt.as_mut()?.factor(&self.matrix, self.threshold);
        // An output without a pivot is a dependent one, which lacks its negative eigenvalue.
        let dependent = Inertia { negative: 0, zero: 1 };
        outcome.map_or_else(|index| (index >= system.hessian.size()).then_some(dependent), Some)
    }

    /// Scales each variable by its size, and further down if its row has an entry above 1.
    fn assemble_variables(&mut self, System { hessian, scaling, form, .. }: System<'_>) {
        let (n, values) = (hessian.size(), &mut self.matrix.values);
        let (has_curvature, unit) = match form {
            Form::Feasibility { has_curvature } => (has_curvature, 1.0),
            _ => (form != Form::Projection, scaling.objective.sqrt().recip()),
        };
        let (scale, largest) = (&mut self.scale[..n], &mut self.residual[..n]);
        for i in 0..n {
            let is_pinned = self.diagonal[i] == f64::INFINITY;
            scale[i] = if is_pinned { 0.0 } else { unit * scaling.sizes[i] };
            let (span, mut most) = (hessian.span(i), 1.0);
            for k in span.clone() {
                let j = hessian.columns[k] as usize;
                values[k] =
                    if has_curvature { hessian.values[k] * scale[i] * scale[j] } else { 0.0 };
                largest[j] = larger(values[k].abs(), largest[j]);
                most = larger(values[k].abs(), most);
            }
            let own = &mut values[span.end - 1];
            *own += if is_pinned { 1.0 } else { self.diagonal[i] * scale[i] * scale[i] };
            *own += if is_pinned { 0.0 } else { self.regularization.primal };
            largest[i] = larger(own.abs(), most);
        }
        for i in 0..n {
            largest[i] = largest[i].sqrt().recip();
            scale[i] *= largest[i];
            for k in hessian.span(i) {
                values[k] *= largest[i] * largest[hessian.columns[k] as usize];
            }
        }
    }

    /// Scales each output so that the largest entry of its row is 1.
    fn assemble_outputs(&mut self, System { jacobian, scaling, form, .. }: System<'_>) {
        let n = jacobian.columns();
        for i in 0..jacobian.rows() {
            let ((columns, entries), span) = (jacobian.slices(i), self.matrix.span(n + i));
            let (own, values) = self.matrix.values[span].split_last_mut().expect("a diagonal");
            let mut most = 0.0;
            for ((value, &j), entry) in values.iter_mut().zip(columns).zip(entries) {
                *value = entry * self.scale[j as usize];
                most = larger(value.abs(), most);
            }
            let size = scaling.sizes[n + i];
            let (penalty, usual) = match form {
                Form::Feasibility { .. } => (size * size, size),
                Form::Proximal(weight) => {
                    (weight * size * size / scaling.objective, size / scaling.objective.sqrt())
                }
                _ => (0.0, size / scaling.objective.sqrt()),
            };
            let give = self.diagonal[n + i].recip();
            self.loose[i] = (give > larger(most * most, penalty)).then_some(penalty);
            let most = larger((give + penalty).sqrt(), most);
            let scale = if most > 1e-30 * usual { most } else { usual }.recip();
            values.iter_mut().for_each(|value| *value *= scale);
            *own = if scale == 0.0 { -1.0 } else { -(give + penalty) * scale * scale };
            *own -= self.regularization.dual;
            self.scale[n + i] = scale;
        }
    }

    /// Replaces a and b in `direction` with the solution. Returns whether that is finite.
    pub fn solve(&mut self, jacobian: &Jacobian, direction: &mut Direction) -> bool {
        let (Direction { primal, dual }, n) = (direction, jacobian.columns());
        for (k, (right, &scale)) in self.right.iter_mut().zip(&self.scale).enumerate() {
            let entry = if k < n { primal[k] } else { dual[k - n] + primal[k] / self.diagonal[k] };
            *right = if scale == 0.0 { 0.0 } else { scale * entry };
        }
        self.solve_scaled();
        if self.regularization.dual > 0.0 {
            // What dependent rows cannot meet has gone into dλ, divided by δc. Ask only for the rest.
            for (right, dual) in self.right[n..].iter_mut().zip(&self.solution[n..]) {
                *right += self.regularization.dual * dual;
            }
            self.solve_scaled();
        }
        let (dx, ds) = primal.split_at_mut(n);
        (0..n).for_each(|j| dx[j] = self.scale[j] * self.solution[j]);
        for (i, k) in (n..self.scale.len()).enumerate() {
            let change = self.scale[k] * self.solution[k];
            ds[i] = match self.loose[i] {
                Some(penalty) => {
                    let along: f64 = jacobian.row(i).map(|(j, slope)| slope * dx[j]).sum();
                    along - dual[i] - penalty * change
                }
                None => (ds[i] + change) / self.diagonal[k],
            };
            dual[i] = change;
        }
        all_finite(primal) && all_finite(dual)
    }

    /// Solves for `right`, with iterative refinement.
    fn solve_scaled(&mut self) {
        let Self { ldlt: Some(ldlt), matrix, right, solution, residual, .. } = self else { return };
        solution.copy_from_slice(right);
        ldlt.solve(solution);
        let (size, mut before) = (largest_magnitude(right), f64::INFINITY);
        for round in 0.. {
            matrix.multiply(solution, residual);
            residual.iter_mut().zip(&*right).for_each(|(entry, right)| *entry = right - *entry);
            let error = largest_magnitude(residual);
            if error <= (ACCURATE * size).max(4.0 * f64::EPSILON * largest_magnitude(solution)) {
                break;
            } else if round == REFINEMENTS || error > 0.5 * before {
                let is_poor = error > INACCURATE * size.max(largest_magnitude(solution));
                if !is_poor || self.threshold == STRICT {
                    break;
                }
                self.threshold = (1e3 * self.threshold).min(STRICT);
                if ldlt.factor(matrix, self.threshold).is_err() {
                    return solution.fill(f64::NAN);
                }
                return self.solve_scaled();
            }
            before = error;
            ldlt.solve(residual);
            crate::linalg::add_scaled(solution, 1.0, residual);
            // One round squares the relative error.
            if error <= ACCURATE.sqrt() * size {
                break;
            }
        }
    }
}
