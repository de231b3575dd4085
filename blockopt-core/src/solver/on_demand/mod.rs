//! The default solver: secant steps, and Hessian samples when they pay.

mod accuracy;
mod doubts;
mod far;
mod model;
mod pairs;
mod probe;
mod resume;
mod schedule;
mod search;
mod state;
mod steps;
mod valley;
mod verdict;

use rand::SeedableRng;

use super::bounds::Bounds;
use super::checkpoint::Checkpoint;
use super::evaluator::{Evaluator, Point};
use super::hessian::{Block, Generator, Sampler, Site, Units};
use super::stopping::{Limits, Progress, has_run_away};
use super::watch::Observer;
use super::{Error, Solution, Solver, Stop, validate};
use crate::linalg::{mask, norm};
use crate::{Cost, Objective};
use accuracy::Rounding;
use model::Model;
use pairs::Pairs;
use schedule::{Demands, Prices, Schedule};
use state::{History, State};
use verdict::Claim;

const DEFAULT_LANES: usize = 8;
/// So many samples in a row that lower neither f nor ‖g‖ end the run.
const MAX_IDLE_SAMPLES: usize = 4;
/// So many rejections in a row shrink the radius by at least 30 orders of magnitude.
const MAX_REJECTIONS: usize = 40;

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
    let stop = checkpoint.drive(&mut run, Run::advance)?;
    Ok(run.finish(stop))
}

struct Run<'a> {
    state: State,
    progress: Progress<'a>,
    evaluator: Evaluator<'a>,
    bounds: Bounds<'a>,
    cost: Cost,
    prices: Prices,
    block: Block,
    model: Model,
    /// Whether the model was sampled at the current point.
    sampled_here: bool,
    /// The sampled steps that have failed at the current point.
    rejections: usize,
    /// The steps taken from points that were already within the tolerance.
    closer_looks: usize,
    /// How often the run has forgotten a path from far away.
    fresh_starts: usize,
    /// The variables that the bounds hold at the current point, and ‖g‖ over the others.
    held: Vec<bool>,
    gradient_norm: f64,
    rounding: Rounding,
    trial: Point,
    step: Vec<f64>,
    spare: Vec<f64>,
}

impl<'a> Run<'a> {
    fn start(
        solver: &'a Solver,
        objective: &'a dyn Objective,
        x: &[f64],
        resumes: bool,
    ) -> Result<Self, Error> {
        let n = x.len();
        let progress = Progress::start(Limits {
            gradient_tolerance: solver.gradient_tolerance,
            max_iterations: solver.max_iterations.unwrap_or(20_000 + 10 * n),
            max_time: solver.max_time,
        });
        let bounds =
            solver.bounds.as_ref().map_or_else(Bounds::default, |(l, u)| Bounds::new(l, u));
        let mut point = Point::at(x);
        bounds.project(&mut point.x);
        let cost = objective.cost(&point.x).filter(Cost::is_sensible).unwrap_or(Cost::assumed(n));
        let mut random = Generator::seed_from_u64(solver.seed);
        let sampler = Sampler::choose(solver.sampling, objective, &point.x, cost, &mut random)?;
        let prices = Prices::default();
        let mut run = Self {
            progress,
            evaluator: Evaluator::new(objective, &point.x),
            bounds,
            cost,
            prices,
            block: Block::new(x, solver.lanes.unwrap_or(DEFAULT_LANES), cost.gad.is_some()),
            model: Model::new(sampler, n),
            sampled_here: false,
            rejections: 0,
            closer_looks: 0,
            fresh_starts: 0,
            held: vec![false; bounds.mask_length()],
            gradient_norm: f64::NAN,
            rounding: Rounding::default(),
            trial: point.clone(),
            step: vec![0.0; n],
            spare: vec![0.0; n],
            state: State {
                radius: f64::INFINITY,
                pairs: Pairs::new(n, pair_capacity(cost, n)),
                schedule: Schedule::new(prices),
                random,
                units: Units::new(&point.x),
                history: History::new(),
                point,
            },
        };
        run.reprice();
        run.state.schedule = Schedule::new(run.prices);
        let sample = std::mem::take(&mut run.state.schedule.urgent);
        run.arrive(false, sample && !resumes);
        validate::first_evaluation(objective, &run.trial)?;
        run.state.history.start_value = run.trial.value;
        run.adopt_trial();
        Ok(run)
    }

