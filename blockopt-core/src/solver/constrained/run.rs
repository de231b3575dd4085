//! The loop, which switches between the phases. Each decision belongs to one of its parts.

use super::crossover::{cross_over, is_worth_trying, round_to_bounds, touch_bounds};
use super::divergence::Divergence;
use super::incumbent::Incumbent;
use super::line_search::Accepted;
use super::negative_curvature::{lower_objective, lower_violation};
use super::optimality::Optimality;
use super::restarts::{Restart, Restarts};
use super::restoration::{Restoration, Step};
use super::termination::{Errors, gradient_norm, infeasibility, relative_violations};
use super::workspace::Workspace;
use super::{multipliers, outcome};
use crate::solver::checkpoint::{Core, Resumable, Transfer};
use crate::solver::report::Reason;
use crate::solver::stopping::{Progress, Trial};
use crate::solver::{Error, Solution, StepKind, Stop};

/// How far inside its bounds the first iterate lies, and its μ, both scaled.
const FIRST_PUSH: f64 = 1e-2;
const FIRST_LEVEL: f64 = 0.1;
/// The crossover is tried from each barrier problem with a scaled μ below this.
const CROSSOVER: f64 = 1e-8;
/// The sizes are checked after so many steps of each phase.
const SCALING_PERIOD: usize = 5;
const RESTORATION_SCALING_PERIOD: usize = 20;
/// A run is at a dead end after so many failed searches in a row at feasible points.
const FAILURES: usize = 5;
/// Restoration leaves at most so many stationary points by a probe.
const ESCAPES: usize = 20;
const LEAST_VIOLATION_STEPS: usize = 50;

enum Phase {
    Start,
    Optimality,
    Restoration(Restoration),
    /// Restoration has failed for good. It goes on in the user's units, to find the least violation.
    LeastViolation(Restoration),
    /// The point meets the first-order conditions.
    Stationary,
}

pub(super) struct Run<'a> {
    pub progress: Progress<'a>,
    work: Workspace<'a>,
    phase: Phase,
    optimality: Optimality,
    incumbent: Incumbent,
    restarts: Restarts,
    divergence: Divergence,
    /// x at the last report.
    reported: Vec<f64>,
    failures: usize,
    escapes: usize,
    /// f at the last stationary point that a probe led away from.
    escaped: f64,
    /// The outputs that were violated at the best local minimum of the violation, and its violation.
    at_fault: Vec<bool>,
    fault: f64,
}

impl<'a> Run<'a> {
    pub fn new(work: Workspace<'a>, progress: Progress<'a>, seed: u64) -> Self {
        let start = &work.at.point;
        Self {
            progress,
            phase: Phase::Start,
            optimality: Optimality::new(&work, 1.0),
            incumbent: Incumbent::new(&work),
            restarts: Restarts::new(&start.x, seed),
            divergence: Divergence::new(start.value),
            reported: start.x.clone(),
            failures: 0,
            escapes: 0,
            escaped: f64::INFINITY,
            at_fault: vec![false; work.problem.outputs()],
            fault: f64::INFINITY,
            work,
        }
    }

    /// Does the one thing that the run needs next.
    pub fn advance(&mut self) -> Result<(), Reason> {
        match self.phase {
            _ if self.work.problem.error.is_some() => Err(Reason::Stalled),
            Phase::Start => {
                self.progress.check_limits()?;
                let Workspace { problem, hessian, at, trial, scaling, .. } = &mut self.work;
                scaling.correct_guesses(problem, hessian, at, trial);
                self.begin_afresh(FIRST_PUSH);
                let n = self.work.problem.variables;
                self.work.scaling.keep_as_initial(n);
                Ok(())
            }
            Phase::Optimality => self.seek_optimality(),
            Phase::Restoration(_) => self.seek_feasibility(),
            Phase::LeastViolation(_) => self.seek_least_violation(),
            Phase::Stationary => self.conclude(),
        }
    }

    /// Begins the main phase from a point of which nothing is known.
    fn begin_afresh(&mut self, push: f64) {
        self.work.push_inside(push);
        let Workspace { problem, at, trial, scaling, .. } = &mut self.work;
        scaling.measure(problem, at, trial, true);
        self.work.start_iterate(push);
        self.begin(FIRST_LEVEL, true);
    }

