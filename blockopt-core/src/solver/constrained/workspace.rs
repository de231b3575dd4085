//! What the parts of the method share: the problem, the current point, a trial, and the step.

use super::hessian_model::HessianModel;
use super::iterate::{Direction, Iterate};
use super::kkt::{Form, Kkt, Regularization, System};
use super::problem::{Evaluation, Problem};
use super::scaling::Scaling;
use crate::Solver;
use crate::linalg::{Inertia, larger};

const LONGEST_STEP: f64 = 100.0;

pub(super) struct Workspace<'a> {
    pub problem: Problem<'a>,
    pub scaling: Scaling,
    pub hessian: HessianModel,
    pub kkt: Kkt,
    /// The current iterate, and the functions at its x.
    pub iterate: Iterate,
    pub at: Evaluation,
    pub trial_iterate: Iterate,
    pub trial: Evaluation,
    pub direction: Direction,
    /// No step moves a variable by more than this multiple of its size.
    pub longest_step: f64,
}

impl<'a> Workspace<'a> {
    pub fn new(solver: &Solver, problem: Problem<'a>, at: Evaluation) -> Self {
        let x = &at.point.x;
        let scaling = Scaling::new(&problem, x);
        Self {
            hessian: HessianModel::new(solver, &problem, x),
            kkt: Kkt::new(&problem),
            iterate: Iterate::inside(&problem, [&x[..], &at.outputs].concat(), &scaling.sizes, 0.0),
            trial_iterate: Iterate::default(),
            trial: Evaluation::at(x),
            direction: Direction::zero(&problem),
            longest_step: LONGEST_STEP,
            scaling,
            problem,
            at,
        }
    }

    /// Samples W, the Hessian of `weight` f + λᵀc.
    pub fn sample_hessian(&mut self, weight: f64) {
        let site = (&self.at.point.x[..], &self.scaling.sizes[..]);
        self.hessian.sample(&mut self.problem, site, weight, &self.iterate.multipliers);
    }

    fn system(&mut self, form: Form) -> (&mut Kkt, System<'_>) {
        let (hessian, jacobian) = (&self.hessian.matrix, &self.at.jacobian);
        (&mut self.kkt, System { hessian, jacobian, scaling: &self.scaling, form })
    }

    /// Returns false if the augmented system does not fit in memory.
    pub fn prepare(&mut self) -> bool {
        let (kkt, system) = self.system(Form::Optimality);
        let error = kkt.prepare(system).err();
        self.problem.error = self.problem.error.take().or(error);
        self.problem.error.is_none()
    }

    pub fn factor(&mut self, form: Form, shift: Regularization) -> Option<Inertia> {
        let (kkt, system) = self.system(form);
        kkt.factor(system, shift)
    }

    /// Turns the right-hand side in `direction` into the step. Returns whether that is finite.
    pub fn solve(&mut self) -> bool {
        self.kkt.solve(&self.at.jacobian, &mut self.direction)
    }

    /// The negative gradient of `weight` f + λᵀ(c − s) with μ times the barrier term.
    pub fn barrier_descent(&self, weight: f64, mu: f64, descent: &mut [f64]) {
        self.at.lagrangian_gradient(weight, &self.iterate.multipliers, descent);
        self.iterate.add_barrier_gradient(mu, descent);
        descent.iter_mut().for_each(|entry| *entry = -*entry);
    }

