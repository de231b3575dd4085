//! The default solver: secant steps, and Hessian samples when they pay.
//!
//! This file is only the loop. Each decision belongs to one of the parts of [`Run`].

mod curvature;
mod proposals;
mod schedule;

use rand::SeedableRng;

use super::bounds::Bounds;
use super::checkpoint::{Checkpoint, Core, Resumable, Transfer};
use super::evaluator::Evaluator;
use super::globalization::{
    Accepted, Corrector, LineSearch, Metric, Pattern, Request, Signs, StepLimit, TrustRadius,
};
use super::hessian::{Generator, Sampler, Units};
use super::model::{Definiteness, Model};
use super::noise::Noise;
use super::report::Reason;
use super::stopping::{Limits, Progress, Trial};
use super::termination::{FinalCheck, Monitor, Outcome, Trigger, verdict};
use super::watch::Observer;
use super::workspace::{Iterate, Workspace, free_norm};
use super::{Error, Solution, Solver, StepKind, validate};
use crate::linalg::scaled_norm;
use crate::{Cost, Objective};
use curvature::Curvature;
use proposals::Proposer;
use schedule::Schedule;

const DEFAULT_LANES: usize = 8;
// The trials of one search. A failed step on the boundary is soon better solved again than shortened.
const SECANT_TRIALS: usize = 12;
const NEWTON_TRIALS: usize = 3;
// A step is extended if a parabola puts the minimum beyond this many times its length. A Newton
// step on a quartic gives 1.25.
const EXTEND_SECANT: f64 = 8.0;
const EXTEND_NEWTON: f64 = 1.2;

pub(super) fn minimize<'a>(
    solver: &'a Solver,
    objective: &'a dyn Objective,
    start: &[f64],
    observer: Option<Observer<'a>>,
    checkpoint: &mut Checkpoint<'_>,
) -> Result<Solution, Error> {
    let saved = checkpoint.saved_point();
    let mut run = Run::start(solver, objective, saved.unwrap_or(start), saved.is_some())?;
    run.progress.observer = observer;
    run.finish(checkpoint)
}

/// Goes on from where another method has `ended`, within what is left of its limits.
pub(super) fn take_over<'a>(
    solver: &'a Solver,
    objective: &'a dyn Objective,
    ended: &Solution,
    progress: Progress<'a>,
    checkpoint: &mut Checkpoint<'_>,
) -> Result<Solution, Error> {
    let mut run = Run { progress, ..Run::start(solver, objective, &ended.x, false)? };
    let counts = run.work.evaluator.counts_mut();
    counts.value += ended.evaluations.value;
    counts.gradient += ended.evaluations.gradient;
    counts.gad += ended.evaluations.gad;
    run.finish(checkpoint)
}

struct Run<'a> {
    at: Iterate,
    work: Workspace<'a>,
    progress: Progress<'a>,
    units: Units,
    curvature: Curvature,
    schedule: Schedule,
    radius: TrustRadius,
    limit: StepLimit,
    signs: Signs,
    corrector: Corrector,
    pattern: Pattern,
    noise: Noise,
    monitor: Monitor,
}

impl<'a> Run<'a> {
    fn start(
        solver: &'a Solver,
        objective: &'a dyn Objective,
        start: &[f64],
        resumes: bool,
    ) -> Result<Self, Error> {
        let n = start.len();
        let progress = Progress::start(Limits::of_default_solver(solver, n));
        let bounds =
            solver.bounds.as_ref().map_or_else(Bounds::default, |(l, u)| Bounds::new(l, u));
        let mut at = Iterate::at(start, bounds);
        bounds.project(&mut at.point.x);
        let x = &at.point.x;
        let cost = objective.cost(x).filter(Cost::is_sensible).unwrap_or(Cost::assumed(n));
        let mut random = Generator::seed_from_u64(solver.seed);
        let sampler = Sampler::choose(solver.sampling, objective, x, cost, &mut random)?;
        let lanes = solver.lanes.unwrap_or(DEFAULT_LANES);
        let mut curvature = Curvature::new(x, sampler, lanes, cost, random);
        let mut run = Self {
            work: Workspace::new(Evaluator::new(objective, x), bounds, x),
            progress,
            units: Units::new(x),
            schedule: Schedule::new(curvature.prices()),
            curvature,
            radius: TrustRadius::UNSET,
            limit: StepLimit::FIRST,
            signs: Signs::new(&at.point),
            corrector: Corrector::new(n),
            pattern: Pattern::new(n),
            noise: Noise::default(),
            monitor: Monitor::new(solver.gradient_tolerance),
            at,
        };
        let sample = std::mem::take(&mut run.schedule.urgent);
        run.complete_trial(false, sample && !resumes);
        validate::first_evaluation(objective, &run.work.trial)?;
        if !resumes {
            validate::same_value(&mut run.work.evaluator, &run.work.trial, bounds)?;
        }
        run.signs = Signs::new(&run.work.trial);
        run.monitor.start_value = run.work.trial.value;
        run.adopt_trial();
        Ok(run)
    }

