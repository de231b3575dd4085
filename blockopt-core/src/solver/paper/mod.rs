//! The loop of Azzam, Henderson, Ong and Struthers, "QN Optimization with Hessian Samples".

mod settings;
mod subspace;

use super::curvature::{BlockUpdate, DenseInverse};
use super::evaluator::{Evaluator, Point};
use super::samples::{DirectionPicker, Sample};
use super::step::{TrustRegion, decrease_ratio, place_trial, rounding_noise};
use super::stopping::{Progress, has_run_away};
use super::subproblem::Prediction;
use super::{Error, Solution, Solver, Stop, memory, validate};
use crate::Objective;
use crate::linalg::{column, dot, norm};
use settings::Settings;
use subspace::Subspace;

/// So many rejections in a row shrink the radius by 60 orders of magnitude.
const MAX_REJECTIONS: usize = 100;

pub(super) fn minimize(
    solver: &Solver,
    objective: &dyn Objective,
    start: &[f64],
) -> Result<Solution, Error> {
    memory::check_dense_matrix_fits(start.len())?;
    let mut run = Run::start(Settings::of(solver), objective, start)?;
    let stop = run.iterate();
    Ok(Solution::new(stop, &run.current, &run.evaluator, &run.progress))
}

/// What the gradient and the sample say of the current point.
#[derive(Clone, Copy, PartialEq)]
enum Terrain {
    Slope,
    Saddle,
    Minimum,
}

struct Run<'a> {
    settings: Settings,
    progress: Progress,
    evaluator: Evaluator<'a>,
    picker: DirectionPicker,
    sample: Sample,
    update: BlockUpdate,
    h: DenseInverse,
    subspace: Subspace,
    region: TrustRegion,
    current: Point,
    terrain: Terrain,
    trial: Point,
    step: Vec<f64>,
    gradient_change: Vec<f64>,
    rejections: usize,
    start_value: f64,
    /// f when H was last built from nothing.
    restart_value: f64,
}

impl<'a> Run<'a> {
    fn start(settings: Settings, objective: &'a dyn Objective, x: &[f64]) -> Result<Self, Error> {
        let n = x.len();
        let progress = Progress::start(settings.limits);
        let mut evaluator = Evaluator::new(objective, x);
        let mut sample = Sample::new(n, settings.lanes);
        let picker = DirectionPicker::new(n, sample.width(), settings.seed);
        let mut current = Point::at(x);
        sample.take(&mut evaluator, &mut current, picker.current());
        validate::first_evaluation(&current)?;
        let mut run = Self {
            progress,
            evaluator,
            picker,
            sample,
            update: BlockUpdate::new(settings.update, settings.cutoff),
            h: DenseInverse::zeros(n),
            subspace: Subspace::new(settings.subproblem, settings.cutoff),
            region: TrustRegion::new(settings.max_radius),
            terrain: Terrain::Slope,
            trial: Point::at(x),
            step: vec![0.0; n],
            gradient_change: vec![0.0; n],
            rejections: 0,
            start_value: current.value,
            restart_value: current.value,
            current,
            settings,
        };
        run.restart();
        Ok(run)
    }

    fn iterate(&mut self) -> Stop {
        loop {
            if let Some(stop) = self.reason_to_stop() {
                return stop;
            }
            let Some(prediction) = self.propose_step() else {
                match self.recover() {
                    Some(stop) => return stop,
                    None => continue,
                }
            };
            self.progress.iterations += 1;
            let ratio = self.try_step(prediction);
            self.region.adapt(ratio, prediction);
            if ratio > 0.0 {
                self.accept_step();
            } else {
                self.rejections += 1;
            }
        }
    }

    fn reason_to_stop(&self) -> Option<Stop> {
        if self.terrain == Terrain::Minimum {
            Some(Stop::GradientTolerance)
        } else if has_run_away(self.current.value, self.start_value) {
            Some(Stop::Unbounded)
        } else {
            self.progress.limit_reached()
        }
    }

