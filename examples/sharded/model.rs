//! Ridge logistic regression on generated rows, as a sum over shards.

use blockopt::{Objective, Sum, differentiable};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

pub const FEATURES: usize = 100;
pub const ROWS_PER_SHARD: usize = 10_000;

pub struct Shard {
    features: Vec<f64>,
    labels: Vec<f64>,
}

impl Shard {
    /// Neighbouring columns have correlation 0.9, and the column scales span 0.1 to 10.
    pub fn generate(number: usize) -> Self {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(0);
        let mut column = || {
            let scale = 10f64.powf(random.random_range(-1.0..1.0));
            (scale, 0.2 * random.sample::<f64, _>(StandardNormal))
        };
        let columns: [(f64, f64); FEATURES] = std::array::from_fn(|_| column());
        let mut random = Xoshiro256PlusPlus::seed_from_u64(1 + number as u64);
        let mut features = Vec::with_capacity(ROWS_PER_SHARD * FEATURES);
        let mut labels = Vec::new();
        for _ in 0..ROWS_PER_SHARD {
            let (mut z, mut score): (f64, f64) = (random.sample(StandardNormal), 0.0);
            for (scale, effect) in columns {
                z = 0.9 * z + 0.19f64.sqrt() * random.sample::<f64, _>(StandardNormal);
                features.push(scale * z);
                score += effect * z;
            }
            labels.push(if random.random_bool(1.0 / (1.0 + (-score).exp())) { 1.0 } else { -1.0 });
        }
        Self { features, labels }
    }
}

/// One shard's part of the mean log loss and of the penalty.
#[differentiable]
fn loss(x: &[f64], features: &[f64], labels: &[f64], share: f64) -> f64 {
    let mut total = 0.0;
    for (row, &label) in features.chunks_exact(x.len()).zip(labels) {
        let score: f64 = row.iter().zip(x).map(|(a, w)| a * w).sum();
        let z = -label * score;
        total += if z > 0.0 { z + (-z).exp().ln_1p() } else { z.exp().ln_1p() };
    }
    let ridge: f64 = x.iter().map(|w| w * w).sum();
    share * (total / labels.len() as f64 + 1e-3 * ridge)
}

/// The sum over these shards, out of `all` in the whole data set.
pub fn objective(shards: &[Shard], all: usize) -> impl Objective + Sync {
    let share = 1.0 / all as f64;
    Sum::new(shards.iter().map(|s| loss::objective(&s.features, &s.labels, share)).collect())
}