    /// The residuals c − s, without what is mere rounding.
    pub fn residuals<'w>(
        &'w self,
        outputs: &'w [f64],
        iterate: &'w Iterate,
    ) -> impl Iterator<Item = f64> + 'w {
        outputs.iter().zip(iterate.slacks()).zip(&self.at.terms).map(|((output, slack), terms)| {
            if (output - slack).abs() <= f64::EPSILON * terms { 0.0 } else { output - slack }
        })
    }

    /// The same over their sizes.
    pub fn scaled_residuals<'w>(
        &'w self,
        outputs: &'w [f64],
        iterate: &'w Iterate,
    ) -> impl Iterator<Item = f64> + 'w {
        let sizes = &self.scaling.sizes[self.problem.variables..];
        self.residuals(outputs, iterate).zip(sizes).map(|(residual, size)| residual / size)
    }

    /// What it may cost in f to remove the residuals at the current point.
    pub fn price_of_residuals(&self) -> f64 {
        let residuals = self.residuals(&self.at.outputs, &self.iterate);
        residuals.zip(&self.iterate.multipliers).map(|(r, y)| (r * y).abs()).sum()
    }

    /// θ, the sum of the scaled residuals at the current point.
    pub fn infeasibility(&self) -> f64 {
        self.scaled_residuals(&self.at.outputs, &self.iterate).map(f64::abs).sum()
    }

    /// The largest scaled residual at the current point.
    pub fn largest_residual(&self) -> f64 {
        let residuals = self.scaled_residuals(&self.at.outputs, &self.iterate);
        residuals.fold(0.0, |most, residual| larger(residual.abs(), most))
    }

    /// The largest move of a variable along `direction`, over its size.
    pub fn step_size(&self) -> f64 {
        let moves = self.direction.primal.iter().zip(&self.scaling.sizes).zip(&self.at.point.x);
        moves.fold(0.0, |most, ((step, &size), x)| larger(step.abs() / larger(x.abs(), size), most))
    }

    /// Evaluates f and c at `length` along `direction`. Returns whether they are finite.
    pub fn try_step(&mut self, length: f64) -> bool {
        self.trial_iterate.place(&self.problem, &self.iterate, length, &self.direction.primal);
        self.trial.point.x.copy_from_slice(&self.trial_iterate.primal[..self.problem.variables]);
        self.problem.values(&mut self.trial)
    }

    /// Differentiates at the trial and makes it the current point, unless it is not finite there.
    /// The trial is then the point before.
    pub fn adopt_trial_point(&mut self) -> bool {
        let is_finite = self.problem.derivatives(&mut self.trial);
        if is_finite {
            std::mem::swap(&mut self.at, &mut self.trial);
        }
        is_finite
    }

    /// The same with its iterate.
    pub fn adopt_trial(&mut self) -> bool {
        let is_finite = self.adopt_trial_point();
        if is_finite {
            std::mem::swap(&mut self.iterate, &mut self.trial_iterate);
        }
        is_finite
    }

    /// Makes `x` the current point, without an iterate. Returns false if it is not finite there.
    pub fn go_to(&mut self, x: &[f64]) -> bool {
        self.trial.point.x.copy_from_slice(x);
        self.at.point.x == x || self.adopt_trial_point()
    }

    fn iterate_inside(&self, push: f64) -> Iterate {
        let primal = [&self.at.point.x[..], &self.at.outputs].concat();
        Iterate::inside(&self.problem, primal, &self.scaling.sizes, push)
    }

    /// Moves x inside its bounds by this share of the sizes, or less if it is not finite that far in.
    pub fn push_inside(&mut self, push: f64) {
        for share in [1.0, 1e-3, 1e-6, 1e-9] {
            let inside = self.iterate_inside(share * push);
            if self.go_to(&inside.primal[..self.problem.variables]) {
                return;
            }
        }
    }

    /// Starts an iterate at the current point, with gaps of at least this share of the sizes.
    pub fn start_iterate(&mut self, push: f64) {
        self.iterate = self.iterate_inside(push);
        self.iterate.primal[..self.problem.variables].copy_from_slice(&self.at.point.x);
    }

    /// Fits all sizes to the current point.
    pub fn rescale(&mut self, may_grow: bool) {
        self.scaling.follow(&self.problem, &self.at);
        self.scaling.measure(&mut self.problem, &self.at, &mut self.trial, may_grow);
    }
}
