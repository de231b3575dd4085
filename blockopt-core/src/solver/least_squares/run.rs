//! The loop: damped Gauss-Newton steps, and Newton's where the residuals stay large.
//!
//! It ends a run itself only at a regular minimum. Anything else, such as a plateau, a kink or a
//! singular Hessian, is handed to the default solver, which knows how to tell these apart.

use std::cell::RefCell;

use rand::SeedableRng;

use super::cost::SumOfLosses;
use super::curvature::{Curvature, Definiteness, Factor, ONE_SWEEP, SMALL, Sample};
use super::damping::{Damping, GOOD, POOR};
use super::model::{Model, Proposal};
use super::reach::Reach;
use super::residuals::{Linearization, Residuals};
use super::termination::{Precision, Progression, has_underflowed, has_vanished};
use crate::linalg::{add_scaled, all_finite, dot, mask, scaled_norm};
use crate::solver::bounds::Bounds;
use crate::solver::checkpoint::{Checkpoint, Core, Resumable, Transfer};
use crate::solver::hessian::Generator;
use crate::solver::report::Reason;
use crate::solver::stopping::{Limits, Progress, Trial};
use crate::solver::watch::Observer;
use crate::solver::workspace::free_norm;
use crate::solver::{Error, Solution, Solver, StepKind, on_demand};

/// A step is taken if it delivers this share of what it promised.
const ACCEPTED: f64 = 1e-4;
const MOST_REJECTIONS: usize = 8;
/// A trial whose ratio is further than this from 1 is studied.
const MISS: f64 = 0.1;
/// Newton's model takes over once a step promises less than the first share of f, if it would leave
/// less than the second share of the miss.
const SLOW: f64 = 0.1;
const UNEXPLAINED: f64 = 0.2;
/// So many times a trial is bent back into its valley.
const MOST_CORRECTIONS: usize = 3;
/// If the first step would take a variable so many times further than it may, the start is poor,
/// and the run begins with this damping.
const WILD: f64 = 4.0;
const FIRST_DAMPING: f64 = 100.0;
/// A step that promises less than this share of f leaves the Hessian as it is.
const SHORT: f64 = 1e-8;
/// Curvature is judged with this damping where there may be flat directions.
const FLAT: f64 = 1e-9;
/// Up to this many variables, the default solver probes flat directions.
const MOST_PROBED: usize = 100;
/// The reason that stands for a run that is handed over.
const HANDED_OVER: Reason = Reason::Stalled;

pub(super) fn solve<'a>(
    solver: &'a Solver,
    residuals: Residuals<'a>,
    start: &[f64],
    observer: Option<Observer<'a>>,
    checkpoint: &mut Checkpoint<'_>,
) -> Result<Solution, Error> {
    let mut run = Run::start(solver, residuals, checkpoint.saved_point().unwrap_or(start))?;
    run.progress.observer = observer;
    let reason = checkpoint.drive(&mut run, Run::advance)?;
    let Run { residuals, at, progress, bounds, .. } = run;
    let mut solution =
        Solution::at(reason.clone(), &at.point, residuals.counts.get(), &progress, bounds);
    if reason == HANDED_OVER && residuals.fault.borrow().is_none() {
        let (own, cost) = (solution, SumOfLosses { residuals: &residuals, last: RefCell::new(at) });
        solution = on_demand::take_over(solver, &cost, &own, progress.shortened(), checkpoint)?;
        solution.evaluations = residuals.counts.get();
        // Where it has only confirmed the point, the orthogonal factors had more digits.
        if solution.stop == crate::Stop::Minimum
            && own.value <= solution.value * (1.0 + 4.0 * f64::EPSILON)
        {
            (solution.x, solution.value) = (own.x, own.value);
            (solution.gradient, solution.gradient_norm) = (own.gradient, own.gradient_norm);
        }
    }
    residuals.fault.take().map_or(Ok(solution), Err)
}

