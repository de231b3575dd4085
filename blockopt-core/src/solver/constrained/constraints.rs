//! The constraints that users list, and the limits that they put on each output.

use std::fmt;
use std::rc::Rc;

use crate::solver::bounds::has_room;
use crate::{Error, VectorFunction};

/// Limits on the outputs of functions of x, for
/// [`Solver::minimize_subject_to`](crate::Solver::minimize_subject_to).
///
/// Each call adds one constraint, which may have many outputs. Messages count both from 0, in the
/// order added. Limits on the variables themselves are better given to
/// [`Solver::bounds`](crate::Solver::bounds), which no evaluation oversteps.
#[derive(Clone, Default)]
#[must_use]
#[non_exhaustive]
pub struct Constraints<'a> {
    pub(super) list: Vec<Constraint<'a>>,
}

#[derive(Clone)]
pub(super) struct Constraint<'a> {
    pub function: Rc<dyn VectorFunction + 'a>,
    limits: Limits,
}

#[derive(Clone, Debug)]
enum Limits {
    Shared(f64, f64),
    Each(Vec<f64>, Vec<f64>),
}

impl<'a> Constraints<'a> {
    /// No constraints yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Every output of `function` must equal `value`.
    pub fn equal(self, function: impl VectorFunction + 'a, value: f64) -> Self {
        self.with(Rc::new(function), Limits::Shared(value, value))
    }

    /// Every output of `function` must be at least `limit`.
    pub fn at_least(self, function: impl VectorFunction + 'a, limit: f64) -> Self {
        self.with(Rc::new(function), Limits::Shared(limit, f64::INFINITY))
    }

    /// Every output of `function` must be at most `limit`.
    pub fn at_most(self, function: impl VectorFunction + 'a, limit: f64) -> Self {
        self.with(Rc::new(function), Limits::Shared(f64::NEG_INFINITY, limit))
    }

    /// Output i of `function` must lie from `lower[i]` to `upper[i]`, which may be equal or infinite.
    pub fn between(self, function: impl VectorFunction + 'a, lower: &[f64], upper: &[f64]) -> Self {
        self.with(Rc::new(function), Limits::Each(lower.to_vec(), upper.to_vec()))
    }

    fn with(mut self, function: Rc<dyn VectorFunction + 'a>, limits: Limits) -> Self {
        self.list.push(Constraint { function, limits });
        self
    }

    /// The checks that need no evaluation.
    pub(super) fn validate(&self, variables: usize) -> Result<(), Error> {
        for (index, constraint) in self.list.iter().enumerate() {
            if let Some(reason) = constraint.flaw(variables) {
                return Err(Error::InvalidConstraint { index, reason });
            }
        }
        Ok(())
    }
}

impl Constraint<'_> {
    fn flaw(&self, variables: usize) -> Option<String> {
        if let Some(n) = self.function.dimension().filter(|&n| n != variables) {
            return Some(format!("takes {n} variables, but the start has {variables}"));
        }
        let check = |output: Option<usize>, lower: f64, upper: f64| {
            let place = || output.map_or(String::new(), |i| format!(" for output {i}"));
            if lower.is_nan() || upper.is_nan() {
                return Some(format!("has a limit of NaN{}", place()));
            }
            (!has_room(lower, upper)).then(|| {
                let limits = format!("its lower limit is {lower} and its upper limit {upper}");
                format!("leaves no value{}: {limits}", place())
            })
        };
        match &self.limits {
            &Limits::Shared(lower, upper) => check(None, lower, upper),
            Limits::Each(lower, upper) if lower.len() != upper.len() => {
                Some(format!("has {} lower and {} upper limits", lower.len(), upper.len()))
            }
            Limits::Each(lower, upper) => {
                (0..lower.len()).find_map(|i| check(Some(i), lower[i], upper[i]))
            }
        }
    }

    /// Appends the limits of so many outputs. The error completes "constraint 0 ...".
    pub fn append_limits(
        &self,
        outputs: usize,
        lower: &mut Vec<f64>,
        upper: &mut Vec<f64>,
    ) -> Result<(), String> {
        match &self.limits {
            &Limits::Shared(low, high) => {
                lower.resize(lower.len() + outputs, low);
                upper.resize(upper.len() + outputs, high);
            }
            Limits::Each(low, _) if low.len() != outputs => {
                return Err(format!("has {outputs} outputs, but limits for {}", low.len()));
            }
            Limits::Each(low, high) => {
                lower.extend(low);
                upper.extend(high);
            }
        }
        Ok(())
    }
}

impl fmt::Debug for Constraints<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.list.iter().map(|constraint| &constraint.limits)).finish()
    }
}
