//! Least-squares estimates of the multipliers, for where Newton's own are missing or have run wild.

use super::inertia_correction::has_right_inertia;
use super::kkt::{Form, Regularization};
use super::workspace::Workspace;
use crate::linalg::{add_scaled, larger};

/// A bound's first multiplier is at most this multiple of the central one, or of the usual one.
const SPREAD: f64 = 1e3;
/// A first estimate is dropped if a scaled multiplier is above this, times the problem's size.
const PLAUSIBLE: f64 = 10.0;
/// Scaled multipliers above this give way to an estimate that is smaller by this factor.
const LARGE: f64 = 1e2;
const GAIN: f64 = 10.0;

/// Gives the iterate all its multipliers. Those of the bounds have the usual size if the start
/// `is_cold`, and otherwise lie on the central path for `mu`.
pub(super) fn estimate(work: &mut Workspace<'_>, mu: f64, is_cold: bool) {
    let Workspace { scaling, iterate, .. } = work;
    for bound in &mut iterate.bounds {
        let (usual, central) = (scaling.objective / scaling.sizes[bound.index], mu / bound.gap);
        bound.multiplier =
            if is_cold { usual.min(SPREAD * central) } else { central.min(SPREAD * usual) };
    }
    iterate.multipliers.fill(0.0);
    // Those of a discretized problem grow with its size, or with the square.
    let size = work.iterate.primal.len() as f64;
    fit(work, size * PLAUSIBLE.max(1e-2 * size));
}

/// δ feeds λ, and λ the curvature that calls for δ. A fresh estimate breaks that circle.
pub(super) fn rein_in(work: &mut Workspace<'_>) {
    let largest = largest(work, &work.iterate.multipliers);
    if largest > LARGE {
        fit(work, largest / GAIN);
    }
}

fn largest(work: &Workspace<'_>, multipliers: &[f64]) -> f64 {
    let scaled = multipliers.iter().zip(&work.scaling.sizes[work.problem.variables..]);
    scaled.fold(0.0, |most, (y, size)| larger(y.abs() * size, most)) / work.scaling.objective
}

/// Fits λ to the bounds' multipliers, unless a scaled entry would be above `limit`.
fn fit(work: &mut Workspace<'_>, limit: f64) {
    let Workspace { problem, scaling, iterate, at, kkt, direction, .. } = work;
    direction.dual.fill(0.0);
    at.lagrangian_gradient(-1.0, &direction.dual, &mut direction.primal);
    for bound in &iterate.bounds {
        direction.primal[bound.index] += bound.sign * bound.multiplier;
    }
    for (k, entry) in kkt.diagonal.iter_mut().enumerate() {
        let has_no_limit = problem.lower[k].is_infinite() && problem.upper[k].is_infinite();
        *entry = match problem.is_fixed(k) {
            true => f64::INFINITY,
            false if has_no_limit && k >= problem.variables => 0.0,
            false => scaling.unit_curvature(k),
        };
    }
    if project(work) && largest(work, &work.direction.dual) <= limit {
        work.iterate.multipliers.copy_from_slice(&work.direction.dual);
    }
}

/// Corrects the multipliers of the outputs that are `held`, to balance the slopes of the variables
/// that are not. Returns whether that could be solved.
pub(super) fn fit_to_active_set(work: &mut Workspace<'_>, held: &[bool]) -> bool {
    let Workspace { problem, iterate, at, scaling, kkt, direction, .. } = work;
    at.lagrangian_gradient(1.0, &iterate.multipliers, &mut direction.primal);
    direction.dual.fill(0.0);
    for (k, entry) in kkt.diagonal.iter_mut().enumerate() {
        let free = if k < problem.variables { scaling.unit_curvature(k) } else { 0.0 };
        *entry = if held[k] { f64::INFINITY } else { free };
    }
    let is_solved = project(work);
    if is_solved {
        add_scaled(&mut work.iterate.multipliers, -1.0, &work.direction.dual);
    }
    is_solved
}

/// Factors the system without W, and solves it.
fn project(work: &mut Workspace<'_>) -> bool {
    work.prepare()
        && has_right_inertia(work, Form::Projection, &mut Regularization::default())
        && work.solve()
}