struct Run<'a> {
    residuals: Residuals<'a>,
    progress: Progress<'a>,
    bounds: Bounds<'a>,
    at: Linearization,
    /// The variables that a bound holds there, and ‖g‖ over the others.
    held: Vec<bool>,
    gradient_norm: f64,
    trial: Linearization,
    step: Vec<f64>,
    /// `None` if it does not fit in memory.
    model: Option<Model>,
    is_assembled: bool,
    /// Whether no step has been planned yet.
    is_fresh: bool,
    sample: Sample,
    damping: Damping,
    reach: Reach,
    progression: Progression,
    /// Whether the last trials say that the residuals' own curvature matters.
    wants_newton: bool,
    /// Whether the last step went so well that the next trial gets its Jacobian at once.
    is_hopeful: bool,
    random: Generator,
}

/// The second derivatives at the current point of a run.
macro_rules! curvature {
    ($run:ident) => {
        Curvature {
            residuals: &$run.residuals,
            at: &$run.at,
            bounds: $run.bounds,
            sizes: &$run.reach.sizes(&$run.at.point.x),
            sample: &mut $run.sample,
        }
    };
}

impl<'a> Run<'a> {
    fn start(solver: &'a Solver, residuals: Residuals<'a>, start: &[f64]) -> Result<Self, Error> {
        let progress = Progress::start(Limits::of_default_solver(solver, start.len()));
        let bounds =
            solver.bounds.as_ref().map_or_else(Bounds::default, |(l, u)| Bounds::new(l, u));
        let mut at = Linearization::at(start);
        bounds.project(&mut at.point.x);
        residuals.start(&mut at)?;
        let mut run = Self {
            residuals,
            progress,
            bounds,
            held: vec![false; bounds.mask_length()],
            gradient_norm: f64::NAN,
            trial: Linearization::at(start),
            step: vec![0.0; start.len()],
            model: Model::plan(&at),
            is_assembled: false,
            is_fresh: true,
            sample: Sample::default(),
            damping: Damping::default(),
            reach: Reach::new(&at.point.x),
            progression: Progression::new(at.point.value),
            wants_newton: false,
            is_hopeful: true,
            random: Generator::seed_from_u64(solver.seed),
            at,
        };
        run.find_held();
        Ok(run)
    }

    fn find_held(&mut self) {
        self.bounds.find_held(&self.at.point, &mut self.held);
        self.gradient_norm =
            free_norm(&self.at.point.gradient, &self.held, &mut self.trial.point.gradient);
    }

    /// Takes one step, or ends the run.
    fn advance(&mut self) -> Result<(), Reason> {
        let tolerance = self.progress.limits.gradient_tolerance;
        let is_within_tolerance =
            tolerance.is_some_and(|tolerance| self.gradient_norm <= tolerance);
        let decrement = self.solve(is_within_tolerance).ok_or(HANDED_OVER)?;
        let (model, point) = (self.model.as_mut().ok_or(HANDED_OVER)?, &self.at.point);
        let (n, is_damped) = (point.x.len(), model.damping > model.floor);
        let precision = Precision::at(&self.at, model, &self.reach, &self.progression, tolerance);
        if is_within_tolerance {
            let is_close = model.is_sparse() || precision.is_close(decrement, &self.step);
            return if is_close { self.check() } else { Err(HANDED_OVER) };
        } else if !decrement.is_finite() || self.damping.rejections > MOST_REJECTIONS {
            return self.give_up();
        } else if precision.is_final(decrement, &self.step) {
            return match (is_damped, self.damping.rejections) {
                (true, 0) => {
                    self.damping.lambda = 0.0;
                    Ok(())
                }
                (true, _) => self.give_up(),
                _ if model.forget_scale() => {
                    self.progression.forget_factor();
                    Ok(())
                }
                _ => self.check(),
            };
        }
        let noise = precision.noise;
        self.progress.check_limits()?;
        if self.progression.is_crawling(self.progress.iterations, point.value, model.is_sparse()) {
            return self.give_up();
        }
        let is_wild = |i: usize| {
            self.step[i].abs() > WILD * self.reach.allowed(i, point.x[i], self.step[i]).abs()
        };
        if n <= SMALL && std::mem::take(&mut self.is_fresh) && (0..n).any(is_wild) {
            self.damping.lambda = FIRST_DAMPING;
            return Ok(());
        }
        // The final check needs the second derivatives anyway, and with them one step finishes.
        let wants_newton =
            self.wants_newton || (n <= ONE_SWEEP && decrement <= SHORT * point.value);
        let proposal =
            model.propose(&mut curvature!(self), &self.reach, wants_newton, &mut self.step);
        self.try_step(
            proposal.ok_or(HANDED_OVER)?,
            noise,
            if is_damped { f64::INFINITY } else { decrement },
        )
    }

