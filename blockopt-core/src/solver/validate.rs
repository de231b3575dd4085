//! Checks of the input, before any work is done.

use std::fmt::Debug;

use super::bounds::{Bounds, has_room};
use super::evaluator::{Evaluator, Point};
use super::options::Method;
use super::{Error, Solver};
use crate::Objective;
use crate::linalg::all_finite;

pub(crate) fn options(solver: &Solver) -> Result<(), Error> {
    if solver.loss.is_some() {
        let reason = "applies only to residuals, in `least_squares` and `fit`".to_owned();
        return Err(Error::InvalidOption { option: "loss", reason });
    }
    shared_options(solver)
}

pub(crate) fn least_squares_options(solver: &Solver) -> Result<(), Error> {
    if solver.method == Method::Paper {
        let reason = "applies only to `Solver::new()`".to_owned();
        return Err(Error::InvalidOption { option: "least_squares", reason });
    }
    require("loss", solver.loss, "of a positive and finite scale", |loss| {
        loss.scale() > 0.0 && loss.scale().is_finite()
    })?;
    shared_options(solver)
}

fn shared_options(solver: &Solver) -> Result<(), Error> {
    options_apply(solver)?;
    require("gradient_tolerance", solver.gradient_tolerance, "finite and not negative", |t| {
        t.is_finite() && t >= 0.0
    })?;
    require("lanes", solver.lanes, "from 1 to 256", |w| (1..=256).contains(&w))?;
    require("max_radius", solver.max_radius, "positive", |radius| radius > 0.0)?;
    require("pseudo_inverse_cutoff", solver.pseudo_inverse_cutoff, "at least 0 and below 1", |c| {
        (0.0..1.0).contains(&c)
    })
}

fn options_apply(solver: &Solver) -> Result<(), Error> {
    let (foreign, owner): (&[_], _) = match solver.method {
        Method::Paper => (
            &[("bounds", solver.bounds.is_some()), ("sampling", solver.sampling.is_some())],
            "Solver::new()",
        ),
        Method::OnDemand => (
            &[
                ("update", solver.update.is_some()),
                ("directions", solver.directions.is_some()),
                ("secant_update", solver.secant_update.is_some()),
                ("subproblem", solver.subproblem.is_some()),
                ("max_radius", solver.max_radius.is_some()),
                ("pseudo_inverse_cutoff", solver.pseudo_inverse_cutoff.is_some()),
            ],
            "Solver::paper()",
        ),
    };
    match foreign.iter().find(|(_, is_set)| *is_set) {
        Some(&(option, _)) => {
            Err(Error::InvalidOption { option, reason: format!("applies only to `{owner}`") })
        }
        None => Ok(()),
    }
}

pub(crate) fn bounds(solver: &Solver, n: usize) -> Result<(), Error> {
    let Some((lower, upper)) = &solver.bounds else { return Ok(()) };
    let refuse = |reason| Err(Error::InvalidOption { option: "bounds", reason });
    if lower.len() != n || upper.len() != n {
        let (lower, upper) = (lower.len(), upper.len());
        return refuse(format!(
            "has {lower} lower and {upper} upper entries, but the start has {n}"
        ));
    }
    match (0..n).find(|&i| !has_room(lower[i], upper[i])) {
        Some(i) => refuse(format!(
            "leaves no value for x[{i}]: its lower bound is {} and its upper bound {}",
            lower[i], upper[i]
        )),
        None => Ok(()),
    }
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
    start_of(objective.dimension(), start)
}

pub(crate) fn start_of(dimension: Option<usize>, start: &[f64]) -> Result<(), Error> {
    if start.is_empty() {
        return Err(Error::EmptyStart);
    }
    if let Some(expected) = dimension.filter(|&n| n != start.len()) {
        return Err(Error::WrongLength { expected, found: start.len() });
    }
    match first_non_finite(start) {
        Some((index, value)) => Err(Error::NonFiniteStart { index, value }),
        None => Ok(()),
    }
}

/// Checks the value and the gradient at the start.
pub(crate) fn first_evaluation(objective: &dyn Objective, point: &Point) -> Result<(), Error> {
    if !point.value.is_finite() {
        return Err(Error::NonFiniteValue {
            value: point.value,
            cause: objective.explain(&point.x),
        });
    }
    match first_non_finite(&point.gradient) {
        Some((index, value)) => {
            Err(Error::NonFiniteGradient { index, value, cause: objective.explain(&point.x) })
        }
        None => Ok(()),
    }
}

/// Checks f at `point`, which came with its derivatives, against the plain function.
///
/// Only a gross and repeatable difference is refused: one beyond single precision, and beyond what
/// a slight move of x makes, which covers cancellation and chaos.
pub(crate) fn same_value(
    evaluator: &mut Evaluator<'_>,
    point: &Point,
    bounds: Bounds<'_>,
) -> Result<(), Error> {
    const SHARE_OF_F: f64 = 1e-4;
    const SHARE_OF_X: f64 = 1e-6;
    let value = evaluator.value(&point.x);
    let gap = (value - point.value).abs();
    if gap <= SHARE_OF_F * point.value.abs() {
        return Ok(());
    }
    let mut again = point.clone();
    evaluator.gradient(&mut again);
    let wavers = |first: f64, second: f64| {
        first.is_finite() != second.is_finite() || (first - second).abs() > SHARE_OF_F * gap
    };
    if wavers(point.value, again.value) || wavers(value, evaluator.value(&point.x)) {
        return Ok(());
    }
    let step: Vec<f64> = (point.x.iter().zip(1..))
        .map(|(&x, i)| f64::from(i).sin() * if x == 0.0 { 1.0 } else { x })
        .collect();
    let explains = [SHARE_OF_X, -SHARE_OF_X].into_iter().any(|length| {
        bounds.place(&point.x, length, &step, &mut again.x);
        all_finite(&again.x) && {
            let moved = evaluator.value(&again.x);
            (moved - value).abs() >= gap || moved.is_finite() != value.is_finite()
        }
    });
    if explains {
        Ok(())
    } else {
        Err(Error::InconsistentValue { value, with_derivatives: point.value })
    }
}

fn first_non_finite(v: &[f64]) -> Option<(usize, f64)> {
    v.iter().copied().enumerate().find(|(_, v)| !v.is_finite())
}
