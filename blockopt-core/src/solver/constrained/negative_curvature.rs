//! Finds the way down from a stationary point that is no minimum.
//!
//! The inertia tells whether the curvature along the active constraints is clearly positive. If it
//! is not, inverse iteration finds the weakest directions, and values decide. So an inflection is
//! left too, and noise in the Hessian raises no alarm.

use rand::{RngExt, SeedableRng};

use super::inertia_correction::{InertiaCorrection, has_right_inertia};
use super::kkt::{Form, Regularization};
use super::restoration::Restoration;
use super::termination::{Errors, objective_noise};
use super::workspace::Workspace;
use crate::linalg::{divide, dot};
use crate::solver::hessian::Generator;

/// Scaled curvature above this needs no look at values.
const CLEARLY_POSITIVE: f64 = 1e-3;
/// A bound is active if its scaled gap is below this, and its scaled multiplier above.
const ACTIVE: f64 = 1e-7;
/// The lengths of the probes, as shares of the variables' sizes.
const LENGTHS: [f64; 5] = [1.0, 0.2, 3e-2, 3e-3, 2e-4];
/// Where the Hessian shows a saddle, the way down may be narrower still.
const SHORT_LENGTHS: [f64; 4] = [1e-5, 1e-6, 1e-7, 1e-8];
/// Up to this size, several directions are probed, and further.
const SMALL: usize = 1_000;
const DIRECTIONS: usize = 6;
const PROJECTIONS: usize = 12;

/// A point that is better than the current one.
pub(super) struct Escape {
    pub x: Vec<f64>,
    /// How far f, or the sum of squares, is lower there.
    pub fall: f64,
    /// Whether the Hessian says so too. If not, the probe may only have found another valley.
    pub is_saddle: bool,
}

/// Looks for a feasible point near a first-order solution where f is lower.
pub(super) fn lower_objective(work: &mut Workspace<'_>) -> Option<Escape> {
    pin_active(work, 1.0, work.scaling.objective);
    work.scaling.widen(work.problem.variables);
    work.sample_hessian(1.0);
    let noise = 100.0 * objective_noise(work) + 1e-13 * work.scaling.objective;
    search(work, Form::Optimality, |work, length| {
        let fall = fall_after_projection(work)?;
        (fall > noise + Errors::TIGHT.optimality * work.scaling.objective * length).then_some(fall)
    })
}

/// Looks for a point near a stationary one of the squared violations where they are lower.
pub(super) fn lower_violation(work: &mut Workspace<'_>) -> Option<Escape> {
    let squares = |work: &Workspace<'_>, outputs: &[f64]| -> f64 {
        let sizes = &work.scaling.sizes[work.problem.variables..];
        work.problem.excesses(outputs).zip(sizes).map(|(e, size)| (e / size).powi(2)).sum()
    };
    let before = squares(work, &work.at.outputs);
    Restoration::set_multipliers(work);
    pin_active(work, 0.0, before.sqrt());
    work.sample_hessian(0.0);
    search(work, Form::Feasibility { has_curvature: true }, |work, _| {
        work.problem.values(&mut work.trial).then_some(())?;
        Some(before - squares(work, &work.trial.outputs)).filter(|fall| *fall > 1e-9 * before)
    })
}

/// Pins what is fixed, or pressed against a bound by the slope of `weight` f + λᵀ(c − s).
fn pin_active(work: &mut Workspace<'_>, weight: f64, unit: f64) {
    let Workspace { problem, at, iterate, scaling, kkt, .. } = work;
    at.lagrangian_gradient(weight, &iterate.multipliers, &mut kkt.diagonal);
    for (k, entry) in kkt.diagonal.iter_mut().enumerate() {
        let (value, size) = (at.entry(k), scaling.sizes[k]);
        let gap = if *entry > 0.0 { value - problem.lower[k] } else { problem.upper[k] - value };
        let is_active = gap <= ACTIVE * size && entry.abs() * size > ACTIVE * unit;
        *entry = if is_active || problem.is_fixed(k) { f64::INFINITY } else { 0.0 };
    }
}