    /// Begins the main phase near a solution, with this scaled μ.
    fn begin_warm(&mut self, level: f64) {
        self.work.push_inside(level);
        self.work.start_iterate(level);
        self.begin(level, false);
    }

    fn begin(&mut self, level: f64, is_cold: bool) {
        self.optimality = Optimality::new(&self.work, level * self.work.scaling.objective);
        multipliers::estimate(&mut self.work, self.optimality.barrier.mu, is_cold);
        self.divergence.forget_steps();
        (self.phase, self.failures) = (Phase::Optimality, 0);
    }

    fn seek_optimality(&mut self) -> Result<(), Reason> {
        match self.divergence.verdict(&self.work, &self.incumbent, false) {
            Some(Reason::Stalled) => return self.dead_end(),
            Some(reason) => return Err(reason),
            None => {}
        }
        let Self { work, optimality, progress, .. } = self;
        optimality.check_scaling(work, progress.iterations.is_multiple_of(SCALING_PERIOD));
        if work.scaling.is_constant && work.at.is_flat() && infeasibility(work) <= 1e-14 {
            self.phase = Phase::Stationary;
            return Ok(());
        } else if !optimality.barrier.is_last(work) {
            if optimality.is_solved(work) {
                return self.next_barrier_problem();
            }
        } else if self.is_converged() && !self.optimality.check_scaling(&mut self.work, true) {
            return self.polish(Errors::TIGHT);
        }
        self.progress.check_limits()?;
        let accepted = self.optimality.step(&mut self.work);
        self.report(StepKind::Barrier, accepted);
        if accepted.is_none() || self.optimality.needs_help() {
            return self.recover();
        }
        self.divergence.note_step(&self.work);
        self.failures = if self.optimality.is_moving() { 0 } else { self.failures };
        Ok(())
    }

    fn is_converged(&self) -> bool {
        let is_tolerated = self.progress.limits.gradient_tolerance.is_some_and(|tolerance| {
            infeasibility(&self.work) <= Errors::TIGHT.feasibility
                && gradient_norm(&self.work) <= tolerance
        });
        is_tolerated
            || self.optimality.distance.is_negligible()
                && Errors::of(&self.work).are_within(Errors::TIGHT)
    }

    fn next_barrier_problem(&mut self) -> Result<(), Reason> {
        if self.optimality.check_scaling(&mut self.work, true) {
            return Ok(());
        } else if self.optimality.barrier.level(&self.work) <= CROSSOVER
            && is_worth_trying(&self.work)
        {
            self.progress.check_limits()?;
            if self.cross_over(Errors::TIGHT) {
                return self.end_polish();
            }
        }
        self.optimality.lower_mu(&self.work);
        Ok(())
    }

    fn cross_over(&mut self, errors: Errors) -> bool {
        let last_step = cross_over(&mut self.work, errors);
        last_step.map(|size| self.divergence.note_last_step(size)).is_some()
    }

    /// Puts a point that is within `errors` on its active bounds.
    fn polish(&mut self, errors: Errors) -> Result<(), Reason> {
        if self.work.iterate.bounds.is_empty() {
            self.divergence.note_last_step(self.work.step_size());
            self.phase = Phase::Stationary;
            return Ok(());
        }
        self.progress.check_limits()?;
        let loose = Errors { optimality: Errors::ACCEPTABLE.optimality, ..errors };
        if !self.cross_over(Errors::TIGHT) && !self.cross_over(loose) {
            round_to_bounds(&mut self.work, errors);
        }
        self.end_polish()
    }

    fn end_polish(&mut self) -> Result<(), Reason> {
        self.report(StepKind::Polish, Some(Accepted::WHOLE));
        self.phase = Phase::Stationary;
        Ok(())
    }

