//! Standard errors, covariances and correlations, from the Hessian at a solution.

mod information;
mod parabola;
mod refinement;
mod table;

use std::fmt;
use std::sync::{Mutex, PoisonError};

use super::variables::{Held, Variables};
use super::{Error, Solution};
use crate::Objective;
use information::Information;

/// The inverse Hessian at a solution, which for a negative log-likelihood is the covariance of the
/// estimates. It prints as a table.
///
/// The inverse is never stored. A column of it takes one solve with a dense or sparse factor.
/// Variables that are [`held`](Self::held) are left out: their entries are 0 if they are fixed, and
/// NaN if they are on a bound. A method panics if it is given an index out of range.
#[non_exhaustive]
pub struct Uncertainty {
    x: Vec<f64>,
    value: f64,
    variables: Variables,
    /// The diagonal of the inverse.
    variances: Vec<f64>,
    /// The covariance is this multiple of the inverse.
    multiple: f64,
    columns: Mutex<Columns>,
}

struct Columns {
    information: Information,
    /// The column solved for last, which a loop over its entries asks for again and again.
    index: Option<usize>,
    entries: Vec<f64>,
}

impl Solution {
    /// The standard error of each variable, if `objective` is a negative log-likelihood.
    ///
    /// It is 0 for a fixed variable, and NaN for one on a bound.
    ///
    /// # Errors
    /// As for [`uncertainty`](Self::uncertainty).
    pub fn standard_errors<O: Objective + ?Sized>(&self, objective: &O) -> Result<Vec<f64>, Error> {
        Ok(self.uncertainty(objective)?.standard_errors())
    }

    /// Takes the Hessian of `objective` at `x`, for standard errors, covariances and correlations.
    ///
    /// # Errors
    /// [`Error::Undetermined`] if the Hessian is singular, indefinite or not finite, if `x` is on a
    /// kink or on an active constraint, or if the run ended short of the minimum. Also if
    /// `objective` takes another number of variables, or if a dense Hessian would not fit in memory.
    pub fn uncertainty<O: Objective + ?Sized>(&self, objective: &O) -> Result<Uncertainty, Error> {
        Uncertainty::at(self, &objective)
    }
}

impl Uncertainty {
    fn at(solution: &Solution, objective: &dyn Objective) -> Result<Self, Error> {
        let Solution { x, value, variables, .. } = solution;
        super::validate::start(objective, x)?;
        if !variables.fit(x.len()) {
            return Err(Error::WrongLength { expected: solution.gradient.len(), found: x.len() });
        }
        if let Some(active) = solution.constrained().and_then(|end| end.active.as_ref()) {
            let reason = format!(
                "the Hessian of the objective says nothing of a point on an active constraint, and \
                 these are active: {active}. Use them to eliminate variables, and fit again"
            );
            return Err(Error::Undetermined { variables: Vec::new(), reason });
        }
        let mut information = Information::at(objective, x, variables, solution.stop)?;
        Ok(Self {
            x: x.clone(),
            value: *value,
            variables: variables.clone(),
            variances: information.inverse_diagonal(),
            multiple: 1.0,
            columns: Mutex::new(Columns { information, index: None, entries: vec![0.0; x.len()] }),
        })
    }

    /// Scales for an objective that is a plain sum of squares of so many residuals, with the noise
    /// level estimated from them. The covariance becomes 2 f / (`residuals` − p) times the inverse
    /// Hessian, for p free variables.
    ///
    /// # Errors
    /// If there are no more residuals than free variables, or if f is negative.
    pub fn for_sum_of_squares(self, residuals: usize) -> Result<Self, Error> {
        let free = (0..self.x.len()).filter(|&i| self.held(i).is_none()).count();
        let reason = if residuals <= free {
            format!("needs more residuals than the {free} free variables, but has {residuals}")
        } else if self.value < 0.0 {
            format!("needs a sum of squares, but the objective is {}", self.value)
        } else {
            return Ok(Self { multiple: 2.0 * self.value / (residuals - free) as f64, ..self });
        };
        Err(Error::InvalidOption { option: "for_sum_of_squares", reason })
    }

    /// Why variable `i` is left out, if it is.
    pub fn held(&self, i: usize) -> Option<Held> {
        self.variables.held(i, self.x[i])
    }

    /// The square roots of the variances.
    pub fn standard_errors(&self) -> Vec<f64> {
        (0..self.x.len()).map(|i| self.covariance(i, i).sqrt()).collect()
    }

    /// One entry of the covariance matrix. Entries of one row or column in turn share one solve.
    pub fn covariance(&self, i: usize, j: usize) -> f64 {
        match (self.held(i), self.held(j)) {
            (None, None) => self.multiple * self.inverse(i, j),
            (Some(Held::Fixed), _) | (_, Some(Held::Fixed)) => 0.0,
            _ => f64::NAN,
        }
    }

    /// The correlation of two variables, from −1 to 1. It is NaN if either is held.
    pub fn correlation(&self, i: usize, j: usize) -> f64 {
        if self.held(i).or(self.held(j)).is_some() {
            return f64::NAN;
        }
        (self.inverse(i, j) / self.variances[i].sqrt() / self.variances[j].sqrt()).clamp(-1.0, 1.0)
    }

    fn inverse(&self, i: usize, j: usize) -> f64 {
        if i == j {
            return self.variances[i];
        }
        let mut columns = self.columns.lock().unwrap_or_else(PoisonError::into_inner);
        let Columns { information, index, entries } = &mut *columns;
        if *index == Some(j) {
            return entries[i];
        }
        if index.replace(i) != Some(i) {
            information.inverse_column(i, entries);
        }
        entries[j]
    }
}

impl fmt::Debug for Uncertainty {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let errors = self.standard_errors();
        f.debug_struct("Uncertainty").field("standard_errors", &errors).finish_non_exhaustive()
    }
}