    /// Places the trial point, unless the model has no step left that could help.
    fn propose_step(&mut self) -> Option<Prediction> {
        let prediction = self.subspace.best_step(self.region.radius(), &mut self.step)?;
        let moves = place_trial(&self.current, &self.step, &mut self.trial);
        (moves && self.rejections < MAX_REJECTIONS).then_some(prediction)
    }

    /// Returns ρ. If that is positive, the trial point has been sampled.
    fn try_step(&mut self, prediction: Prediction) -> f64 {
        let Self { evaluator, current, step, trial, picker, sample, .. } = self;
        let ratio = decrease_ratio(evaluator, current, prediction.decrease, trial);
        if ratio <= 0.0 {
            return ratio;
        }
        picker.advance(self.settings.directions, sample, step);
        sample.take(evaluator, trial, picker.current());
        if trial.is_finite() { ratio } else { f64::NEG_INFINITY }
    }

    fn accept_step(&mut self) {
        if self.settings.secant_update {
            let gradients = self.trial.gradient.iter().zip(&self.current.gradient);
            for (change, (new, old)) in self.gradient_change.iter_mut().zip(gradients) {
                *change = new - old;
            }
            self.h.update(&mut self.update, column(&self.step), column(&self.gradient_change));
        }
        std::mem::swap(&mut self.current, &mut self.trial);
        self.learn_from_sample();
    }

    /// Updates H, and builds the subproblem at the current point.
    fn learn_from_sample(&mut self) {
        self.rejections = 0;
        self.h.update(&mut self.update, self.sample.u.view(), self.sample.v.view());
        let gradient = &self.current.gradient;
        self.terrain = if norm(gradient) > self.settings.limits.gradient_tolerance {
            self.subspace.build(&self.h, &self.sample, gradient);
            Terrain::Slope
        } else if self.subspace.build_escape(&self.sample, gradient) {
            // A radius that came from a vanishing gradient says nothing of the way out.
            self.region.set_radius(self.region.radius().max(1.0));
            Terrain::Saddle
        } else {
            Terrain::Minimum
        };
    }

    /// Sets H and the radius from the last sample alone: the first step of the paper's loop.
    fn restart(&mut self) {
        let slope = norm(&self.current.gradient);
        let curvature = self.mean_curvature(slope);
        let radius = 1.1 * slope / (2.0 * curvature.abs());
        self.region.set_radius(if radius.is_normal() { radius } else { 1.0 });
        self.h.reset(curvature);
        self.restart_value = self.current.value;
        self.learn_from_sample();
    }

    /// α = trace(SᵀY) / (2w − 1), or a stand-in where that is zero or not finite.
    fn mean_curvature(&self, slope: f64) -> f64 {
        let Sample { u, v, .. } = &self.sample;
        let width = self.sample.width();
        let mean = (0..width).map(|j| dot(u.col(j), v.col(j))).sum::<f64>() / width as f64;
        let size = self.sample.y().norm_l2() / (width as f64).sqrt();
        if mean.is_normal() && mean.abs() > f64::EPSILON.sqrt() * size {
            if self.settings.update.needs_positive_definite() { mean.abs() } else { mean }
        } else {
            // With no curvature at all, aim for a step of the paper's largest radius.
            [size, slope / 100.0].into_iter().find(|c| c.is_normal()).unwrap_or(1.0)
        }
    }

    /// The model has run out of steps. Gives H a fresh start, if f has fallen since its last one.
    fn recover(&mut self) -> Option<Stop> {
        if self.terrain == Terrain::Saddle {
            // The negative curvature lowers f by less than rounding can show.
            return Some(Stop::GradientTolerance);
        }
        if self.current.value >= self.restart_value - rounding_noise(self.restart_value) {
            return Some(Stop::Stalled);
        }
        self.trial.copy_from(&self.current);
        self.picker.advance(self.settings.directions, &self.sample, &self.step);
        self.sample.take(&mut self.evaluator, &mut self.trial, self.picker.current());
        self.restart();
        None
    }
}