    /// Ends the run at a first-order solution, unless a probe finds the way on.
    fn conclude(&mut self) -> Result<(), Reason> {
        // Sizes can be far off, but a violation that was once final cannot have become negligible.
        if self.work.problem.violation(&self.work.at.outputs) > 0.1 * self.fault {
            self.phase = Phase::Optimality;
            return self.dead_end();
        }
        let (value, work) = (self.work.at.point.value, &mut self.work);
        let tolerance = self.progress.limits.gradient_tolerance;
        if work.at.is_flat() {
            work.iterate.multipliers.fill(0.0);
        } else if self.divergence.is_receding(work) && tolerance.is_none() {
            return Err(Reason::Plateau);
        }
        match lower_objective(work) {
            Some(escape) if value < self.escaped - 0.1 * escape.fall => {
                self.progress.check_limits()?;
                if work.go_to(&escape.x) {
                    self.escaped = value;
                    work.rescale(true);
                    let share =
                        escape.fall / work.scaling.objective / work.problem.lower.len() as f64;
                    self.begin_warm((1e-2 * share).min(1e-3));
                    self.report(StepKind::Escape, Some(Accepted::WHOLE));
                    return Ok(());
                }
            }
            Some(escape) if escape.is_saddle => return Err(Reason::Saddle),
            _ => {}
        }
        // The point must also pass by the sizes that the functions have right here.
        work.rescale(false);
        let optimality = tolerance.map_or(Errors::ACCEPTABLE.optimality, |_| f64::INFINITY);
        if !Errors::of(work).are_within(Errors { optimality, ..Errors::ACCEPTABLE }) {
            self.progress.check_limits()?;
            self.begin_warm(1e-4);
            self.report(StepKind::Escape, Some(Accepted::WHOLE));
            return Ok(());
        }
        Err(match tolerance {
            None => Reason::Minimum,
            Some(tolerance) if gradient_norm(work) <= tolerance => Reason::GradientTolerance,
            Some(_) => Reason::TightTolerance,
        })
    }

    /// Responds to Newton directions along which no step makes progress.
    fn recover(&mut self) -> Result<(), Reason> {
        let Self { work, optimality, .. } = self;
        let errors = Errors::of(work);
        if optimality.distance.is_acceptable()
            && errors.feasibility <= Errors::ACCEPTABLE.feasibility
        {
            let is_acceptable = errors.are_within(Errors::ACCEPTABLE);
            if is_acceptable && optimality.barrier.is_last(work) {
                return self.polish(Errors::ACCEPTABLE);
            } else if is_acceptable {
                return self.next_barrier_problem();
            } else if (optimality.barrier.is_last(work)
                || optimality.barrier.level(work) <= CROSSOVER)
                && round_to_bounds(work, Errors::ACCEPTABLE)
            {
                self.phase = Phase::Stationary;
                return Ok(());
            }
        }
        if let Some(reason @ (Reason::Unbounded | Reason::Plateau)) =
            self.divergence.verdict(work, &self.incumbent, true)
        {
            return Err(reason);
        }
        let is_feasible = errors.feasibility <= Errors::TIGHT.feasibility;
        let has_residual = work.infeasibility() > 1e-10;
        self.failures += usize::from(is_feasible || !has_residual);
        if self.failures > FAILURES {
            return self.dead_end();
        } else if has_residual && (!is_feasible || self.failures == 1) {
            optimality.check_scaling(work, true);
            optimality.bar_current(work);
            self.phase = Phase::Restoration(Restoration::enter(work));
        } else {
            optimality.retry(work, self.failures);
        }
        Ok(())
    }

    fn restore(&mut self) -> Result<(Step, Restoration), Reason> {
        self.progress.check_limits()?;
        let (Phase::Restoration(restoration) | Phase::LeastViolation(restoration)) =
            &mut self.phase
        else {
            return Err(Reason::Stalled);
        };
        let (step, state) = (restoration.step(&mut self.work), *restoration);
        self.report(
            StepKind::Restore,
            if let Step::Taken(step) = step { Some(step) } else { None },
        );
        Ok((step, state))
    }

