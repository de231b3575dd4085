//! The exact Hessian of the Lagrangian, sampled by the default solver's parts.

use std::cell::{Cell, RefCell};

use rand::SeedableRng;

use super::problem::{Block as Rows, Problem};
use crate::linalg::{Matrix, SparseSymmetric, add_scaled};
use crate::solver::evaluator::{Evaluator, Point};
use crate::solver::hessian::{Block, Generator, Sampler, Sampling, Site, Stored, Units};
use crate::solver::{Error, Solver};
use crate::vector::Weighted;
use crate::{Cost, Objective, Sparsity};

/// Beyond this size a stated pattern is always used, since a guessed band would fill the KKT matrix.
const PREFERS_PATTERN: usize = 2_000;
/// A function that states no pattern gets one from its Jacobian, if no row is longer than this.
const SHORT_ROW: usize = 32;
/// A pattern that proves wrong is replaced, at most so many times in a row.
const REVISIONS: usize = 6;

/// `weight` f + λᵀc. Terms of weight zero are not evaluated.
struct Lagrangian<'p, 'a> {
    problem: &'p Problem<'a>,
    weight: f64,
    multipliers: &'p [f64],
    /// The calls of the objective's `gradient` and `gad`.
    calls: Cell<(usize, usize)>,
    /// One term's gradient and products.
    buffers: &'p RefCell<(Vec<f64>, Matrix)>,
}

impl Lagrangian<'_, '_> {
    /// Adds up what `call` writes for each term to a gradient and a block of products.
    fn sum(
        &self,
        g: &mut [f64],
        y: &mut [f64],
        call: impl Fn(&dyn Objective, &mut [f64], &mut [f64]) -> f64,
    ) -> f64 {
        let (gradient, products) = &mut *self.buffers.borrow_mut();
        gradient.resize(g.len(), 0.0);
        products.reshape(y.len(), 1);
        let mut value = 0.0;
        if self.weight == 0.0 {
            g.fill(0.0);
            y.fill(0.0);
        } else {
            let (gradients, gads) = self.calls.get();
            self.calls.set(if y.is_empty() {
                (gradients + 1, gads)
            } else {
                (gradients, gads + 1)
            });
            value = self.weight * call(self.problem.objective, g, y);
            if self.weight != 1.0 {
                g.iter_mut().chain(&mut *y).for_each(|entry| *entry *= self.weight);
            }
        }
        for Rows { constraint, rows, .. } in &self.problem.blocks {
            let weights = &self.multipliers[rows.clone()];
            if weights.iter().any(|weight| *weight != 0.0) {
                let term = Weighted { function: &*constraint.function, weights };
                let time = self.problem.stopwatch;
                value += time.time(|| call(&term, gradient, products.entries_mut()));
                add_scaled(g, 1.0, gradient);
                add_scaled(y, 1.0, products.entries());
            }
        }
        value
    }
}

impl Objective for Lagrangian<'_, '_> {
    fn value(&self, x: &[f64]) -> f64 {
        self.gradient(x, &mut vec![0.0; x.len()])
    }

    fn gradient(&self, x: &[f64], g: &mut [f64]) -> f64 {
        self.sum(g, &mut [], |term, g, _| term.gradient(x, g))
    }

    fn gad(&self, x: &[f64], s: &[f64], g: &mut [f64], y: &mut [f64]) -> f64 {
        self.sum(g, y, |term, g, y| term.gad(x, s, g, y))
    }

    fn sparsity(&self, x: &[f64], pattern: &mut Sparsity) -> bool {
        let Problem { objective, blocks, stopwatch, .. } = self.problem;
        objective.sparsity(x, pattern)
            && blocks.iter().all(|Rows { constraint, jacobian, .. }| {
                let rows = || (0..jacobian.rows()).map(|i| jacobian.row(i));
                stopwatch.time(|| constraint.function.sparsity(x, pattern))
                    || !pattern.is_dense() && rows().all(|row| row.len() <= SHORT_ROW) && {
                        let columns = rows().map(|row| Vec::from_iter(row.map(|entry| entry.0)));
                        columns.for_each(|columns| pattern.add_block(&columns));
                        true
                    }
            })
    }
}

