//! The loop of Azzam, Henderson, Ong and Struthers, "QN Optimization with Hessian Samples".

mod resume;
mod settings;
mod subspace;

use super::bounds::Bounds;
use super::checkpoint::Checkpoint;
use super::curvature::{BlockUpdate, DenseInverse};
use super::evaluator::{Evaluator, Point};
use super::hessian::Units;
use super::report::Reason;
use super::samples::{DirectionPicker, Sample};
use super::step::{TrustRegion, decrease_ratio, place_trial, rounding_noise};
use super::stopping::{Progress, Trial, has_run_away};
use super::subproblem::Prediction;
use super::termination::diagnose;
use super::watch::Observer;
use super::{Error, Solution, Solver, StepKind, memory, validate};
use crate::Objective;
use crate::linalg::{column, dot, norm};
use settings::Settings;
use subspace::Subspace;

/// So many rejections in a row shrink the radius by 60 orders of magnitude.
const MAX_REJECTIONS: usize = 100;

pub(super) fn minimize<'a>(
    solver: &Solver,
    objective: &'a dyn Objective,
    start: &[f64],
    observer: Option<Observer<'a>>,
    checkpoint: &mut Checkpoint<'_>,
) -> Result<Solution, Error> {
    memory::check_dense_matrices_fit(start.len(), 1)?;
    let (settings, saved) = (Settings::of(solver), checkpoint.saved_point());
    let mut run = Run::start(settings, objective, saved.unwrap_or(start), saved.is_some())?;
    run.progress.observer = observer;
    let reason = checkpoint.drive(&mut run, Run::advance)?;
    Ok(Solution::new(reason, &run.state.current, &run.evaluator, &run.progress, Bounds::default()))
}

/// What the gradient and the sample say of the current point.
#[derive(Clone, Copy, PartialEq)]
enum Terrain {
    Slope,
    Saddle,
    Minimum,
}

/// A run resumes from this alone: one sample at `current` brings its subproblem back.
pub(crate) struct State {
    pub current: Point,
    pub region: TrustRegion,
    pub h: DenseInverse,
    /// The next directions, and the random generator.
    pub picker: DirectionPicker,
    pub start_value: f64,
    /// f when H was last built from nothing.
    pub restart_value: f64,
}

struct Run<'a> {
    state: State,
    settings: Settings,
    progress: Progress<'a>,
    evaluator: Evaluator<'a>,
    sample: Sample,
    update: BlockUpdate,
    subspace: Subspace,
    terrain: Terrain,
    trial: Point,
    step: Vec<f64>,
    gradient_change: Vec<f64>,
    rejections: usize,
}

impl<'a> Run<'a> {
    fn start(
        settings: Settings,
        objective: &'a dyn Objective,
        x: &[f64],
        resumes: bool,
    ) -> Result<Self, Error> {
        let n = x.len();
        let progress = Progress::start(settings.limits);
        let mut evaluator = Evaluator::new(objective, x);
        let mut sample = Sample::new(n, settings.lanes);
        let picker = DirectionPicker::new(n, sample.width(), settings.seed);
        let mut current = Point::at(x);
        if resumes {
            evaluator.gradient(&mut current);
        } else {
            sample.take(&mut evaluator, &mut current, picker.current());
        }
        validate::first_evaluation(objective, &current)?;
        // A run that may take no step never calls `value`, and so does not depend on it.
        if !resumes && progress.check_limits().is_ok() {
            validate::same_value(&mut evaluator, &current, Bounds::default())?;
        }
        let mut run = Self {
            progress,
            evaluator,
            sample,
            update: BlockUpdate::new(settings.update, settings.cutoff),
            subspace: Subspace::new(settings.subproblem, settings.cutoff),
            terrain: Terrain::Slope,
            trial: Point::at(x),
            step: vec![0.0; n],
            gradient_change: vec![0.0; n],
            rejections: 0,
            state: State {
                region: TrustRegion::new(settings.max_radius),
                h: DenseInverse::zeros(n),
                picker,
                start_value: current.value,
                restart_value: current.value,
                current,
            },
            settings,
        };
        if !resumes {
            run.restart();
        }
        Ok(run)
    }