    /// Writes the Gauss-Newton step, and returns its decrement. `None` if there is no factor.
    fn solve(&mut self, is_last: bool) -> Option<f64> {
        let model = self.model.as_mut().filter(|_| self.residuals.fault.borrow().is_none())?;
        let (lambda, gradient) =
            (if is_last { 0.0 } else { self.damping.lambda }, &self.at.point.gradient);
        // A sparse factor is dear, and after a short step the old one does as well.
        let is_undamped = lambda.max(model.damping) <= model.floor;
        if model.is_sparse()
            && is_undamped
            && model.pinned == self.held
            && !self.wants_newton
            && self.progression.keeps_factor
        {
            let decrement = model.step(gradient, &mut self.step);
            if self.progression.has_contracted(decrement, scaled_norm(&model.scale, &self.step)) {
                return Some(decrement);
            }
        }
        if !std::mem::replace(&mut self.is_assembled, true) {
            model.assemble(&self.at)?;
            self.reach.note_columns(&model.norms);
        }
        model.factor(&self.at, lambda, &self.held)?;
        let is_lost = self.is_fresh && has_underflowed(self.residuals.function, &self.at, model);
        (!is_lost).then(|| model.step(gradient, &mut self.step))
    }

    /// `decrement` is that of the undamped step, if it is known.
    fn try_step(&mut self, proposal: Proposal, noise: f64, decrement: f64) -> Result<(), Reason> {
        let (value, promised) = (self.at.point.value, proposal.decrease);
        let ratio_of = |trial: f64| match trial.is_finite() {
            // Values cannot judge such a step. The next decrement will.
            true if promised <= noise && trial <= value + noise => 1.0,
            true => (value - trial) / promised,
            false => f64::NEG_INFINITY,
        };
        let (mut ratio, mut is_linearized, mut is_corrected) = (f64::NEG_INFINITY, false, false);
        if promised > 0.0 && self.place(1.0) {
            is_linearized = self.is_hopeful && self.linearize_trial();
            if !self.is_hopeful {
                self.trial.point.value =
                    self.residuals.value(&self.trial.point.x, &mut self.trial.outputs);
            }
            ratio = ratio_of(self.trial.point.value);
        }
        if ratio.is_finite() && (ratio - 1.0).abs() > MISS {
            is_corrected = self.study_miss(proposal, ratio);
            ratio = ratio_of(self.trial.point.value);
        }
        let is_accepted =
            ratio > ACCEPTED && (is_linearized && !is_corrected || self.linearize_trial());
        ratio = if is_accepted || ratio <= ACCEPTED { ratio } else { f64::NEG_INFINITY };
        let radius =
            self.model.as_ref().map_or(f64::NAN, |model| scaled_norm(&model.scale, &self.step));
        self.is_hopeful = ratio > GOOD && !is_corrected;
        self.damping.note(ratio, is_accepted, proposal.curvature);
        self.progression.forget_factor();
        if is_accepted {
            self.sample.is_current &= promised <= SHORT * value;
            self.progression.note_step(promised / value, ratio, [decrement, radius]);
            self.reach.note_step(&self.trial.point.x, ratio);
            self.adopt_trial();
        }
        let kind = if proposal.is_newton { StepKind::Sampled } else { StepKind::GaussNewton };
        self.report(kind, is_accepted, ratio, radius);
        Ok(())
    }

    /// Puts the trial so many steps away. Returns whether that is another point, and finite.
    fn place(&mut self, length: f64) -> bool {
        self.bounds.place(&self.at.point.x, length, &self.step, &mut self.trial.point.x);
        all_finite(&self.trial.point.x) && self.trial.point.x != self.at.point.x
    }