pub(super) struct HessianModel {
    pub matrix: SparseSymmetric,
    /// Chosen at the first sample.
    sampler: Option<Sampler>,
    wanted: Option<Sampling>,
    cost: Cost,
    block: Block,
    units: Units,
    point: Point,
    random: Generator,
    buffers: RefCell<(Vec<f64>, Matrix)>,
}

impl HessianModel {
    pub fn new(solver: &Solver, problem: &Problem<'_>, x: &[f64]) -> Self {
        let (n, functions) = (x.len(), problem.blocks.iter().map(|rows| &rows.constraint.function));
        let cost = std::iter::once(problem.objective.cost(x))
            .chain(functions.map(|function| problem.stopwatch.time(|| function.cost(x))))
            .map(|cost| cost.filter(Cost::is_sensible).unwrap_or(Cost::assumed(n)))
            .fold(Cost::from_value(0.0), |sum, cost| sum + cost);
        Self {
            matrix: SparseSymmetric::zeros(n, std::iter::empty()),
            sampler: None,
            wanted: solver.sampling,
            cost,
            block: Block::new(x, solver.lanes.unwrap_or(8), cost.gad.is_some()),
            units: Units::new(x),
            point: Point::at(x),
            random: Generator::seed_from_u64(solver.seed),
            buffers: RefCell::default(),
        }
    }

    /// Samples the Hessian of `weight` f + λᵀc at `x`. Differences step in proportion to `sizes`.
    pub fn sample(
        &mut self,
        problem: &mut Problem<'_>,
        (x, sizes): (&[f64], &[f64]),
        weight: f64,
        multipliers: &[f64],
    ) {
        self.point.x.copy_from_slice(x);
        self.units.sizes.copy_from_slice(&sizes[..x.len()]);
        let buffers = std::mem::take(&mut self.buffers);
        let calls = Cell::default();
        let lagrangian = Lagrangian { problem, weight, multipliers, calls, buffers: &buffers };
        let outcome = self.take_sample(&lagrangian);
        let (gradients, gads) = lagrangian.calls.get();
        self.buffers = buffers;
        problem.counts.gradient += gradients;
        problem.counts.gad += gads;
        match outcome {
            Ok(()) => self.copy_sample(),
            Err(error) => problem.error = Some(error),
        }
    }

    fn take_sample(&mut self, lagrangian: &Lagrangian<'_, '_>) -> Result<(), Error> {
        let Self { sampler, wanted, cost, block, units, point, random, .. } = self;
        let choose = |wanted, x: &[f64], random: &mut Generator| {
            Sampler::choose(wanted, lagrangian, x, *cost, random)
        };
        let sampler = match sampler {
            Some(sampler) => sampler,
            None if wanted.is_none() && point.x.len() > PREFERS_PATTERN => sampler.insert(
                choose(Some(Sampling::Sparse), &point.x, random)
                    .or_else(|_| choose(None, &point.x, random))?,
            ),
            None => sampler.insert(choose(*wanted, &point.x, random)?),
        };
        let evaluator = &mut Evaluator::new(lagrangian, &point.x);
        let bounds = lagrangian.problem.bounds();
        let site = &mut Site { evaluator, block, bounds, point, evaluated: false, units };
        for _ in 0..REVISIONS {
            if sampler.pending_search().is_some() {
                sampler.search(site, random);
            }
            if sampler.hessian().is_none() {
                break;
            } else if sampler.sample(site, random) {
                return Ok(());
            }
        }
        // A sketch cannot be factored, so the last resort is the dense sample.
        *sampler = choose(Some(Sampling::Dense), &site.point.x, random)?;
        sampler.sample(site, random);
        Ok(())
    }

    fn copy_sample(&mut self) {
        let Some(hessian) = self.sampler.as_mut().and_then(Sampler::hessian) else { return };
        let SparseSymmetric { row_starts, columns, values } = &mut self.matrix;
        match hessian.stored() {
            Stored::Sparse(sample) => {
                row_starts.clone_from(&sample.row_starts);
                columns.clone_from(&sample.columns);
                values.clone_from(&sample.values);
            }
            Stored::Dense(sample) => {
                row_starts.truncate(1);
                columns.clear();
                values.clear();
                for i in 0..sample.cols() {
                    columns.extend(0..=i as u32);
                    values.extend(&sample.col(i)[..=i]);
                    row_starts.push(values.len() as u32);
                }
            }
        }
    }
}
