//! Feasibility restoration: minimizes the squares of the scaled residuals inside the bounds.
//!
//! The steps are Levenberg and Marquardt's on a barrier problem. They gain the constraints'
//! curvature when progress slows, as in Fletcher and Xu's hybrid (IMA J. Numer. Anal. 7, 1987).

use super::inertia_correction::InertiaCorrection;
use super::iterate::Iterate;
use super::kkt::Form;
use super::line_search::Accepted;
use super::workspace::Workspace;
use crate::linalg::dot;

/// The phase has done its part once θ has fallen to this share.
const GOAL: f64 = 0.5;
/// The barrier terms together are at most this share of the squares.
const BARRIER_SHARE: f64 = 0.1;
const FIRST_DAMPING: f64 = 1e-2;
/// As a multiple of a variable's size.
const LONGEST_STEP: f64 = 10.0;
const TRIALS: usize = 30;
const FRACTION: f64 = 0.995;
/// The squares are at a minimum once a step or the barrier could change them by only this share.
const STATIONARY: f64 = 1e-12;
/// Gauss-Newton steps go on while each leaves less than this share of the squares.
const FAST: f64 = 0.8;
/// The phase gives up if so many steps lower the squares by less than this share.
const PATIENCE: usize = 50;
const CRAWL: f64 = 1e-2;

#[derive(Clone, Copy)]
pub(super) struct Restoration {
    /// The θ at which the phase may end.
    pub goal: f64,
    mu: f64,
    damping: f64,
    has_curvature: bool,
    inertia: InertiaCorrection,
    pub steps: usize,
    /// The squares at the last multiple of [`PATIENCE`] steps.
    milestone: f64,
}

#[derive(Clone, Copy)]
pub(super) enum Step {
    Taken(Accepted),
    /// No step was taken, but another kind is worth a try.
    Rejected,
    /// No step lowers the squares.
    Stationary,
}

fn squares(work: &Workspace<'_>, outputs: &[f64], iterate: &Iterate) -> f64 {
    0.5 * work.scaled_residuals(outputs, iterate).map(|r| r * r).sum::<f64>()
}

impl Restoration {
    pub fn enter(work: &mut Workspace<'_>) -> Self {
        let goal = GOAL * work.infeasibility();
        work.iterate.reset_slacks(&work.at.outputs, |bound| 1e-2 * bound.gap);
        let squares = squares(work, &work.at.outputs, &work.iterate).max(1e-100);
        let mu = BARRIER_SHARE * squares / work.iterate.bounds.len().max(1) as f64;
        for bound in &mut work.iterate.bounds {
            let usual = squares.sqrt() / work.scaling.sizes[bound.index];
            bound.multiplier = (mu / bound.gap).min(usual);
        }
        Self {
            goal,
            mu,
            damping: FIRST_DAMPING * squares.sqrt().min(1.0),
            has_curvature: false,
            inertia: InertiaCorrection::default(),
            steps: 0,
            milestone: squares,
        }
    }

    pub fn aiming_at(self, goal: f64) -> Self {
        Self { goal, ..self }
    }

    /// Sets λ to the slopes of the squares by the outputs.
    pub fn set_multipliers(work: &mut Workspace<'_>) {
        let mut multipliers = work.iterate.multipliers.clone();
        let sizes = &work.scaling.sizes[work.problem.variables..];
        let residuals = work.scaled_residuals(&work.at.outputs, &work.iterate).zip(sizes);
        multipliers.iter_mut().zip(residuals).for_each(|(y, (r, size))| *y = r / size);
        work.iterate.multipliers = multipliers;
    }

    pub fn step(&mut self, work: &mut Workspace<'_>) -> Step {
        let before = squares(work, &work.at.outputs, &work.iterate);
        self.steps += 1;
        if self.steps.is_multiple_of(PATIENCE)
            && before > (1.0 - CRAWL) * std::mem::replace(&mut self.milestone, before)
        {
            return Step::Stationary;
        }
        let count = work.iterate.bounds.len() as f64;
        self.mu = self.mu.min(BARRIER_SHARE * before / count).max(1e-200);
        let Some(decrement) = self.find_direction(work) else { return Step::Stationary };
        let is_barrier_gone = self.mu * count <= STATIONARY * before;
        let is_undamped = self.damping <= 1e-14 * before.sqrt().min(1.0);
        if decrement <= STATIONARY * before && is_barrier_gone && is_undamped && self.has_curvature
        {
            return Step::Stationary;
        }
        let accepted = self.search(work, before, decrement);
        if accepted.is_none() || decrement <= self.mu * count {
            self.mu *= (self.mu * count / before).sqrt().clamp(1e-3, 0.2);
            self.mu = self.mu.max(0.1 * STATIONARY * before / count.max(1.0));
        }
        let Some(accepted) = accepted else {
            let is_hopeless = std::mem::replace(&mut self.has_curvature, true) && is_barrier_gone;
            return if is_hopeless { Step::Stationary } else { Step::Rejected };
        };
        self.has_curvature = squares(work, &work.at.outputs, &work.iterate) > FAST * before;
        self.damping *= match accepted.is_shortened {
            true => 4.0 / accepted.length.max(1e-3),
            false if decrement <= 1e-6 * before => 1e-3,
            false => 0.1,
        };
        self.damping = self.damping.clamp(1e-40, 1e20);
        Step::Taken(accepted)
    }

    /// Returns the fall that the slope promises for the whole step.
    fn find_direction(&mut self, work: &mut Workspace<'_>) -> Option<f64> {
        Self::set_multipliers(work);
        if self.has_curvature {
            work.sample_hessian(0.0);
        }
        work.iterate.barrier_curvature(&work.problem, &mut work.kkt.diagonal);
        let form = Form::Feasibility { has_curvature: self.has_curvature };
        self.inertia.factor(work, form, self.damping).then_some(())?;
        let mut descent = vec![0.0; work.iterate.primal.len()];
        work.barrier_descent(0.0, self.mu, &mut descent);
        work.direction.primal.copy_from_slice(&descent);
        work.direction.dual.fill(0.0);
        work.solve().then(|| dot(&descent, &work.direction.primal))
    }

    fn search(&self, work: &mut Workspace<'_>, squares_before: f64, fall: f64) -> Option<Accepted> {
        let barrier = self.mu * work.iterate.barrier();
        let noise = 10.0 * f64::EPSILON * (squares_before + barrier.abs());
        let inside = work.iterate.fraction_to_boundary(&work.direction.primal, FRACTION);
        let mut length = inside.min(work.longest_step.min(LONGEST_STEP) / work.step_size());
        for trial in 0..TRIALS {
            if work.try_step(length) {
                work.trial_iterate.reset_slacks(&work.trial.outputs, |bound| bound.gap);
                let after = squares(work, &work.trial.outputs, &work.trial_iterate)
                    + self.mu * work.trial_iterate.barrier();
                let actual = squares_before + barrier - after;
                if actual >= 1e-4 * length * fall - if trial == 0 { noise } else { 0.0 } {
                    let Workspace { iterate, trial_iterate, direction, .. } = work;
                    trial_iterate.move_bound_multipliers(
                        iterate,
                        &direction.primal,
                        self.mu,
                        FRACTION,
                    );
                    if work.adopt_trial() {
                        let ratio = actual / (length * fall).max(f64::MIN_POSITIVE);
                        return Some(Accepted { length, ratio, is_shortened: trial > 0 });
                    }
                }
            }
            length *= 0.4;
            if length * fall <= noise {
                break;
            }
        }
        None
    }
}
