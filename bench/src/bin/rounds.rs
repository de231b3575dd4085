//! The rounds of communication that blockopt and L-BFGS take on the data of `examples/sharded`.
//! Under `MpiSum`, every call of the objective is one round.

#[path = "../../../examples/sharded/model.rs"]
mod model;

use std::cell::Cell;

use blockopt::{Objective, Solver};
use model::{FEATURES, Shard};

const SHARDS: usize = 100;
const TOLERANCE: f64 = 1e-6;
/// blockopt asks for the cost and the sparsity pattern once.
const OTHER_ROUNDS: usize = 2;

/// Counts the calls, and ends the run by an error once the tolerance is met.
struct Counted<'a> {
    sum: &'a dyn Objective,
    calls: &'a Cell<usize>,
}

impl basin::CostFunction for Counted<'_> {
    type Param = Vec<f64>;
    type Output = f64;
    type Error = ();

    fn cost(&self, x: &Vec<f64>) -> Result<f64, ()> {
        self.calls.set(self.calls.get() + 1);
        Ok(self.sum.value(x))
    }
}

impl basin::Gradient for Counted<'_> {
    type Gradient = Vec<f64>;

    fn gradient(&self, x: &Vec<f64>) -> Result<Vec<f64>, ()> {
        let mut g = Vec::new();
        self.cost_and_gradient_into(x, &mut g).map(|_| g)
    }

    fn cost_and_gradient_into(&self, x: &Vec<f64>, g: &mut Vec<f64>) -> Result<f64, ()> {
        self.calls.set(self.calls.get() + 1);
        g.resize(x.len(), 0.0);
        let value = self.sum.gradient(x, g);
        let norm = g.iter().map(|g| g * g).sum::<f64>().sqrt();
        if norm <= TOLERANCE { Err(()) } else { Ok(value) }
    }
}

fn main() {
    let data: Vec<Shard> = (0..SHARDS).map(Shard::generate).collect();
    let sum = model::objective(&data, SHARDS);
    let calls = Cell::default();
    let problem = Counted { sum: &sum, calls: &calls };
    let lbfgs =
        basin::Lbfgs::new().with_m_capacity(10).with_absolute_gradient_infinity_tolerance(0.0);
    let start = basin::FirstOrderState::new(vec![0.0; FEATURES]);
    let met = basin::Executor::new(problem, lbfgs, start).max_iter(5_000).run().is_err();
    let outcome = if met { "" } else { ", and stopped short" };
    println!("Rounds to |g| <= {TOLERANCE:e}\nbasin's L-BFGS: {}{outcome}", calls.get());
    for lanes in [8, FEATURES] {
        let solver = Solver::new().lanes(lanes).gradient_tolerance(TOLERANCE);
        let solution = solver.minimize(&sum, &[0.0; FEATURES]).unwrap();
        assert!(solution.converged(), "{solution}");
        let calls = solution.evaluations;
        let rounds = calls.value + calls.gradient + calls.gad + OTHER_ROUNDS;
        println!("blockopt on {lanes} lanes: {rounds}, with {calls:?}");
    }
}