    /// Does the one thing that the run needs next.
    fn advance(&mut self) -> Result<(), Stop> {
        if has_run_away(self.state.point.value, self.state.history.start_value)
            || self.has_outgrown_rounding()
        {
            return Err(Stop::Unbounded);
        }
        if let Some(claim) = self.claim() {
            return self.examine(claim);
        }
        self.progress.check_limits()?;
        if self.sampled_here {
            self.sampled_step();
        } else if self.state.schedule.is_due(self.prices, 0) {
            self.sample_here();
        } else {
            self.secant_step();
        }
        Ok(())
    }

    /// Why the run might end here.
    fn claim(&self) -> Option<Claim> {
        let tolerance = self.progress.limits.gradient_tolerance;
        if self.gradient_norm == 0.0 {
            Some(Claim::Settled)
        } else if tolerance.is_some_and(|tolerance| self.gradient_norm <= tolerance) {
            Some(Claim::WithinTolerance)
        } else if self.rejections >= MAX_REJECTIONS
            || self.state.history.idle_samples >= MAX_IDLE_SAMPLES
        {
            Some(Claim::Stuck)
        } else if self.sampled_here
            && self.rejections == 0
            && self.is_negligible(&self.model.newton)
        {
            Some(Claim::Settled)
        } else {
            None
        }
    }

    /// Completes the trial point with its gradient, which a sample brings for free.
    fn arrive(&mut self, has_gradient: bool, sample: bool) {
        let mut site = Site {
            evaluator: &mut self.evaluator,
            block: &mut self.block,
            bounds: self.bounds,
            point: &mut self.trial,
            evaluated: has_gradient,
            units: &mut self.state.units,
        };
        let random = &mut self.state.random;
        self.sampled_here =
            sample && self.model.sample(&mut site, &mut self.held, &self.step, random);
        site.evaluate();
        if sample {
            self.reprice();
        }
    }

    /// Makes the trial point, which is finite, the current one.
    fn adopt_trial(&mut self) {
        std::mem::swap(&mut self.state.point, &mut self.trial);
        self.rejections = 0;
        self.state.units.note_point(&self.state.point.x);
        self.bounds.find_held(&self.state.point, &mut self.held);
        self.gradient_norm = if self.bounds.are_absent() {
            norm(&self.state.point.gradient)
        } else {
            self.spare.copy_from_slice(&self.state.point.gradient);
            mask(&mut self.spare, &self.held);
            norm(&self.spare)
        };
        if self.sampled_here {
            self.learn_from_sample();
        }
    }

    fn sample_here(&mut self) {
        self.trial.copy_from(&self.state.point);
        let price = self.prices.sample;
        self.arrive(true, true);
        self.adopt_trial();
        // A pattern that proved wrong is no setback, and the next sample has another price.
        if !self.sampled_here && self.prices.sample == price {
            self.state.history.idle_samples += 1;
        }
    }

    fn learn_from_sample(&mut self) {
        let State { point, schedule, history, pairs, .. } = &mut self.state;
        schedule.note_sample(self.gradient_norm);
        history.note_sample(point.value, self.gradient_norm);
        if self.model.is_whole {
            pairs.clear();
        }
        self.estimate_rounding();
    }

    fn reprice(&mut self) {
        let (directions, effort) = self.model.demands(self.block.lanes);
        let demands = Demands {
            variables: self.step.len(),
            directions,
            lanes: self.block.lanes,
            exact: self.block.exact,
            effort,
            pairs: self.state.pairs.capacity(),
            has_factor: self.model.has_factor(),
        };
        self.prices = Prices::of(self.cost, &demands);
    }

    fn finish(mut self, stop: Stop) -> Solution {
        if !stop.is_convergence() {
            self.evaluator.complete_best(&mut self.trial);
        }
        Solution::new(stop, &self.state.point, &self.evaluator, &self.progress, self.bounds)
    }
}

/// More pairs save gradients, which repays their upkeep where gradients are dear.
fn pair_capacity(cost: Cost, n: usize) -> usize {
    let affordable = (cost.gradient / (32.0 * n as f64)).min(4e6 / n as f64);
    affordable.clamp(8.0, 32.0) as usize
}
