//! The main phase: Newton steps on a sequence of barrier problems, with μ falling towards zero.
//!
//! It follows Wächter and Biegler (Math. Program. 106, 2006), in scaled measures throughout.

use super::barrier_parameter::BarrierParameter;
use super::filter::Filter;
use super::inertia_correction::InertiaCorrection;
use super::line_search::{Accepted, LineSearch, measures};
use super::termination::{Distance, NEARLY_FEASIBLE, infeasibility};
use super::workspace::Workspace;
use super::{multipliers, negative_curvature};
use crate::solver::checkpoint::Transfer;

// After so many steps of a kind in a row: the filter is cleared, a step may be judged by the
// Lagrangian, symmetry is broken, and the phase calls for help.
const BLOCKED_STEPS: usize = 5;
const MARATOS_STEPS: usize = 2;
const REGULARIZED_STEPS: usize = 10;
const IDLE_STEPS: usize = 10;
const SHORTENED_STEPS: usize = 15;
/// A step that the bounds cut below this length suggests that μ is too small.
const CUT: f64 = 0.3;

/// How many steps in a row have been of each kind.
#[derive(Default)]
struct Streaks {
    regularized: usize,
    /// Shortened by the filter's entries.
    blocked: usize,
    shortened: usize,
    /// Too small to matter.
    idle: usize,
}

/// How often each remedy may still be used. All of them clear the filter, and could otherwise cycle.
struct Allowances {
    clearings: usize,
    lenient_steps: usize,
    rescalings: usize,
}

fn spend(allowance: &mut usize) -> bool {
    allowance.checked_sub(1).map(|left| *allowance = left).is_some()
}

fn extend(streak: &mut usize, goes_on: bool) {
    *streak = if goes_on { *streak + 1 } else { 0 };
}

pub(super) struct Optimality {
    pub barrier: BarrierParameter,
    pub filter: Filter,
    /// What the last direction said, if it started from a point that was nearly feasible.
    pub distance: Distance,
    inertia: InertiaCorrection,
    /// δ for the next system at least, after a search that failed.
    least_shift: f64,
    was_cut: bool,
    streaks: Streaks,
    allowances: Allowances,
    descent: Vec<f64>,
}

impl Optimality {
    pub fn new(work: &Workspace<'_>, mu: f64) -> Self {
        Self {
            barrier: BarrierParameter::new(mu),
            filter: Filter::new(work.infeasibility()),
            distance: Distance::UNKNOWN,
            inertia: InertiaCorrection::default(),
            least_shift: 0.0,
            was_cut: false,
            streaks: Streaks::default(),
            allowances: Allowances { clearings: 5, lenient_steps: 20, rescalings: 500 },
            descent: vec![0.0; work.iterate.primal.len()],
        }
    }

    /// Takes one Newton step, if one is acceptable.
    pub fn step(&mut self, work: &mut Workspace<'_>) -> Option<Accepted> {
        self.distance = Distance::UNKNOWN;
        if self.was_cut && !work.iterate.bounds.is_empty() && self.barrier.raise(work) {
            self.filter.clear();
        }
        self.find_direction(work).then_some(())?;
        let (distance, error) = (Distance::of(work, &self.descent), infeasibility(work));
        if error <= NEARLY_FEASIBLE {
            self.distance = distance;
        }
        let size = work.step_size();
        let is_lenient = self.streaks.shortened >= MARATOS_STEPS && error <= 1e-3;
        let mut search = LineSearch {
            fraction: (1.0 - self.barrier.level(work)).clamp(0.99, 1.0 - 1e-10),
            trusts: distance.step <= 1e-12
                || (error <= 1e-10 && distance.is_negligible() && distance.step <= 1e-5),
            leniency: if is_lenient { self.allowances.lenient_steps } else { 0 },
            work,
            filter: &mut self.filter,
            mu: self.barrier.mu,
            descent: &self.descent,
            was_blocked: false,
        };
        let accepted = search.run();
        if is_lenient {
            self.allowances.lenient_steps = search.leniency;
        }
        extend(&mut self.streaks.blocked, search.was_blocked);
        extend(&mut self.streaks.shortened, accepted.is_some_and(|step| step.is_shortened));
        let is_idle = |step: Accepted| {
            step.length * distance.step <= 1e-12
                || step.length * size.max(1.0) <= 1e-4
                || self.distance.is_acceptable()
        };
        extend(&mut self.streaks.idle, accepted.is_some_and(is_idle));

        if self.streaks.blocked >= BLOCKED_STEPS && spend(&mut self.allowances.clearings) {
            self.streaks.blocked = 0;
            self.filter.ceiling = (0.1 * self.filter.ceiling).max(10.0 * work.infeasibility());
            self.filter.clear();
        }
        self.was_cut = accepted.is_some_and(|step| !step.is_shortened && step.length < CUT);
        accepted
    }