    fn seek_feasibility(&mut self) -> Result<(), Reason> {
        let (step, restoration) = self.restore()?;
        let (Self { work, optimality, .. }, is_stuck) =
            (&mut *self, matches!(step, Step::Stationary));
        let tolerances = if is_stuck { Errors::ACCEPTABLE } else { Errors::TIGHT };
        let is_due = restoration.steps.is_multiple_of(RESTORATION_SCALING_PERIOD);
        if infeasibility(work) <= tolerances.feasibility {
            optimality.filter.clear();
            self.failures += usize::from(is_stuck);
            if self.failures > FAILURES {
                return self.dead_end();
            }
        } else if work.infeasibility() > restoration.goal || !optimality.admits_current(work) {
            if is_stuck {
                return self.leave_stationary_violation(restoration.goal);
            } else if !optimality.check_scaling(work, is_due) {
                return Ok(());
            }
        }
        self.phase = Phase::Optimality;
        self.optimality.check_scaling(&mut self.work, true);
        self.optimality.resume(&mut self.work);
        Ok(())
    }

    fn leave_stationary_violation(&mut self, goal: f64) -> Result<(), Reason> {
        let work = &mut self.work;
        let escape = lower_violation(work).filter(|_| self.escapes < ESCAPES);
        if let Some(escape) = escape {
            self.progress.check_limits()?;
            if work.go_to(&escape.x) {
                self.escapes += 1;
                work.push_inside(1e-8);
                work.start_iterate(1e-8);
                self.phase = Phase::Restoration(Restoration::enter(work).aiming_at(goal));
                self.report(StepKind::Escape, Some(Accepted::WHOLE));
                return Ok(());
            }
        }
        let violation = work.problem.violation(&work.at.outputs);
        if violation < self.fault {
            let least = 1e-4 * infeasibility(work);
            self.at_fault = relative_violations(work).map(|violation| violation > least).collect();
            self.fault = violation;
        }
        let is_linear = work.hessian.matrix.values.iter().all(|entry| *entry == 0.0);
        let is_sloped = |i: usize| work.at.jacobian.row(i).any(|(_, slope)| slope != 0.0);
        if is_linear
            && (0..self.at_fault.len()).all(|i| !self.at_fault[i] || is_sloped(i))
            && !self.incumbent.is_feasible
        {
            return self.give_up();
        }
        self.dead_end()
    }

    /// Starts again on another path, if one is left.
    fn dead_end(&mut self) -> Result<(), Reason> {
        let Some(restart) = self.restarts.next(&mut self.work, &self.incumbent) else {
            return self.give_up();
        };
        self.work.rescale(true);
        // Long steps are what most often leads to a dead end.
        self.work.longest_step = 1.0;
        match restart {
            Restart::Feasible => {
                self.begin_warm(1e-3);
                self.optimality.filter.ceiling = (2.0 * self.work.infeasibility()).max(1e-2);
            }
            Restart::Plain => self.begin_afresh(FIRST_PUSH),
            Restart::FeasibilityFirst => {
                self.begin_afresh(10.0 * FIRST_PUSH);
                let goal = 1e-4 * self.work.infeasibility();
                self.optimality.filter.ceiling = (1e2 * goal).max(1e-2);
                self.phase = Phase::Restoration(Restoration::enter(&mut self.work).aiming_at(goal));
            }
        }
        Ok(())
    }

    fn is_infeasible(&self) -> bool {
        self.fault.is_finite() && !self.incumbent.is_feasible
    }

    fn give_up(&mut self) -> Result<(), Reason> {
        if !self.is_infeasible() || !self.work.go_to(&self.incumbent.x) {
            return Err(Reason::Stalled);
        }
        let work = &mut self.work;
        work.rescale(true);
        let sizes = &mut work.scaling.sizes[work.problem.variables..];
        let at_fault = sizes.iter().zip(&self.at_fault).filter(|(_, at_fault)| **at_fault);
        let common =
            at_fault.fold(self.fault.clamp(1e-150, 1e150), |most, (size, _)| size.max(most));
        sizes.fill(common);
        work.push_inside(1e-10);
        work.start_iterate(1e-10);
        self.phase = Phase::LeastViolation(Restoration::enter(work));
        Ok(())
    }

    fn seek_least_violation(&mut self) -> Result<(), Reason> {
        let (step, restoration) = self.restore()?;
        if !matches!(step, Step::Stationary) && restoration.steps < LEAST_VIOLATION_STEPS {
            return Ok(());
        }
        // Other weights have other local minima, and this one may be feasible after all.
        self.work.rescale(true);
        if infeasibility(&self.work) > Errors::TIGHT.feasibility {
            return Err(Reason::Infeasible);
        }
        self.fault = f64::INFINITY;
        self.begin_warm(1e-4);
        Ok(())
    }