    fn finish(mut self, checkpoint: &mut Checkpoint<'_>) -> Result<Solution, Error> {
        let reason = checkpoint.drive(&mut self, Self::advance)?;
        let Self { at, mut work, progress, .. } = self;
        if !reason.stop().is_convergence() {
            work.evaluator.complete_best(&mut work.trial);
        }
        Ok(Solution::new(reason, &at.point, &work.evaluator, &progress, work.bounds))
    }

    /// Does the one thing that the run needs next.
    fn advance(&mut self) -> Result<(), Reason> {
        let Curvature { model, is_current, .. } = &self.curvature;
        if self.monitor.is_unbounded(&self.at.point, model, &self.units, &self.noise) {
            return Err(Reason::Unbounded);
        }
        let newton = is_current.then_some(&model.newton[..]);
        if let Some(trigger) = self.monitor.trigger(&self.at, newton, &self.radius, &self.noise) {
            return self.check(trigger);
        }
        self.progress.check_limits()?;
        if self.curvature.is_current {
            if !self.pattern_move() {
                self.sampled_step();
            }
        } else if self.schedule.is_due(0) {
            self.sample_here();
        } else {
            self.secant_step();
        }
        Ok(())
    }

    fn secant_step(&mut self) {
        let Self { work, at, units, signs, curvature, monitor, noise, .. } = self;
        let is_negligible = |step: &[f64]| monitor.is_negligible(&at.point, step, noise);
        let proposer = Proposer { work, at, units, limit: self.limit, signs };
        let Some(proposal) = proposer.secant(curvature, is_negligible) else {
            self.schedule.urgent = true;
            return;
        };
        let converges = self.schedule.note_promise(-proposal.slope);
        let sample_next = self.schedule.is_due(1) && !converges;
        let request = Request {
            proposal,
            with_gradient: !sample_next,
            max_trials: SECANT_TRIALS,
            extend_beyond: EXTEND_SECANT,
            noise: self.noise_bound(),
        };
        let Ok(accepted) = self.search().run(request) else {
            self.schedule.urgent = true;
            return self.report(StepKind::Secant, None);
        };
        self.radius.note_secant(accepted.length * self.step_length());
        let is_poor = accepted.length < 0.1 && self.curvature.model.has_factor();
        self.schedule.note_secant_step(converges, is_poor);
        self.take(StepKind::Secant, accepted, sample_next);
    }

    fn sampled_step(&mut self) {
        let Self { work, at, units, signs, .. } = self;
        let proposer = Proposer { work, at, units, limit: self.limit, signs };
        let Some(proposal) = proposer.sampled(&mut self.curvature.model, &mut self.radius) else {
            return self.radius.reject(0.0);
        };
        self.schedule.note_promise(-proposal.slope);
        let request = Request {
            proposal,
            with_gradient: true,
            max_trials: NEWTON_TRIALS - usize::from(proposal.on_boundary),
            extend_beyond: if proposal.on_boundary { f64::INFINITY } else { EXTEND_NEWTON },
            noise: self.noise_bound(),
        };
        match self.search().run(request) {
            Ok(accepted) => {
                self.radius.note_sampled(accepted, self.step_length());
                self.curvature.model.damp_base();
                self.take(StepKind::Sampled, accepted, false);
            }
            Err(shorter) => {
                self.radius.reject(shorter * self.step_length());
                self.report(StepKind::Sampled, None);
                self.suspect_noise();
            }
        }
    }

    /// Returns whether a pattern move was tried.
    fn pattern_move(&mut self) -> bool {
        let (x, step) = (&self.at.point.x, &mut self.work.step);
        let decrease = self.pattern.propose(step).filter(|_| self.curvature.model.has_factor());
        let Some(decrease) = decrease else { return false };
        let share = self.limit.multiple(step, &self.units).min(1.0);
        step.iter_mut().for_each(|step| *step *= share);
        self.pattern.dismiss();
        if share * decrease <= self.noise_bound()
            || self.signs.cut(&mut self.work, x, &self.units)
            || self.signs.share(&mut self.work, x, &self.units, false) < 1.0
        {
            return false;
        }
        match self.search().follow_valley(share * decrease) {
            Some(accepted) => {
                self.radius.note_secant(self.step_length());
                self.take(StepKind::Secant, accepted, true);
            }
            None => self.report(StepKind::Secant, None),
        }
        true
    }