    fn find_direction(&mut self, work: &mut Workspace<'_>) -> bool {
        if self.streaks.regularized > 0 {
            multipliers::rein_in(work);
        }
        work.sample_hessian(1.0);
        work.iterate.barrier_curvature(&work.problem, &mut work.kkt.diagonal);
        let form = self.barrier.form(work);
        if !self.inertia.factor(work, form, std::mem::take(&mut self.least_shift)) {
            return false;
        }
        extend(&mut self.streaks.regularized, work.kkt.regularization.primal > 0.0);
        work.barrier_descent(1.0, self.barrier.mu, &mut self.descent);
        if self.streaks.regularized % REGULARIZED_STEPS == REGULARIZED_STEPS - 1 {
            negative_curvature::break_symmetry(work, &mut self.descent);
        }
        work.direction.primal.copy_from_slice(&self.descent);
        let mut target = std::mem::take(&mut work.direction.dual);
        let residuals = work.residuals(&work.at.outputs, &work.iterate);
        target.iter_mut().zip(residuals).for_each(|(target, residual)| *target = -residual);
        work.direction.dual = target;
        work.solve()
    }

    pub fn is_solved(&mut self, work: &Workspace<'_>) -> bool {
        self.barrier.is_solved(work, self.distance.is_negligible(), &mut self.descent)
    }

    pub fn lower_mu(&mut self, work: &Workspace<'_>) {
        self.barrier.lower(work);
        self.distance = Distance::UNKNOWN;
        self.filter.clear();
    }

    /// Whether the last steps were all too small to matter. The count then starts again.
    pub fn needs_help(&mut self) -> bool {
        let Streaks { idle, shortened, .. } = &mut self.streaks;
        let needs_help = *idle >= IDLE_STEPS || *shortened >= SHORTENED_STEPS;
        *idle %= IDLE_STEPS;
        *shortened %= SHORTENED_STEPS;
        needs_help
    }

    pub fn is_moving(&self) -> bool {
        self.streaks.idle == 0
    }

    /// Goes on from a point that another phase has found.
    pub fn resume(&mut self, work: &mut Workspace<'_>) {
        multipliers::estimate(work, self.barrier.mu, false);
        self.distance = Distance::UNKNOWN;
    }

    /// Prepares another try after so many `failures` at a feasible point, with more δ each time.
    pub fn retry(&mut self, work: &mut Workspace<'_>, failures: usize) {
        self.filter.clear();
        self.resume(work);
        self.least_shift = 100f64.powi(failures as i32 - 3);
    }

    /// Lets the variables' sizes follow x. A `full` check also measures the other sizes anew if the
    /// slopes have changed, and returns whether it did.
    pub fn check_scaling(&mut self, work: &mut Workspace<'_>, full: bool) -> bool {
        let Workspace { problem, scaling, at, .. } = &*work;
        // Sizes that grew with a wild step would make its violation look small.
        let may_grow =
            full && (!scaling.has_left_start(&at.point.x) || work.largest_residual() <= 1e-2);
        let is_stale = full && scaling.has_drifted(problem, at, may_grow);
        if !is_stale || !spend(&mut self.allowances.rescalings) {
            if scaling.is_outgrown(&at.point.x) {
                work.scaling.follow(&work.problem, &work.at);
            }
            return false;
        }
        let (before, level) = (work.infeasibility(), self.barrier.level(work));
        let old = work.scaling.clone();
        work.rescale(may_grow);
        if work.scaling.keep_if_alike(&old, work.problem.variables) {
            return false;
        }
        let ceiling = self.filter.ceiling * (work.infeasibility() / before).max(1.0);
        self.filter = Filter::new(work.infeasibility());
        self.filter.ceiling = self.filter.ceiling.min(ceiling);
        self.barrier.follow_size(work, level);
        true
    }

    /// Bars the current point, from which no step was found.
    pub fn bar_current(&mut self, work: &Workspace<'_>) {
        self.filter.add(measures(work, &work.at, &work.iterate, self.barrier.mu));
    }

    pub fn admits_current(&self, work: &Workspace<'_>) -> bool {
        self.filter.admits(measures(work, &work.at, &work.iterate, self.barrier.mu), 0.0)
    }

    pub fn transfer(&mut self, transfer: &mut Transfer<'_>) {
        transfer.positive("ip.mu", &mut self.barrier.mu);
        transfer.positive("ip.shift", &mut self.inertia.last);
        self.filter.transfer(transfer);
    }
}