    fn linearize_trial(&mut self) -> bool {
        // What the function knows of its structure goes to the Jacobian that it is to fill.
        self.trial.jacobian.take_plan(&mut self.at.jacobian);
        self.residuals.linearize(&mut self.trial)
    }

    fn adopt_trial(&mut self) {
        std::mem::swap(&mut self.at, &mut self.trial);
        self.is_assembled = false;
        self.find_held();
    }

    /// Finds out why a trial missed its promise, from how far its residuals are from the linear ones.
    ///
    /// If the large residuals are the cause, Newton's model takes over, as in NL2SOL (Dennis, Gay and
    /// Welsch, 1981). If a valley has turned, the trial is bent back into it, which is the geodesic
    /// acceleration of Transtrum and Sethna (arXiv 1201.5885). Returns whether the trial has moved.
    fn study_miss(&mut self, proposal: Proposal, ratio: f64) -> bool {
        let Some(model) = &mut self.model else { return false };
        let Self { at, trial, step, .. } = self;
        let (value, promised) = (at.point.value, proposal.decrease);
        let mut linear = vec![0.0; at.outputs.len()];
        at.jacobian.times(step, &mut linear);
        let departure = |outputs: &[f64]| {
            let weights = at.weights.iter().map(|weight| weight[0]).chain(std::iter::repeat(1.0));
            let changes = outputs
                .iter()
                .zip(&at.outputs)
                .zip(weights)
                .map(|((to, from), root)| root * (to - from));
            Vec::from_iter(changes.zip(&linear).map(|(change, linear)| change - linear))
        };
        let mut miss = departure(&trial.outputs);
        let beyond_newton = (dot(&linear, &miss) + 0.5 * dot(&miss, &miss)).abs();
        let is_slow = promised < SLOW * value;
        self.wants_newton = is_slow
            && (proposal.is_newton && ratio > POOR
                || beyond_newton < UNEXPLAINED * (ratio - 1.0).abs() * promised);
        let (length, mut is_corrected) = (scaled_norm(&model.scale, step), false);
        let (mut bend, mut x, mut outputs) =
            (vec![0.0; step.len()], at.point.x.clone(), Vec::new());
        for _ in 0..MOST_CORRECTIONS {
            let before = trial.point.value;
            if value - before > GOOD * promised {
                break;
            }
            let mut pull = vec![0.0; step.len()];
            at.jacobian.transpose_times(&miss, &mut pull);
            mask(&mut pull, &model.pinned);
            let mut correction = pull.clone();
            model.normal().solve(&mut correction);
            add_scaled(&mut bend, -1.0, &correction);
            // What the trial's residuals would lose if they were linear from there.
            let gain = 0.5 * dot(&pull, &correction);
            let is_worth = gain > 0.5 * (before - value + promised)
                && scaled_norm(&model.scale, &bend) <= 0.5 * length;
            let mut bent = bend.clone();
            add_scaled(&mut bent, 1.0, step);
            self.bounds.place(&at.point.x, 1.0, &bent, &mut x);
            if !is_worth || !all_finite(&x) {
                break;
            }
            let after = self.residuals.value(&x, &mut outputs);
            if after.is_nan() || after >= before {
                break;
            }
            std::mem::swap(&mut trial.outputs, &mut outputs);
            trial.point.x.copy_from_slice(&x);
            (trial.point.value, is_corrected, miss) = (after, true, departure(&trial.outputs));
        }
        if is_corrected {
            crate::linalg::combine(step, &trial.point.x, &at.point.x, |_, to, from| to - from);
        }
        is_corrected
    }

    /// Steps no longer help. That is the end if the undamped one promises next to nothing.
    fn give_up(&mut self) -> Result<(), Reason> {
        let model = self.model.as_mut().ok_or(HANDED_OVER)?;
        model.assemble(&self.at).ok_or(HANDED_OVER)?;
        model.forget_scale();
        model.factor(&self.at, 0.0, &self.held).ok_or(HANDED_OVER)?;
        let decrement = model.step(&self.at.point.gradient, &mut self.step);
        let precision = Precision::at(&self.at, model, &self.reach, &self.progression, None);
        if precision.is_plausibly_noise(decrement) { self.check() } else { Err(HANDED_OVER) }
    }