    /// A Newton step that fails for all its small promise may have met noise. If so, slopes can
    /// judge it in place of values.
    fn suspect_noise(&mut self) {
        let (model, point) = (&self.curvature.model, &self.at.point);
        let decrease = model.decrement(&point.gradient);
        if model.definiteness != Definiteness::Indefinite
            && decrease > self.noise_bound()
            && self.noise.could_hide(decrease, point.value)
        {
            self.noise.measure(&mut self.work, &self.at, model.terms(&point.x), decrease);
            if decrease <= self.noise_bound() {
                self.radius = TrustRadius::UNSET;
            }
        }
    }

    fn search(&mut self) -> LineSearch<'_, 'a> {
        let corrects = self.curvature.model.has_factor();
        let metric: &mut dyn Metric = &mut self.curvature.model;
        LineSearch {
            work: &mut self.work,
            from: &self.at,
            limit: self.limit,
            signs: &self.signs,
            units: &self.units,
            corrector: corrects.then_some((&mut self.corrector, metric)),
        }
    }

    /// Moves to the trial point, unless its gradient turns out not to be finite.
    fn take(&mut self, kind: StepKind, accepted: Accepted, sample: bool) {
        self.complete_trial(accepted.has_gradient, sample);
        self.work.aim_at_trial(&self.at.point);
        if !self.work.trial.is_finite() {
            self.radius.set(0.25 * self.step_length().min(self.radius.length));
            self.schedule.urgent = true;
            self.work.bounds.find_held(&self.at.point, &mut self.at.held);
            return self.report(kind, None);
        }
        let Workspace { trial, step, .. } = &self.work;
        self.curvature.note_step(&self.at, trial, step);
        if self.curvature.model.samples > 0 {
            self.limit.note_step(&self.at.point, trial, step, &self.units);
        }
        self.adopt_trial();
        // The factor has turned with the valley.
        self.schedule.urgent |= accepted.corrected && !self.curvature.is_current;
        self.report(kind, Some(accepted.ratio));
    }

    /// Gives the trial its gradient, and a sample if one is wanted.
    fn complete_trial(&mut self, has_gradient: bool, sample: bool) {
        self.curvature.is_current = false;
        if sample {
            self.curvature.sample(&mut self.work, has_gradient, &mut self.units, &mut self.at.held);
            self.schedule.prices = self.curvature.prices();
        } else if !has_gradient {
            self.work.gradient();
        }
    }

    fn adopt_trial(&mut self) {
        self.at.adopt(&mut self.work);
        self.radius.rejections = 0;
        self.limit.note_growth(self.units.note_point(&self.at.point.x));
        if self.curvature.is_current {
            let fall = self.monitor.start_value - self.at.point.value;
            self.noise.note_sample(&self.curvature.model, &self.at.point, &self.units, fall);
            self.pattern.note_sample(&self.at.point, &self.curvature.model.scale);
            self.schedule.note_sample(self.at.gradient_norm);
            self.monitor.note_sample(&self.at, &self.units, &self.noise);
        }
    }

    fn sample_here(&mut self) {
        self.work.trial.copy_from(&self.at.point);
        let (price, limit) = (self.schedule.prices.sample, self.limit);
        self.complete_trial(true, true);
        self.adopt_trial();
        self.limit = limit;
        // A pattern that proved wrong is no setback, and the next sample has another price.
        if !self.curvature.is_current && self.schedule.prices.sample == price {
            self.monitor.note_failed_sample();
        }
    }

    /// Ends the run, unless the final check finds a way on.
    fn check(&mut self, trigger: Trigger) -> Result<(), Reason> {
        self.update_model(trigger)?;
        let may_step = self.curvature.is_current && self.progress.check_limits().is_ok();
        let outcome = FinalCheck {
            noise_bound: self.noise_bound(),
            work: &mut self.work,
            at: &self.at,
            model: &mut self.curvature.model,
            random: &mut self.curvature.random,
            units: &self.units,
            corrector: &mut self.corrector,
            noise: &mut self.noise,
            monitor: &mut self.monitor,
        }
        .run(trigger, may_step);
        match outcome {
            Outcome::Continue => {}
            Outcome::Step => self.sampled_step(),
            Outcome::Lower(length) => self.escape(length)?,
            Outcome::Rescale { sizes } => self.rescale(sizes)?,
            Outcome::End(evidence) => {
                let reason = verdict(evidence);
                if reason == Reason::Minimum {
                    self.polish();
                }
                return Err(reason);
            }
        }
        Ok(())
    }

