//! Shards of residuals on several threads. Their outputs follow each other, so their costs add up.

use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;

use super::Sum;
use super::call::Call;
use super::pace::{Plan, Work};
use crate::clock::Instant;
use crate::objective::block_width;
use crate::vector::Weighted;
use crate::{Cost, Jacobian, Sparsity, VectorFunction, differences};

/// How many outputs each part had when none was last NaN.
#[derive(Default)]
pub(super) struct Counts(Mutex<Vec<usize>>);

/// What one part has written.
#[derive(Default)]
pub(super) struct Shard {
    pub outputs: Vec<f64>,
    pub jacobian: Jacobian,
}

impl Shard {
    /// Puts the outputs of shards one after the other, and with `jacobian` their rows too.
    pub fn stack(
        shards: &[Self],
        n: usize,
        outputs: &mut Vec<f64>,
        jacobian: Option<&mut Jacobian>,
    ) {
        outputs.clear();
        shards.iter().for_each(|shard| outputs.extend(&shard.outputs));
        let Some(jacobian) = jacobian else { return };
        jacobian.overwrite_dense(0, n);
        for shard in shards.iter().filter(|shard| !shard.outputs.is_empty()) {
            match shard.jacobian.has_shape(shard.outputs.len(), n) {
                true => jacobian.append(&shard.jacobian),
                // The whole then has too few rows, which a solver reports.
                false => return,
            }
        }
    }
}

impl<F: VectorFunction + Sync> Sum<F> {
    /// Lets `fill` write each part's shard, on threads if that pays.
    fn each(&self, order: usize, shards: &mut Vec<Shard>, fill: impl Fn(&F, &mut Shard) + Sync) {
        shards.resize_with(self.parts.len(), Shard::default);
        let (pace, plan) = self.plan(order);
        let timed = |(part, shard): (&F, &mut Shard)| {
            let started = (plan != Plan::Untimed).then(Instant::now);
            fill(part, shard);
            started.map(|started| started.elapsed()).unwrap_or_default()
        };
        let times: Vec<_> = differences::with_differences(|| match plan {
            Plan::Threaded => self.parts.par_iter().zip(shards.par_iter_mut()).map(timed).collect(),
            _ => self.parts.iter().zip(shards.iter_mut()).map(timed).collect(),
        });
        if plan != Plan::Untimed {
            let mut work = Work::default();
            times.into_iter().for_each(|took| work.add(took));
            pace.record(work);
        }
        if shards.iter().all(|shard| crate::linalg::all_finite(&shard.outputs)) {
            *self.counts() = shards.iter().map(|shard| shard.outputs.len()).collect();
        }
    }

    fn counts(&self) -> std::sync::MutexGuard<'_, Vec<usize>> {
        self.counts.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Each part with its own weights. `None` if there are not as many as outputs.
    fn weighted<'a>(&'a self, x: &[f64], weights: &'a [f64]) -> Option<Vec<Weighted<'a, &'a F>>> {
        let spans = || {
            let counts = self.counts();
            let fits =
                counts.len() == self.parts.len() && counts.iter().sum::<usize>() == weights.len();
            let span =
                |end: &mut usize, count: &usize| Some(std::mem::replace(end, *end + count)..*end);
            fits.then(|| counts.iter().scan(0, span).collect::<Vec<Range<usize>>>())
        };
        let spans = spans().or_else(|| {
            self.values(x, &mut Vec::new());
            spans()
        })?;
        Some(
            self.parts
                .iter()
                .zip(spans)
                .map(|(function, span)| Weighted { function, weights: &weights[span] })
                .collect(),
        )
    }

    fn add_weighted(
        &self,
        call: Call<'_>,
        x: &[f64],
        weights: &[f64],
        g: &mut [f64],
        y: &mut [f64],
    ) -> f64 {
        let Some(parts) = self.weighted(x, weights) else {
            g.iter_mut().chain(y).for_each(|entry| *entry = f64::NAN);
            return f64::NAN;
        };
        self.evaluate(&parts, call, x, g, y)
    }
}

impl<F: VectorFunction + Sync> VectorFunction for Sum<F> {
    fn values(&self, x: &[f64], outputs: &mut Vec<f64>) {
        let mut shards = Vec::new();
        self.each(0, &mut shards, |part, shard| part.values(x, &mut shard.outputs));
        Shard::stack(&shards, x.len(), outputs, None);
    }

    fn jacobian(&self, x: &[f64], outputs: &mut Vec<f64>, jacobian: &mut Jacobian) {
        let kept = jacobian.plan.take().and_then(|plan| plan.downcast::<Vec<Shard>>().ok());
        let mut shards = kept.unwrap_or_default();
        self.each(3, &mut shards, |part, shard| {
            part.jacobian(x, &mut shard.outputs, &mut shard.jacobian)
        });
        Shard::stack(&shards, x.len(), outputs, Some(jacobian));
        jacobian.plan = Some(shards);
    }

    fn weighted_gradient(&self, x: &[f64], weights: &[f64], g: &mut [f64]) -> f64 {
        block_width(x, &[], g, &[]);
        self.add_weighted(Call::Gradient, x, weights, g, &mut [])
    }

    fn weighted_gad(
        &self,
        x: &[f64],
        weights: &[f64],
        s: &[f64],
        g: &mut [f64],
        y: &mut [f64],
    ) -> f64 {
        block_width(x, s, g, y);
        self.add_weighted(Call::Gad { s, exact: differences::are_banned(s) }, x, weights, g, y)
    }

    fn dimension(&self) -> Option<usize> {
        self.dimension
    }

    fn variable_names(&self) -> Option<Vec<String>> {
        self.parts.iter().find_map(VectorFunction::variable_names)
    }

    fn sparsity(&self, x: &[f64], pattern: &mut Sparsity) -> bool {
        self.parts.iter().all(|part| part.sparsity(x, pattern) && !pattern.is_dense())
    }

    fn cost(&self, x: &[f64]) -> Option<Cost> {
        super::threads::total_cost(
            self.parts.par_iter().map(|part| part.cost(x)).collect(),
            x.len(),
        )
    }

    fn explain(&self, x: &[f64]) -> Option<String> {
        self.parts.iter().find_map(|part| part.explain(x))
    }
}