/// `judge` gets each probe as the trial point, with its length, and says how much better it is.
fn search(
    work: &mut Workspace<'_>,
    form: Form,
    judge: impl Fn(&mut Workspace<'_>, f64) -> Option<f64>,
) -> Option<Escape> {
    let mut shift = Regularization { primal: -CLEARLY_POSITIVE, dual: 0.0 };
    if !work.prepare() || has_right_inertia(work, form, &mut shift) {
        return None;
    }
    factor_barely(work, form).then_some(())?;
    let (n, is_saddle) = (work.problem.variables, work.kkt.regularization.primal > 1e-6);
    let random = &mut Generator::seed_from_u64(0);
    for round in 0..if n <= SMALL { DIRECTIONS } else { 1 } {
        // The first start points into the box, which leads out of a corner. The second has one sign
        // changed, which changes that of a product.
        let draw = |j: usize| {
            let x = work.at.point.x[j];
            let inward =
                if work.problem.upper[j] - x < x - work.problem.lower[j] { -1.0 } else { 1.0 };
            let sign = if (round, j) == (1, 0) { -inward } else { inward };
            sign * random.random_range(if round < 2 { 0.5..1.0 } else { -1.0..1.0 })
        };
        let start: Vec<f64> = (0..n).map(draw).collect();
        let rounds = if is_saddle { 8 } else { 2 + round / 2 };
        let Some(direction) = inverse_iteration(work, start, rounds) else { continue };
        let short = SHORT_LENGTHS.into_iter().filter(|_| is_saddle);
        let lengths = LENGTHS.into_iter().skip(if n <= SMALL || is_saddle { 0 } else { 2 });
        for length in lengths.chain(short).flat_map(|length| [length, -length]) {
            let Workspace { problem, trial, at, scaling, .. } = work;
            for (j, x) in trial.point.x.iter_mut().enumerate() {
                *x = problem.clamp(j, at.point.x[j] + length * scaling.sizes[j] * direction[j]);
            }
            if let Some(fall) = judge(work, length.abs()) {
                return Some(Escape { x: work.trial.point.x.clone(), fall, is_saddle });
            }
        }
    }
    None
}

/// Factors with little more δ than is needed, so that the inverse magnifies the weakest direction.
fn factor_barely(work: &mut Workspace<'_>, form: Form) -> bool {
    if !{ InertiaCorrection::SLIGHT }.factor(work, form, 0.0) {
        return false;
    }
    let mut enough = work.kkt.regularization;
    if enough.primal <= InertiaCorrection::SLIGHT.last {
        return true;
    }
    let mut too_little = 0.1 * enough.primal;
    for _ in 0..6 {
        let mut middle = Regularization { primal: (too_little * enough.primal).sqrt(), ..enough };
        match has_right_inertia(work, form, &mut middle) {
            true => enough = middle,
            false => too_little = middle.primal,
        }
    }
    has_right_inertia(work, form, &mut enough)
}

/// On vectors in scaled variables. The result has a largest entry of 1.
fn inverse_iteration(work: &mut Workspace<'_>, mut v: Vec<f64>, rounds: usize) -> Option<Vec<f64>> {
    for _ in 0..rounds {
        let (direction, scaling) = (&mut work.direction, &work.scaling);
        direction.primal.fill(0.0);
        direction.dual.fill(0.0);
        (0..v.len()).for_each(|j| direction.primal[j] = v[j] / scaling.sizes[j]);
        work.solve().then_some(())?;
        (0..v.len()).for_each(|j| v[j] = work.direction.primal[j] / work.scaling.sizes[j]);
        let largest = Some(crate::linalg::largest_magnitude(&v)).filter(|v| v.is_normal())?;
        divide(&mut v, largest);
    }
    Some(v)
}

/// Brings the trial back to the pinned constraints with the present factor. Returns how far f is
/// lower there, less what the violation that is left could account for.
fn fall_after_projection(work: &mut Workspace<'_>) -> Option<f64> {
    let (n, mut before) = (work.problem.variables, f64::INFINITY);
    for _ in 0..PROJECTIONS {
        work.problem.values(&mut work.trial).then_some(())?;
        let Workspace { problem, at, trial, iterate, scaling, kkt, direction, .. } = work;
        let (mut error, mut pinned_error, mut doubt) = (0f64, 0f64, 0.0);
        for (i, excess) in problem.excesses(&trial.outputs).enumerate() {
            let is_pinned = kkt.diagonal[n + i] == f64::INFINITY;
            let miss = if is_pinned { trial.outputs[i] - at.outputs[i] } else { 0.0 };
            direction.dual[i] = -miss;
            doubt += (iterate.multipliers[i] * miss).abs();
            let size = at.terms[i].max(scaling.sizes[n + i]);
            pinned_error = pinned_error.max(miss.abs() / size);
            error = error.max(if is_pinned { miss } else { excess }.abs() / size);
        }
        let fall = at.point.value - trial.point.value;
        if fall + 4.0 * doubt <= 0.0 || pinned_error > 0.9 * before {
            return None;
        } else if error <= 1e-11 && doubt <= 0.1 * fall {
            return Some(fall - doubt);
        } else if pinned_error == 0.0 {
            return None;
        }
        before = pinned_error;
        direction.primal.fill(0.0);
        work.solve().then_some(())?;
        for (j, x) in work.trial.point.x.iter_mut().enumerate() {
            *x = work.problem.clamp(j, *x + work.direction.primal[j]);
        }
    }
    None
}

/// Adds to a right-hand side a pull along the direction of most negative curvature. Without it, a
/// run that starts on a plane of symmetry creeps along that plane to a saddle.
pub(super) fn break_symmetry(work: &mut Workspace<'_>, descent: &mut [f64]) {
    let (n, random) = (work.problem.variables, &mut Generator::seed_from_u64(0));
    let start = (0..n).map(|_| random.random_range(-1.0..1.0)).collect();
    let Some(mut v) = inverse_iteration(work, start, 6) else { return };
    v.iter_mut().zip(&work.scaling.sizes).for_each(|(v, size)| *v *= size);
    let mut product = vec![0.0; n];
    work.hessian.matrix.multiply(&v, &mut product);
    let stiffness = |(k, step): (usize, f64)| {
        if step == 0.0 { 0.0 } else { work.kkt.diagonal[k] * step * step }
    };
    let unit = work.step_size();
    let slacks = work.direction.primal.iter().enumerate().skip(n).map(|(k, step)| (k, step / unit));
    let curvature =
        dot(&v, &product) + v.iter().copied().enumerate().chain(slacks).map(stiffness).sum::<f64>();
    let slope = dot(&v, &descent[..n]);
    let pull = -1e-2 * curvature;
    if pull > slope.abs() {
        let length: f64 =
            v.iter().zip(&work.scaling.sizes).map(|(v, size)| (v / size).powi(2)).sum();
        for (j, descent) in descent[..n].iter_mut().enumerate() {
            *descent += pull.copysign(slope) * v[j] / work.scaling.sizes[j].powi(2) / length;
        }
    }
}