    /// Makes the model describe the current point. Under a tolerance a short search for negative
    /// curvature stands in for a sample that would add much to the price of the run.
    fn update_model(&mut self, trigger: Trigger) -> Result<(), Reason> {
        let Curvature { model, is_current, .. } = &mut self.curvature;
        if *is_current && model.is_whole {
            *is_current = model.release_pins(&self.at.point, &self.at.held).is_some();
        }
        let prices = self.schedule.prices;
        if !self.curvature.is_current
            && trigger == Trigger::Tolerance
            && self.curvature.directions() > 2 * Model::SEARCH_DIRECTIONS
            && 8.0 * prices.sample > self.progress.iterations as f64 * prices.secant
            && self.curvature.search(&mut self.work, &mut self.at, &mut self.units)
        {
            return Ok(());
        }
        // A wrong pattern is replaced at most four times in a row.
        for _ in 0..5 {
            if !self.curvature.is_current {
                self.sample_here();
            }
        }
        if self.curvature.is_current { Ok(()) } else { Err(Reason::NoHessian) }
    }

    /// Follows a probe that found f lower, and samples where it leads.
    fn escape(&mut self, length: f64) -> Result<(), Reason> {
        self.progress.check_limits()?;
        self.work.step.iter_mut().for_each(|step| *step *= length);
        let accepted = self.search().extend(Accepted::WHOLE);
        let value = self.at.point.value;
        self.take(StepKind::Probe, accepted, true);
        self.radius.set(self.step_length());
        if self.at.point.value < value {
            Ok(())
        } else {
            Err(if self.work.trial.is_finite() { Reason::Erratic } else { Reason::Undefined })
        }
    }

    /// Goes on with the curvature that f has here, and perhaps the `sizes` that x has here.
    fn rescale(&mut self, sizes: bool) -> Result<(), Reason> {
        self.progress.check_limits()?;
        let (model, point) = (&mut self.curvature.model, &self.at.point);
        if sizes {
            let terms = model.terms(&point.x).max(point.value.abs());
            self.units.shrink_to(&point.x, &model.diagonal, terms);
            self.limit = StepLimit::FIRST;
        }
        self.radius = TrustRadius::UNSET;
        model.forget_scale();
        self.sample_here();
        Ok(())
    }

    /// Takes the negligible step after all, which doubles the correct digits for one gradient.
    fn polish(&mut self) {
        self.work.step.copy_from_slice(&self.curvature.model.newton);
        self.work.place(&self.at.point, 1.0);
        let improves = self.progress.check_limits().is_ok()
            && self.work.trial.x != self.at.point.x
            && self.work.gradient()
            && self.work.trial.value <= self.at.point.value + self.noise_bound()
            && free_norm(&self.work.trial.gradient, &self.at.held, &mut self.work.spare)
                < 0.5 * self.at.gradient_norm;
        if improves {
            self.take(StepKind::Sampled, Accepted { has_gradient: true, ..Accepted::WHOLE }, false);
        }
    }

    fn step_length(&self) -> f64 {
        scaled_norm(&self.curvature.model.scale, &self.work.step)
    }

    fn noise_bound(&self) -> f64 {
        self.noise.bound(self.at.point.value, self.monitor.start_value)
    }

    /// Ends an iteration, with the `ratio` of its step if that was taken.
    fn report(&mut self, kind: StepKind, ratio: Option<f64>) {
        self.progress.record(&Trial {
            kind,
            x: &self.at.point.x,
            value: self.at.point.value,
            gradient_norm: self.at.gradient_norm,
            radius: self.radius.length,
            step: &self.work.step,
            multiple: f64::from(ratio.is_some()),
            ratio: ratio.unwrap_or(f64::NEG_INFINITY),
            evaluations: self.work.evaluator.counts(),
        });
    }
}

impl<'a> Resumable<'a> for Run<'a> {
    fn core(&mut self) -> Core<'_, 'a> {
        Core {
            point: &self.at.point,
            start_value: &mut self.monitor.start_value,
            progress: &mut self.progress,
            counts: self.work.evaluator.counts_mut(),
        }
    }

    fn transfer(&mut self, transfer: &mut Transfer<'_>) {
        self.radius.transfer(transfer);
        self.schedule.transfer(transfer);
        self.monitor.transfer(transfer);
        self.noise.transfer(transfer);
        self.limit.transfer(transfer);
        self.signs.transfer(transfer);
        self.pattern.transfer(transfer);
        self.units.transfer(transfer);
        transfer.numbers("last step", &mut self.work.step);
        self.curvature.transfer(transfer, &self.at);
        if transfer.is_load() {
            self.schedule.prices = self.curvature.prices();
        }
    }
}
