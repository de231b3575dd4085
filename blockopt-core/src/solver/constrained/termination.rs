//! The tests of a first-order solution. They read x and λ alone, and so judge what the user gets.

use super::workspace::Workspace;
use crate::linalg::{larger, norm};

/// A variable is known to this share of its size, even where it is itself much smaller.
const RESOLUTION: f64 = 1e-4;
/// A Newton step is negligible below this share of each variable.
const STEP_TOLERANCE: f64 = 1e-9;
/// What cancellation leaves of a sum, relative to its terms.
const ROUNDING: f64 = 1e-14;

/// An output's terms count as at least this share of its size, here or at the start.
const FLOOR: f64 = 1e-2;
/// A size can be far too large, so the floor has a limit in the user's units. It only adds strictness.
const HIGHEST_FLOOR: f64 = 1e2;
/// Terms count up to this multiple of their size at the start. Far enough out, any violation would
/// be small beside them.
const GROWTH: f64 = 1e5;

/// A Newton step says how far off a solution is only from a point that is this nearly feasible.
pub(super) const NEARLY_FEASIBLE: f64 = 1e-7;

/// The relative errors of a point.
#[derive(Clone, Copy, Debug)]
pub(super) struct Errors {
    /// The largest violation, over the terms of its output.
    pub feasibility: f64,
    /// The most that f could still fall by the slope of one variable or slack, over the size of f.
    /// This covers stationarity, the multipliers' signs, and complementarity.
    pub optimality: f64,
}

impl Errors {
    /// What a run aims for.
    pub const TIGHT: Self = Self { feasibility: 1e-11, optimality: 1e-9 };
    /// What will do when noise, or constraints that are degenerate, let no step do better.
    pub const ACCEPTABLE: Self = Self { feasibility: 1e-8, optimality: 1e-6 };

    pub fn of(work: &Workspace<'_>) -> Self {
        let Workspace { problem, at, iterate, scaling, .. } = work;
        let mut slopes = vec![0.0; iterate.primal.len()];
        at.lagrangian_gradient(1.0, &iterate.multipliers, &mut slopes);
        let mut terms = vec![0.0; slopes.len()];
        // x itself is rounded, and the curvature passes that on to the slopes.
        work.hessian.matrix.sum_rows(&at.point.x, &mut terms, |term| 0.1 * term.abs());
        for (i, multiplier) in iterate.multipliers.iter().enumerate() {
            at.jacobian.row(i).for_each(|(j, slope)| terms[j] += (slope * multiplier).abs());
        }
        let gain = |(k, &slope): (usize, &f64)| {
            let value = at.entry(k);
            let room =
                if slope > 0.0 { value - problem.lower[k] } else { problem.upper[k] - value };
            let room = if problem.is_fixed(k) { 0.0 } else { room.min(scaling.sizes[k]) };
            let rounding = ROUNDING * k.checked_sub(at.point.x.len()).map_or(0.0, |i| at.terms[i]);
            if slope.is_finite() {
                (slope.abs() - ROUNDING * terms[k]) * (room - rounding).max(0.0)
            } else {
                f64::MAX
            }
        };
        let most = slopes.iter().enumerate().map(gain).fold(0.0, |most, gain| larger(gain, most));
        Self { feasibility: infeasibility(work), optimality: most / scaling.objective }
    }

    pub fn are_within(self, tolerances: Self) -> bool {
        self.feasibility <= tolerances.feasibility && self.optimality <= tolerances.optimality
    }
}

/// Each output's violation, over its terms.
pub(super) fn relative_violations<'w>(work: &'w Workspace<'_>) -> impl Iterator<Item = f64> + 'w {
    let Workspace { problem, at, scaling, .. } = work;
    let growth = if scaling.has_left_start(&at.point.x) { GROWTH } else { f64::INFINITY };
    problem.excesses(&at.outputs).enumerate().map(move |(i, excess)| {
        let (k, terms) = (problem.variables + i, at.terms[i]);
        // Terms may vanish together with the violation, so they have a floor.
        let floor = (FLOOR * scaling.sizes[k].min(scaling.initial[k])).min(HIGHEST_FLOOR);
        excess.abs() / larger(terms, floor).min(growth * scaling.initial[k])
    })
}

pub(super) fn infeasibility(work: &Workspace<'_>) -> f64 {
    relative_violations(work).fold(0.0, |most, violation| larger(violation, most))
}

/// Changes in f below this are of no account.
pub(super) fn objective_noise(work: &Workspace<'_>) -> f64 {
    ROUNDING * work.at.objective_terms() + 1e-22 * work.scaling.objective
}

/// What the Newton direction in the workspace says of the distance to a solution.
#[derive(Clone, Copy, Debug)]
pub(super) struct Distance {
    /// The largest move of a variable, relative to it.
    pub step: f64,
    /// The change in f that it stands for, over the noise of f.
    pub decrement: f64,
}

impl Distance {
    pub const UNKNOWN: Self = Self { step: f64::INFINITY, decrement: f64::INFINITY };

    /// `descent` is the right-hand side that gave the direction.
    pub fn of(work: &Workspace<'_>, descent: &[f64]) -> Self {
        let Workspace { at, direction, scaling, .. } = work;
        let moves = direction.primal.iter().zip(&at.point.x).zip(&scaling.sizes);
        let step = moves.fold(0.0, |most, ((step, x), size)| {
            larger(step.abs() / larger(x.abs(), RESOLUTION * size), most)
        });
        let along: f64 = descent.iter().zip(&direction.primal).map(|(a, step)| a * step).sum();
        let across = work.price_of_residuals();
        Self { step, decrement: (along.abs() + across) / objective_noise(work) }
    }

    pub fn is_negligible(self) -> bool {
        self.step <= STEP_TOLERANCE || self.decrement <= 1.0
    }

    /// Whether f is right to about half its digits, as goes with [`Errors::ACCEPTABLE`].
    pub fn is_acceptable(self) -> bool {
        self.step <= 1e-6 || self.decrement <= 1e6
    }
}

/// ‖∇f + Jᵀλ‖₂, without the variables that a bound holds.
pub(super) fn gradient_norm(work: &Workspace<'_>) -> f64 {
    let Workspace { problem, at, iterate, .. } = work;
    let mut slopes = vec![0.0; iterate.primal.len()];
    at.lagrangian_gradient(1.0, &iterate.multipliers, &mut slopes);
    slopes.truncate(problem.variables);
    for (j, (slope, &x)) in slopes.iter_mut().zip(&at.point.x).enumerate() {
        if x == if *slope > 0.0 { problem.lower[j] } else { problem.upper[j] } {
            *slope = 0.0;
        }
    }
    // Inside, a bound holds a variable through its multiplier.
    for bound in iterate.bounds.iter().filter(|bound| bound.index < problem.variables) {
        let slope = &mut slopes[bound.index];
        *slope -= bound.sign * (bound.sign * *slope).min(bound.multiplier).max(0.0);
    }
    norm(&slopes)
}
