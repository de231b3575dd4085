//! From near the end of the central path to the solution itself.
//!
//! The bounds that look active become equalities, and the others are dropped. Newton's method then
//! solves the rest, and corrects the guess as the primal-dual active-set method does (Hintermüller,
//! Ito and Kunisch, SIAM J. Optim. 13, 2002).

use super::inertia_correction::InertiaCorrection;
use super::iterate::Bound;
use super::kkt::Form;
use super::multipliers::fit_to_active_set;
use super::termination::{Distance, Errors, NEARLY_FEASIBLE, infeasibility, relative_violations};
use super::workspace::Workspace;
use crate::linalg::add_scaled;

const STEPS: usize = 8;
/// A step beyond this share of a variable's size shows a wrong guess.
const FARTHEST: f64 = 0.1;
/// After a step below this share, the last factor still serves.
const NEAR: f64 = 1e-5;
/// A variable this close to a bound, relative to its size, is on it.
const TOUCHING: f64 = 1e-13;

/// Whether a crossover before the last barrier problem is cheap, or likely to succeed.
pub(super) fn is_worth_trying(work: &Workspace<'_>) -> bool {
    const SMALL: usize = 500;
    let Workspace { iterate, scaling, .. } = work;
    let is_in_doubt = |bound: &Bound| {
        let size = scaling.sizes[bound.index];
        (1e-2..1e2).contains(&(bound.multiplier * size / scaling.objective / (bound.gap / size)))
    };
    iterate.primal.len() <= SMALL || !iterate.bounds.iter().any(is_in_doubt)
}

/// Returns the size of its last step if it reached a solution within `errors`. If not, the workspace
/// is as it was.
pub(super) fn cross_over(work: &mut Workspace<'_>, errors: Errors) -> Option<f64> {
    let saved = work.iterate.clone();
    let last_step = solve(work, errors);
    if last_step.is_none() && work.go_to(&saved.primal[..work.problem.variables]) {
        work.iterate = saved;
    }
    last_step
}

/// Puts on its bound whatever has a gap below `widest` that is smaller than its multiplier, both
/// scaled, and drops all bounds from the iterate. Returns what is held.
fn guess_active_set(work: &mut Workspace<'_>, widest: f64) -> Vec<bool> {
    let Workspace { problem, iterate, scaling, .. } = work;
    let mut held: Vec<bool> = (0..iterate.primal.len()).map(|k| problem.is_fixed(k)).collect();
    for bound in std::mem::take(&mut iterate.bounds) {
        let (k, size) = (bound.index, scaling.sizes[bound.index]);
        let size = size.min(problem.upper[k] - problem.lower[k]);
        if bound.gap / size < widest.min(bound.multiplier * size / scaling.objective) {
            (held[k], iterate.primal[k]) = (true, bound.limit);
        }
    }
    for (multiplier, _) in
        iterate.multipliers.iter_mut().zip(&held[problem.variables..]).filter(|(_, held)| !**held)
    {
        *multiplier = 0.0;
    }
    held
}

/// Where Newton's method fails, as it does if no multipliers exist, rounds the iterate to its bounds.
/// Returns whether that leaves it within `errors`. If not, the workspace is as it was.
pub(super) fn round_to_bounds(work: &mut Workspace<'_>, errors: Errors) -> bool {
    let (saved, n) = (work.iterate.clone(), work.problem.variables);
    for widest in [1e-6, 1e-9, 1e-12] {
        let held = guess_active_set(work, widest);
        let x = work.iterate.primal[..n].to_vec();
        let holds = |work: &Workspace<'_>| Errors::of(work).are_within(errors);
        if work.go_to(&x) {
            if holds(work) || (fit_to_active_set(work, &held) && holds(work)) {
                return true;
            }
            work.iterate.multipliers.clone_from(&saved.multipliers);
            if holds(work) {
                return true;
            }
        }
        work.iterate = saved.clone();
    }
    work.go_to(&saved.primal[..n]);
    false
}

/// Finishes a point whose variables are all but on bounds that no crossover has reached: it is
/// infeasible, or a slope is infinite there, as that of √x is at 0. The derivatives stay as they are.
pub(super) fn touch_bounds(work: &mut Workspace<'_>, is_feasible: bool) {
    let Workspace { problem, at, trial, scaling, .. } = work;
    let closeness = if is_feasible { TOUCHING } else { 1e-8 };
    for (j, (touching, &x)) in trial.point.x.iter_mut().zip(&at.point.x).enumerate() {
        let is_near = |limit: &f64| (x - limit).abs() <= closeness * scaling.sizes[j];
        *touching = [problem.lower[j], problem.upper[j]].into_iter().find(is_near).unwrap_or(x);
    }
    if trial.point.x == at.point.x || !problem.values(trial) {
        return;
    }
    let is_no_worse = if is_feasible {
        let excesses = problem.excesses(&trial.outputs).zip(problem.excesses(&at.outputs));
        let mut rises = excesses.map(|(new, old)| new.abs() - old.abs()).zip(&at.terms);
        trial.point.value <= at.point.value + TOUCHING * scaling.objective
            && rises.all(|(rise, terms)| rise <= TOUCHING * terms)
    } else {
        problem.violation(&trial.outputs) <= problem.violation(&at.outputs)
    };
    if is_no_worse {
        at.point.x.clone_from(&trial.point.x);
        at.outputs.clone_from(&trial.outputs);
        at.point.value = trial.point.value;
    }
}

