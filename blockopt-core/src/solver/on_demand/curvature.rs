//! All that a run knows of the curvature: its last sample, and the secant pairs since.

use super::schedule::{Demands, Prices};
use crate::Cost;
use crate::linalg::{combine, dot, mask};
use crate::solver::checkpoint::Transfer;
use crate::solver::evaluator::Point;
use crate::solver::hessian::{Block, Generator, Sampler, Site, Units};
use crate::solver::model::{Model, Pairs};
use crate::solver::step::rounding_noise;
use crate::solver::workspace::{Iterate, Workspace};

/// The range of the factor that turns the mean curvature along a step into that at its end.
const END_CURVATURE: (f64, f64) = (0.2, 2.0);

pub(super) struct Curvature {
    pub model: Model,
    /// Whether the model was sampled at the current point.
    pub is_current: bool,
    pub random: Generator,
    pairs: Pairs,
    block: Block,
    cost: Cost,
}

impl Curvature {
    pub fn new(x: &[f64], sampler: Sampler, lanes: usize, cost: Cost, random: Generator) -> Self {
        let n = x.len();
        // More pairs save gradients, which repays their upkeep where gradients are dear.
        let affordable = (cost.gradient / (32.0 * n as f64)).min(4e6 / n as f64);
        Self {
            model: Model::new(sampler, n),
            is_current: false,
            random,
            pairs: Pairs::new(n, affordable.clamp(8.0, 32.0) as usize),
            block: Block::new(x, lanes, cost.gad.is_some()),
            cost,
        }
    }

    /// The products in the next sample.
    pub fn directions(&mut self) -> usize {
        self.model.demands(self.block.lanes).0
    }

    pub fn prices(&mut self) -> Prices {
        let (directions, effort) = self.model.demands(self.block.lanes);
        let demands = Demands {
            variables: self.model.scale.len(),
            directions,
            lanes: self.block.lanes,
            exact: self.block.exact,
            effort,
            pairs: self.pairs.capacity(),
            has_factor: self.model.has_factor(),
            is_sparse: self.model.is_sparse(),
        };
        Prices::of(self.cost, &demands)
    }

    /// Samples at the trial, which brings its gradient for free if it is not yet `evaluated`.
    pub fn sample(
        &mut self,
        work: &mut Workspace<'_>,
        evaluated: bool,
        units: &mut Units,
        held: &mut [bool],
    ) {
        let Workspace { evaluator, bounds, step, trial: point, .. } = work;
        let mut site =
            Site { evaluator, block: &mut self.block, bounds: *bounds, point, evaluated, units };
        self.is_current = self.model.sample(&mut site, held, step, &mut self.random);
        site.evaluate();
        if self.is_current && self.model.is_whole {
            self.pairs.clear();
        }
    }

    /// Looks for negative curvature at `at`, for far less than the price of a large sample.
    pub fn search(
        &mut self,
        work: &mut Workspace<'_>,
        at: &mut Iterate,
        units: &mut Units,
    ) -> bool {
        let mut site = Site {
            evaluator: &mut work.evaluator,
            block: &mut self.block,
            bounds: work.bounds,
            point: &mut at.point,
            evaluated: true,
            units,
        };
        self.model.search_curvature(&mut site, &at.held, &mut self.random)
    }

    /// Learns from the `step` from `from` to `to`, unless a whole sample has told all.
    pub fn note_step(&mut self, from: &Iterate, to: &Point, step: &[f64]) {
        if self.is_current && self.model.is_whole {
            return;
        }
        self.pairs.push(|s, y| {
            s.copy_from_slice(step);
            combine(y, &to.gradient, &from.point.gradient, |_, to, from| to - from);
            mask(y, &from.held);
            if self.model.has_factor() {
                let factor = curvature_at_end(&from.point, to, s);
                y.iter_mut().for_each(|y| *y *= factor);
            }
        });
    }

    /// Whether anything at all is known.
    pub fn is_known(&self) -> bool {
        self.model.samples > 0 || self.pairs.newest().is_some()
    }

    /// Writes the step of limited-memory BFGS over the model's base matrix.
    pub fn secant_step(&mut self, at: &Iterate, work: &mut Workspace<'_>) {
        let (Self { model, pairs, .. }, Workspace { step, spare, .. }) = (self, work);
        // Oren and Luenberger's factor sizes a diagonal base to the newest pair.
        let factor = pairs.newest().filter(|_| !model.has_factor()).map(|pair| {
            spare.copy_from_slice(&pair.change);
            model.solve(spare);
            pair.curvature / dot(spare, &pair.change)
        });
        combine(step, &at.point.gradient, &at.point.gradient, |_, g, _| -g);
        mask(step, &at.held);
        pairs.apply(step, |v| {
            model.solve(v);
            factor.inspect(|factor| v.iter_mut().for_each(|v| *v *= factor));
        });
        mask(step, &at.held);
    }

    pub fn transfer(&mut self, transfer: &mut Transfer<'_>, at: &Iterate) {
        transfer.flag("sampled here", &mut self.is_current);
        self.pairs.transfer("pairs", transfer);
        let has_sample = self.model.transfer(transfer, at.held.len(), &mut self.random);
        transfer.generator(&mut self.random);
        if transfer.is_load() {
            self.is_current &= has_sample && self.model.prepare_step(&at.point.gradient, &at.held);
        }
    }
}

/// The curvature at the end of `step`, over its mean, by the cubic that matches f and the slope at
/// both ends. This is the modified secant equation of Zhang, Deng and Chen (J. Optim. Theory Appl.
/// 102, 1999).
fn curvature_at_end(from: &Point, to: &Point, step: &[f64]) -> f64 {
    let (before, after) = (dot(&from.gradient, step), dot(&to.gradient, step));
    if after - before <= 1e3 * rounding_noise(to.value) {
        return 1.0;
    }
    let excess = 6.0 * (from.value - to.value) + 3.0 * (before + after);
    (1.0 + excess / (after - before)).clamp(END_CURVATURE.0, END_CURVATURE.1)
}

#[cfg(test)]
mod tests {
    use super::{Point, curvature_at_end};

    #[test]
    fn the_curvature_of_a_cubic_is_found_exactly() {
        let point = |x: f64| Point { x: vec![x], value: x.powi(3), gradient: vec![3.0 * x * x] };
        let factor = curvature_at_end(&point(1.0), &point(2.0), &[1.0]);
        assert!((factor - 12.0 / 9.0).abs() < 1e-15);
    }
}
