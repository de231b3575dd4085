//! μ, and when it changes. It falls as each barrier problem is solved, after Fiacco and McCormick.

use super::iterate::Bound;
use super::kkt::Form;
use super::termination::objective_noise;
use super::workspace::Workspace;
use crate::linalg::{larger, sum_over};

/// A barrier problem is solved once its errors are within this multiple of μ.
const SOLVED: f64 = 10.0;
/// The scaled μ falls by at least this factor, and then with this power.
const LINEAR_FALL: f64 = 0.2;
const SUPERLINEAR_FALL: f64 = 1.5;
/// μ rises at most so many times, each time by at most this factor, and to at most this level.
const RISES: usize = 5;
const RISE: f64 = 100.0;
const HIGHEST: f64 = 10.0;
/// A scaled multiplier above this shows that the constraints leave no room inside its bound.
const CRAMPED: f64 = 1e5;
/// Such a barrier problem has no solution, and is left after so many steps.
const CRAMPED_STEPS: usize = 10;

pub(super) struct BarrierParameter {
    /// In the units of f.
    pub mu: f64,
    rises: usize,
    cramped_steps: usize,
}

/// What it may cost in f to remove the residuals, for each bound.
fn price_of_feasibility(work: &Workspace<'_>) -> f64 {
    work.price_of_residuals() / work.iterate.bounds.len().max(1) as f64
}

fn least(work: &Workspace<'_>) -> f64 {
    objective_noise(work).min(1e-13 * work.scaling.objective)
}

impl BarrierParameter {
    pub fn new(mu: f64) -> Self {
        Self { mu, rises: 0, cramped_steps: 0 }
    }

    /// μ over the size of f.
    pub fn level(&self, work: &Workspace<'_>) -> f64 {
        self.mu / work.scaling.objective
    }

    /// Whether the barrier no longer matters.
    pub fn is_last(&self, work: &Workspace<'_>) -> bool {
        work.iterate.bounds.is_empty() || self.mu <= 4.0 * least(work)
    }

    /// Whether the iterate solves the barrier problem well enough, or as well as it can if steps
    /// `are_negligible`. `slopes` is working space.
    pub fn is_solved(
        &self,
        work: &Workspace<'_>,
        are_negligible: bool,
        slopes: &mut [f64],
    ) -> bool {
        let Workspace { problem, scaling, iterate, at, .. } = work;
        let tolerance = SOLVED * self.mu;
        let is_centred = |bound: &Bound| bound.gap * bound.multiplier - self.mu <= tolerance;
        if self.cramped_steps >= CRAMPED_STEPS {
            return true;
        } else if !iterate.bounds.iter().all(is_centred) {
            return false;
        }
        at.lagrangian_gradient(1.0, &iterate.multipliers, slopes);
        let sizes = &scaling.sizes[problem.variables..];
        let mut total = sum_over(&iterate.multipliers, sizes, |y, size| y.abs() * size);
        for bound in &iterate.bounds {
            slopes[bound.index] += bound.sign * (self.mu * bound.damping - bound.multiplier);
            total += bound.multiplier * scaling.sizes[bound.index];
        }
        let free = (0..slopes.len()).filter(|&k| !problem.is_fixed(k));
        let dual = free.fold(0.0, |most, k| larger(slopes[k].abs() * scaling.sizes[k], most));
        // Large multipliers make large errors of rounding and of linearization.
        let mean = total / (sizes.len() + iterate.bounds.len()) as f64 / scaling.objective;
        are_negligible
            || dual <= tolerance * (mean / 100.0).max(1.0)
                && work.largest_residual() <= SOLVED * self.level(work)
                && price_of_feasibility(work) <= tolerance
    }

    pub fn lower(&mut self, work: &Workspace<'_>) {
        let level = self.level(work);
        let level = (LINEAR_FALL * level).min(level.powf(SUPERLINEAR_FALL)).min(0.1);
        self.mu = (level * work.scaling.objective).max(least(work)).min(self.mu);
        self.cramped_steps = 0;
    }

    /// Raises a μ that is too small for the way still to go, as when f is flat at the start. The
    /// iterates would otherwise creep along the bounds. Returns whether it did.
    pub fn raise(&mut self, work: &Workspace<'_>) -> bool {
        let wanted = (SOLVED * price_of_feasibility(work)).min(HIGHEST * work.scaling.objective);
        let rises = self.rises < RISES && wanted > 2.0 * self.mu;
        if rises {
            self.mu = wanted.min(RISE * self.mu);
            self.rises += 1;
        }
        rises
    }

    /// Keeps μ from being far off the `level` that it had before the size of f changed.
    pub fn follow_size(&mut self, work: &Workspace<'_>, level: f64) {
        let size = work.scaling.objective;
        self.mu = self.mu.min(1e2 * size).max(1e-3 * level.min(1.0) * size);
    }

    /// The form of the next Newton system. Constraints that leave no room inside the bounds drive
    /// gaps to zero and multipliers to infinity. A proximal term in proportion to μ makes room.
    pub fn form(&mut self, work: &Workspace<'_>) -> Form {
        let (Workspace { iterate, scaling, .. }, level) = (work, self.level(work));
        let large = CRAMPED * scaling.objective.max(self.mu);
        let is_large = |bound: &Bound| bound.multiplier * scaling.sizes[bound.index] > large;
        if level > 1e-10 && iterate.bounds.iter().any(is_large) && work.largest_residual() <= 1e-3 {
            self.cramped_steps += 1;
            return Form::Proximal(level.min(1.0) / (CRAMPED * CRAMPED));
        }
        Form::Optimality
    }
}