fn solve(work: &mut Workspace<'_>, errors: Errors) -> Option<f64> {
    let (n, mut held) = (work.problem.variables, guess_active_set(work, 0.1));
    let (mut descent, mut inertia) = (vec![0.0; held.len()], InertiaCorrection::SLIGHT);
    let (mut distance, mut last_size, mut has_changed) = (Distance::UNKNOWN, 1.0, true);
    for step in 0..=STEPS {
        let x = work.iterate.primal[..n].to_vec();
        if !work.go_to(&x) {
            break;
        }
        work.at.lagrangian_gradient(1.0, &work.iterate.multipliers, &mut descent);
        if step > 0 && revise(work, &descent, &mut held, errors.optimality) {
            has_changed = true;
            work.at.lagrangian_gradient(1.0, &work.iterate.multipliers, &mut descent);
        }
        if distance.is_negligible() && Errors::of(work).are_within(errors) {
            return Some(last_size);
        } else if step == STEPS {
            break;
        }
        for (k, &held) in held.iter().enumerate() {
            work.kkt.diagonal[k] = if held { f64::INFINITY } else { 0.0 };
            descent[k] = if held { 0.0 } else { -descent[k] };
            if k >= n {
                let (slack, output) = (&mut work.iterate.primal[k], work.at.outputs[k - n]);
                *slack = if held { *slack } else { output };
                work.direction.dual[k - n] = *slack - output;
            }
        }
        if last_size > NEAR {
            work.sample_hessian(1.0);
        }
        if (has_changed || last_size > NEAR) && !inertia.factor(work, Form::Optimality, 0.0) {
            break;
        }
        work.direction.primal.copy_from_slice(&descent);
        if !work.solve() || work.step_size() > FARTHEST {
            break;
        }
        let is_near = infeasibility(work) <= NEARLY_FEASIBLE;
        distance = if is_near { Distance::of(work, &descent) } else { Distance::UNKNOWN };
        last_size = work.step_size();
        has_changed = take_step(work, &mut held);
    }
    None
}

/// Moves x and λ, and holds each variable that reaches a bound. Returns whether any did.
fn take_step(work: &mut Workspace<'_>, held: &mut [bool]) -> bool {
    let Workspace { problem, iterate, direction, scaling, .. } = work;
    add_scaled(&mut iterate.multipliers, 1.0, &direction.dual);
    let mut has_changed = false;
    for (j, held) in held[..problem.variables].iter_mut().enumerate().filter(|(_, held)| !**held) {
        let (x, margin) = (&mut iterate.primal[j], TOUCHING * scaling.sizes[j]);
        *x += direction.primal[j];
        for (sign, limit) in [(1.0, problem.lower[j]), (-1.0, problem.upper[j])] {
            if sign * (*x - limit) <= margin {
                (*x, *held, has_changed) = (limit, true, true);
            }
        }
    }
    has_changed
}

/// Holds the outputs that are violated, and frees whatever its slope pulls off its bound.
fn revise(work: &mut Workspace<'_>, slopes: &[f64], held: &mut [bool], tolerance: f64) -> bool {
    let violations: Vec<f64> = relative_violations(work).collect();
    let Workspace { problem, iterate, at, scaling, .. } = work;
    let (n, mut has_changed) = (problem.variables, false);
    for (k, held) in held.iter_mut().enumerate().filter(|(k, _)| !problem.is_fixed(*k)) {
        let was_held = *held;
        if was_held {
            let pull = if iterate.primal[k] == problem.lower[k] { -slopes[k] } else { slopes[k] };
            *held = pull * scaling.sizes[k] <= 0.5 * tolerance * scaling.objective;
            if k >= n && pull > 0.0 {
                iterate.multipliers[k - n] = 0.0;
            }
        } else if k >= n && violations[k - n] > TOUCHING {
            (*held, iterate.primal[k]) = (true, problem.clamp(k, at.outputs[k - n]));
        }
        has_changed |= was_held != *held;
    }
    has_changed
}
