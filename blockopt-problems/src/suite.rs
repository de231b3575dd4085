//! Scores a solver on the CUTEst problems: where it ends, and what it costs to get close.

use std::cell::Cell;

use blockopt::{Cost, Error, Objective, Solution, Solver, Sparsity};

use crate::catalogue::{Instance, Problem};
use crate::cutest::{OtherMinima, Reference};

/// A run has reached its target once the projected gradient has no larger entry than this.
pub const TARGET: f64 = 1e-6;
/// The price of a value, in gradients.
const VALUE_PRICE: f64 = 0.4;
/// The price of each 8 lanes of a `gad` call, or part of 8, in gradients.
const GAD_PRICE: f64 = 3.0;

/// How a solver did on one problem.
#[derive(Debug)]
pub struct Score {
    /// The run on the solver's own settings.
    pub solution: Solution,
    /// Whether it converged, at a value that the reference knows as a local minimum.
    pub solved: bool,
    /// The cost in gradients of first reaching [`TARGET`], if it was reached.
    pub cost: Option<f64>,
}

/// Runs `solver` on `problem` at its usual size.
///
/// A solver that converges by its own test before [`TARGET`] is run again with that tolerance,
/// for the cost alone.
///
/// # Errors
/// If the solver refuses the problem.
pub fn score(solver: &Solver, problem: &Problem, reference: &Reference) -> Result<Score, Error> {
    let instance = problem.instance();
    let (solution, mut cost) = metered_run(solver.clone(), &instance)?;
    if cost.is_none() && solution.converged() {
        cost = metered_run(solver.clone().gradient_tolerance(TARGET), &instance)?.1;
    }
    let solved = solution.converged() && is_known_minimum(solution.value, reference);
    Ok(Score { solution, solved, cost })
}

/// Runs `solver` on a problem with constraints. It is solved if the run converges with no violation
/// above [`TARGET`], and f is as close to the minimum or below it.
///
/// # Errors
/// If the solver refuses the problem.
pub fn score_constrained(solver: &Solver, problem: &Problem) -> Result<Score, Error> {
    let instance = problem.instance();
    let (objective, constraints) = (instance.objective(), instance.constraints());
    let solver = instance.constrain(solver.clone());
    let solution = solver.minimize_subject_to(&objective, &constraints, &instance.start)?;
    let is_low = solution.value <= problem.minimum + TARGET * problem.minimum.abs().max(1e-2);
    let solved = solution.converged() && solution.violation <= TARGET && is_low;
    Ok(Score { solution, solved, cost: None })
}

fn is_known_minimum(value: f64, reference: &Reference) -> bool {
    let margin = |minimum: f64| 1e-6 * minimum.abs() + 1e-8;
    value <= reference.minimum + margin(reference.minimum)
        || match &reference.other_minima {
            OtherMinima::Listed(minima) => minima.iter().any(|&m| (value - m).abs() <= margin(m)),
            OtherMinima::Many(_) => true,
        }
}

fn metered_run(solver: Solver, instance: &Instance) -> Result<(Solution, Option<f64>), Error> {
    let meter = Meter {
        inner: instance.objective(),
        instance,
        spent: Cell::default(),
        at_target: Cell::default(),
    };
    let solution = instance.constrain(solver).minimize(&meter, &instance.start)?;
    Ok((solution, meter.at_target.get()))
}

/// Prices every call, and notes the total when a gradient first meets the target.
struct Meter<'a, O> {
    inner: O,
    instance: &'a Instance,
    spent: Cell<f64>,
    at_target: Cell<Option<f64>>,
}

impl<O> Meter<'_, O> {
    fn charge(&self, price: f64) {
        self.spent.set(self.spent.get() + price);
    }

    fn inspect(&self, x: &[f64], g: &[f64]) {
        let projected = |i: usize| match &self.instance.bounds {
            Some((lower, upper)) => g[i].clamp(x[i] - upper[i], x[i] - lower[i]),
            None => g[i],
        };
        if self.at_target.get().is_none() && (0..x.len()).all(|i| projected(i).abs() <= TARGET) {
            self.at_target.set(Some(self.spent.get()));
        }
    }
}

impl<O: Objective> Objective for Meter<'_, O> {
    fn value(&self, x: &[f64]) -> f64 {
        self.charge(VALUE_PRICE);
        self.inner.value(x)
    }

    fn gradient(&self, x: &[f64], g: &mut [f64]) -> f64 {
        self.charge(1.0);
        let value = self.inner.gradient(x, g);
        self.inspect(x, g);
        value
    }

    fn gad(&self, x: &[f64], s: &[f64], g: &mut [f64], y: &mut [f64]) -> f64 {
        self.charge(GAD_PRICE * (s.len() / x.len()).div_ceil(8) as f64);
        let value = self.inner.gad(x, s, g, y);
        self.inspect(x, g);
        value
    }

    fn sparsity(&self, x: &[f64], pattern: &mut Sparsity) -> bool {
        self.inner.sparsity(x, pattern)
    }

    fn cost(&self, x: &[f64]) -> Option<Cost> {
        self.inner.cost(x)
    }
}

/// The geometric mean of `costs` over `baseline` where both are known, and how many those are.
pub fn mean_ratio(costs: &[Option<f64>], baseline: &[Option<f64>]) -> Option<(f64, usize)> {
    let logs: Vec<f64> =
        costs.iter().zip(baseline).filter_map(|(&a, &b)| Some((a? / b?).ln())).collect();
    (!logs.is_empty()).then(|| ((logs.iter().sum::<f64>() / logs.len() as f64).exp(), logs.len()))
}

/// Dolan and Moré's performance profiles. For each method, given its cost on each problem: its
/// ratios to the cheapest method, in ascending order, without the problems that it failed.
pub fn profiles(costs: &[Vec<Option<f64>>]) -> Vec<Vec<f64>> {
    let best = |problem: usize| costs.iter().filter_map(|c| c[problem]).fold(f64::MAX, f64::min);
    let profile = |own: &Vec<Option<f64>>| {
        let mut ratios: Vec<f64> =
            own.iter().enumerate().filter_map(|(i, &cost)| Some(cost? / best(i))).collect();
        ratios.sort_by(f64::total_cmp);
        ratios
    };
    costs.iter().map(profile).collect()
}
