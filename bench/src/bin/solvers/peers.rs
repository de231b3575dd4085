//! The L-BFGS of each peer, with 10 pairs, on the hand gradients. Each returns its time.

use crate::race::{Race, TOLERANCE};
use argmin::solver::linesearch::MoreThuenteLineSearch;
use argmin::solver::quasinewton::LBFGS;
use blockopt_bench::cases::Case;
use std::cell::RefCell;

const PAIRS: usize = 10;
const MAX_ITERATIONS: usize = 200_000;

/// A hand gradient that ends the run, by an error, once the race is over.
struct ByHand<'a> {
    case: &'a Case,
    race: &'a Race,
    /// The last point with its value and gradient, since argmin asks for the two separately.
    last: RefCell<(Vec<f64>, f64, Vec<f64>)>,
}

#[derive(Debug)]
struct Finished;

impl<'a> ByHand<'a> {
    fn new(case: &'a Case, race: &'a Race) -> Self {
        Self { case, race, last: RefCell::new((Vec::new(), 0.0, vec![0.0; case.start.len()])) }
    }

    /// The peers' first step overflows the orbit unless f is scaled down.
    fn scale(&self) -> f64 {
        if self.case.name == "predator_prey" { 0.01 } else { 1.0 }
    }

    fn evaluate(&self, x: &[f64], g: &mut [f64]) -> f64 {
        let (value, scale) = ((self.case.by_hand)(x, g), self.scale());
        self.race.see(g);
        if scale != 1.0 {
            g.iter_mut().for_each(|g| *g *= scale);
        }
        scale * value
    }

    fn cached<R>(&self, x: &Vec<f64>, pick: fn(f64, &[f64]) -> R) -> Result<R, Finished> {
        let (at, value, gradient) = &mut *self.last.borrow_mut();
        if at != x {
            at.clone_from(x);
            *value = self.evaluate(x, gradient);
        }
        self.unless_over(pick(*value, gradient))
    }

    fn unless_over<R>(&self, result: R) -> Result<R, Finished> {
        if self.race.is_over() { Err(Finished) } else { Ok(result) }
    }
}

pub fn basin(case: &Case) -> f64 {
    let race = Race::start();
    let solver =
        basin::Lbfgs::new().with_m_capacity(PAIRS).with_absolute_gradient_infinity_tolerance(0.0);
    let state = basin::FirstOrderState::new(case.start.clone());
    let problem = ByHand::new(case, &race);
    let _ = basin::Executor::new(problem, solver, state).max_iter(MAX_ITERATIONS as u64).run();
    race.seconds()
}

impl basin::CostFunction for ByHand<'_> {
    type Param = Vec<f64>;
    type Output = f64;
    type Error = Finished;

    fn cost(&self, x: &Vec<f64>) -> Result<f64, Finished> {
        self.cached(x, |value, _| value)
    }
}

impl basin::Gradient for ByHand<'_> {
    type Gradient = Vec<f64>;

    fn gradient(&self, x: &Vec<f64>) -> Result<Vec<f64>, Finished> {
        self.cached(x, |_, gradient| gradient.to_vec())
    }

    fn cost_and_gradient_into(&self, x: &Vec<f64>, g: &mut Vec<f64>) -> Result<f64, Finished> {
        g.resize(x.len(), 0.0);
        self.unless_over(self.evaluate(x, g))
    }
}

pub fn argmin(case: &Case) -> f64 {
    let race = Race::start();
    let solver = LBFGS::new(MoreThuenteLineSearch::new(), PAIRS)
        .with_tolerance_grad(0.0)
        .and_then(|solver| solver.with_tolerance_cost(0.0))
        .expect("zero is a valid tolerance");
    let _ = argmin::core::Executor::new(ByHand::new(case, &race), solver)
        .configure(|state| state.param(case.start.clone()).max_iters(MAX_ITERATIONS as u64))
        .run();
    race.seconds()
}

impl argmin::core::CostFunction for ByHand<'_> {
    type Param = Vec<f64>;
    type Output = f64;

    fn cost(&self, x: &Vec<f64>) -> Result<f64, argmin::core::Error> {
        self.cached(x, |value, _| value).map_err(|_| argmin::core::Error::msg("finished"))
    }
}

impl argmin::core::Gradient for ByHand<'_> {
    type Param = Vec<f64>;
    type Gradient = Vec<f64>;

    fn gradient(&self, x: &Vec<f64>) -> Result<Vec<f64>, argmin::core::Error> {
        self.cached(x, |_, g| g.to_vec()).map_err(|_| argmin::core::Error::msg("finished"))
    }
}

pub fn echidna_optim(case: &Case) -> f64 {
    let race = Race::start();
    let mut problem = ByHand::new(case, &race);
    let convergence = echidna_optim::ConvergenceParams {
        max_iter: MAX_ITERATIONS,
        grad_tol: TOLERANCE * problem.scale(),
        step_tol: 0.0,
        func_tol: 0.0,
    };
    let config = echidna_optim::LbfgsConfig { memory: PAIRS, convergence, ..Default::default() };
    let _ = echidna_optim::lbfgs(&mut problem, &case.start, &config);
    race.seconds()
}

impl echidna_optim::Objective<f64> for ByHand<'_> {
    fn dim(&self) -> usize {
        self.case.start.len()
    }

    fn eval_grad(&mut self, x: &[f64]) -> (f64, Vec<f64>) {
        let mut gradient = vec![0.0; x.len()];
        (self.evaluate(x, &mut gradient), gradient)
    }
}