    /// Ends the run at a stationary point, unless it is a saddle or in doubt.
    fn check(&mut self) -> Result<(), Reason> {
        let (model, n) = (self.model.as_mut().ok_or(HANDED_OVER)?, self.step.len());
        let reason = match self.progress.limits.gradient_tolerance {
            Some(tolerance) if self.gradient_norm <= tolerance => Reason::GradientTolerance,
            Some(_) => Reason::TightTolerance,
            None => Reason::Minimum,
        };
        // No cost is below zero.
        if Precision::at(&self.at, model, &self.reach, &self.progression, None).is_zero() {
            return Err(reason);
        }
        let has_full_rank = model.normal().has_full_rank();
        let mut definiteness = Definiteness::Unknown;
        for allows_flats in [false, true] {
            if allows_flats {
                model.forget_scale();
                model.factor(&self.at, FLAT, &self.held).ok_or(HANDED_OVER)?;
            } else if has_full_rank == Some(false) {
                continue;
            }
            let damping = Vec::from_iter(model.scale.iter().map(|d| model.damping.sqrt() * d));
            let factor = Factor {
                normal: model.normal(),
                pinned: &self.held,
                damping: &damping,
                allows_flats,
            };
            definiteness = curvature!(self).search(factor, &mut self.random);
            if !matches!(definiteness, Definiteness::Unknown) {
                break;
            }
        }
        match definiteness {
            Definiteness::Positive => {}
            Definiteness::Doubtful(direction) => return self.escape(direction),
            Definiteness::Unknown => return Err(HANDED_OVER),
        }
        let is_flat = has_full_rank == Some(false) && n <= MOST_PROBED;
        Err(if is_flat || has_vanished(&self.at, model, &self.held) { HANDED_OVER } else { reason })
    }

    /// Leaves a saddle along `direction`, if the cost is lower there.
    fn escape(&mut self, direction: Vec<f64>) -> Result<(), Reason> {
        self.progress.check_limits()?;
        self.step = direction;
        let (value, sizes) = (self.at.point.value, self.reach.sizes(&self.at.point.x));
        let longest =
            (2.0 * value).sqrt().min(1.0 / crate::linalg::largest_ratio(&self.step, &sizes));
        for length in (0..8).flat_map(|k| [1.0, -1.0].map(|side| side * longest / 4f64.powi(k))) {
            let is_lower = self.place(length)
                && self.residuals.value(&self.trial.point.x, &mut self.trial.outputs)
                    < (1.0 - SHORT) * value;
            if is_lower && self.linearize_trial() {
                self.step.iter_mut().for_each(|entry| *entry *= length);
                (self.sample.is_current, self.is_hopeful) = (false, false);
                self.progression.note_step(1.0, 0.0, [f64::INFINITY; 2]);
                self.reach.note_step(&self.trial.point.x, 0.0);
                self.damping = Damping::default();
                self.adopt_trial();
                self.report(StepKind::Probe, true, 1.0, f64::INFINITY);
                return Ok(());
            }
        }
        Err(HANDED_OVER)
    }

    fn report(&mut self, kind: StepKind, is_accepted: bool, ratio: f64, radius: f64) {
        self.progress.record(&Trial {
            kind,
            x: &self.at.point.x,
            value: self.at.point.value,
            gradient_norm: self.gradient_norm,
            radius,
            step: &self.step,
            multiple: f64::from(is_accepted),
            ratio,
            evaluations: self.residuals.counts.get(),
        });
    }
}

impl<'a> Resumable<'a> for Run<'a> {
    fn core(&mut self) -> Core<'_, 'a> {
        Core {
            point: &self.at.point,
            start_value: &mut self.progression.start_value,
            progress: &mut self.progress,
            counts: self.residuals.counts.get_mut(),
        }
    }

    fn transfer(&mut self, transfer: &mut Transfer<'_>) {
        self.is_fresh &= self.progress.iterations == 0;
        self.damping.transfer(transfer);
        self.reach.transfer(transfer);
        transfer.flag("newton steps", &mut self.wants_newton);
    }
}