    /// Ends an iteration.
    fn report(&mut self, kind: StepKind, accepted: Option<Accepted>) {
        let (work, step) = (&self.work, &mut self.reported);
        self.incumbent.consider(work, !matches!(self.phase, Phase::LeastViolation(_)));
        let (x, is_watched) = (&work.at.point.x, self.progress.observer.is_some());
        step.iter_mut().zip(x).for_each(|(before, x)| *before = x - *before);
        let trial = Trial {
            kind,
            x,
            value: work.at.point.value,
            gradient_norm: if is_watched { gradient_norm(work) } else { 0.0 },
            radius: f64::INFINITY,
            step,
            multiple: f64::from(accepted.is_some()),
            ratio: accepted.map_or(f64::NEG_INFINITY, |accepted| accepted.ratio),
            evaluations: work.problem.counts,
        };
        self.progress.record_with_violation(&trial, work.problem.violation(&work.at.outputs));
        step.copy_from_slice(x);
    }

    pub fn finish(mut self, mut reason: Reason) -> Result<Solution, Error> {
        // A limit that ends only the further tries leaves the first verdict standing.
        if self.is_infeasible() && matches!(reason, Reason::MaxIterations | Reason::MaxTime) {
            reason = Reason::Infeasible;
        }
        let (work, is_stationary) = (&mut self.work, matches!(self.phase, Phase::Stationary));
        let is_dead_end =
            !is_stationary && matches!(reason.stop(), Stop::Stalled | Stop::Infeasible);
        if is_dead_end {
            work.go_to(&self.incumbent.x);
        }
        if reason.stop().is_convergence() || reason == Reason::Infeasible {
            touch_bounds(work, reason != Reason::Infeasible);
        }
        if is_dead_end || matches!(self.phase, Phase::Restoration(_) | Phase::LeastViolation(_)) {
            work.iterate.multipliers.fill(0.0);
            work.iterate.bounds.clear();
        }
        match work.problem.error.take() {
            Some(error) => Err(error),
            None => Ok(outcome::solution(work, &reason, &self.at_fault, &self.progress)),
        }
    }
}

impl<'a> Resumable<'a> for Run<'a> {
    fn core(&mut self) -> Core<'_, 'a> {
        Core {
            point: &self.work.at.point,
            start_value: &mut self.divergence.start_value,
            progress: &mut self.progress,
            counts: &mut self.work.problem.counts,
        }
    }

    /// A file that lacks any of this, or whose limits were others, gives only its point as a start.
    fn transfer(&mut self, transfer: &mut Transfer<'_>) {
        let Self { work, optimality, restarts, .. } = self;
        let mut phase = match self.phase {
            Phase::Start | Phase::LeastViolation(_) => 0,
            Phase::Optimality => 1,
            Phase::Restoration(_) => 2,
            Phase::Stationary => 3,
        };
        transfer.count("ip.phase", &mut phase);
        let (mut iterate, mut scaling) = (work.iterate.clone(), work.scaling.clone());
        let has_sizes = phase > 0 && scaling.transfer(transfer);
        let has_iterate = iterate.transfer(&work.problem, transfer)
            && iterate.primal.starts_with(&work.at.point.x);
        optimality.transfer(transfer);
        restarts.transfer(work, transfer);
        self.divergence.transfer(transfer);
        if !transfer.is_load() || !has_sizes || !(has_iterate || phase == 3) {
            return;
        }
        std::mem::swap(&mut work.iterate, &mut iterate);
        std::mem::swap(&mut work.scaling, &mut scaling);
        if phase == 3 {
            work.iterate.bounds.clear();
        }
        match phase {
            1 => self.phase = Phase::Optimality,
            2 => self.phase = Phase::Restoration(Restoration::enter(work)),
            _ if Errors::of(work).are_within(Errors::ACCEPTABLE) => self.phase = Phase::Stationary,
            _ => (work.iterate, work.scaling) = (iterate, scaling),
        }
    }
}
