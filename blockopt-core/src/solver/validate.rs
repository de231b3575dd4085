//! Checks of the input, before any work is done.

use std::fmt::Debug;

use super::evaluator::Point;
use super::{Error, Solver};
use crate::Objective;

pub(crate) fn options(solver: &Solver) -> Result<(), Error> {
    require("gradient_tolerance", solver.gradient_tolerance, "finite and not negative", |t| {
        t.is_finite() && t >= 0.0
    })?;
    require("lanes", solver.lanes, "from 1 to 256", |w| (1..=256).contains(&w))?;
    require("max_radius", solver.max_radius, "positive", |radius| radius > 0.0)?;
    require("pseudo_inverse_cutoff", solver.pseudo_inverse_cutoff, "at least 0 and below 1", |c| {
        (0.0..1.0).contains(&c)
    })
}

fn require<T: Copy + Debug>(
    option: &'static str,
    value: Option<T>,
    wanted: &str,
    holds: impl Fn(T) -> bool,
) -> Result<(), Error> {
    match value {
        Some(value) if !holds(value) => Err(Error::InvalidOption {
            option,
            reason: format!("must be {wanted}, but is {value:?}"),
        }),
        _ => Ok(()),
    }
}

pub(crate) fn start(objective: &dyn Objective, start: &[f64]) -> Result<(), Error> {
    if start.is_empty() {
        return Err(Error::EmptyStart);
    }
    if let Some(expected) = objective.dimension().filter(|&n| n != start.len()) {
        return Err(Error::WrongLength { expected, found: start.len() });
    }
    match first_non_finite(start) {
        Some((index, value)) => Err(Error::NonFiniteStart { index, value }),
        None => Ok(()),
    }
}

/// Checks the value and the gradient at the start.
pub(crate) fn first_evaluation(point: &Point) -> Result<(), Error> {
    if !point.value.is_finite() {
        return Err(Error::NonFiniteValue { value: point.value });
    }
    match first_non_finite(&point.gradient) {
        Some((index, value)) => Err(Error::NonFiniteGradient { index, value }),
        None => Ok(()),
    }
}

fn first_non_finite(v: &[f64]) -> Option<(usize, f64)> {
    v.iter().copied().enumerate().find(|(_, v)| !v.is_finite())
}