    /// Takes one trial step.
    fn advance(&mut self) -> Result<(), Reason> {
        if let Some(stop) = self.reason_to_stop() {
            return Err(stop);
        }
        let Some(prediction) = self.propose_step() else {
            return self.recover().map_or(Ok(()), Err);
        };
        let ratio = self.try_step(prediction);
        self.state.region.adapt(ratio, prediction);
        if ratio > 0.0 {
            self.accept_step();
        } else {
            self.rejections += 1;
        }
        self.report(ratio);
        Ok(())
    }

    fn report(&mut self, ratio: f64) {
        self.progress.record(&Trial {
            kind: StepKind::Sampled,
            x: &self.state.current.x,
            value: self.state.current.value,
            gradient_norm: norm(&self.state.current.gradient),
            radius: self.state.region.radius(),
            step: &self.step,
            multiple: f64::from(ratio > 0.0),
            ratio,
            evaluations: self.evaluator.counts(),
        });
    }

    fn reason_to_stop(&self) -> Option<Reason> {
        if self.terrain == Terrain::Minimum {
            Some(Reason::GradientTolerance)
        } else if has_run_away(self.state.current.value, self.state.start_value) {
            Some(Reason::Unbounded)
        } else {
            self.progress.check_limits().err()
        }
    }

    /// Places the trial point, unless the model has no step left that could help.
    fn propose_step(&mut self) -> Option<Prediction> {
        let prediction = self.subspace.best_step(self.state.region.radius(), &mut self.step)?;
        let moves = place_trial(&self.state.current, &self.step, &mut self.trial);
        (moves && self.rejections < MAX_REJECTIONS).then_some(prediction)
    }

    /// Returns ρ. If that is positive, the trial point has been sampled.
    fn try_step(&mut self, prediction: Prediction) -> f64 {
        let Self { evaluator, step, trial, sample, .. } = self;
        let State { current, picker, .. } = &mut self.state;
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
            let gradients = self.trial.gradient.iter().zip(&self.state.current.gradient);
            for (change, (new, old)) in self.gradient_change.iter_mut().zip(gradients) {
                *change = new - old;
            }
            self.state.h.update(
                &mut self.update,
                column(&self.step),
                column(&self.gradient_change),
            );
        }
        std::mem::swap(&mut self.state.current, &mut self.trial);
        self.learn_from_sample();
    }

    /// Updates H, and builds the subproblem at the current point.
    fn learn_from_sample(&mut self) {
        self.rejections = 0;
        self.state.h.update(&mut self.update, self.sample.u.view(), self.sample.v.view());
        self.survey();
    }

    fn survey(&mut self) {
        let gradient = &self.state.current.gradient;
        self.terrain = if norm(gradient) > self.settings.tolerance {
            self.subspace.build(&self.state.h, &self.sample, gradient);
            Terrain::Slope
        } else if self.subspace.build_escape(&self.sample, gradient) {
            // A radius that came from a vanishing gradient says nothing of the way out.
            self.state.region.set_radius(self.state.region.radius().max(1.0));
            Terrain::Saddle
        } else {
            Terrain::Minimum
        };
    }

    /// Sets H and the radius from the last sample alone: the first step of the paper's loop.
    fn restart(&mut self) {
        let slope = norm(&self.state.current.gradient);
        let curvature = self.mean_curvature(slope);
        let radius = 1.1 * slope / (2.0 * curvature.abs());
        self.state.region.set_radius(if radius.is_normal() { radius } else { 1.0 });
        self.state.h.reset(curvature);
        self.state.restart_value = self.state.current.value;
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
    fn recover(&mut self) -> Option<Reason> {
        if self.terrain == Terrain::Saddle {
            // The negative curvature lowers f by less than rounding can show.
            return Some(Reason::GradientTolerance);
        }
        if self.state.current.value
            >= self.state.restart_value - rounding_noise(self.state.restart_value)
        {
            return Some(self.explain_stall());
        }
        self.trial.copy_from(&self.state.current);
        self.state.picker.advance(self.settings.directions, &self.sample, &self.step);
        self.sample.take(&mut self.evaluator, &mut self.trial, self.state.picker.current());
        self.restart();
        None
    }

    fn explain_stall(&mut self) -> Reason {
        let point = &self.state.current;
        let (sizes, noise) = (Units::new(&point.x).sizes, rounding_noise(point.value));
        let defect = diagnose(&mut self.evaluator, point, Bounds::default(), &sizes, noise);
        defect.unwrap_or(Reason::IllConditioned)
    }
}
