//! Times jobs side by side.

use std::time::{Duration, Instant};

/// A sample is a batch of calls that lasts at least this long.
const SHORTEST_SAMPLE: Duration = Duration::from_micros(200);

/// The seconds that one call of each job takes: the fastest sample within `budget`.
///
/// The jobs take turns, so a slow spell of the machine falls on all of them.
pub fn fastest<const N: usize>(budget: Duration, mut jobs: [&mut dyn FnMut(); N]) -> [f64; N] {
    let batches = jobs.each_mut().map(|job| {
        job();
        let once = sample(job, 1);
        (SHORTEST_SAMPLE.as_secs_f64() / once).ceil() as usize
    });
    let (start, mut best) = (Instant::now(), [f64::INFINITY; N]);
    while start.elapsed() < budget {
        for ((job, &batch), best) in jobs.iter_mut().zip(&batches).zip(&mut best) {
            // The first sample refills the caches that the job before has taken.
            *best = best.min(sample(job, batch)).min(sample(job, batch));
        }
    }
    best
}

fn sample(job: &mut dyn FnMut(), calls: usize) -> f64 {
    let start = Instant::now();
    (0..calls).for_each(|_| job());
    start.elapsed().as_secs_f64().max(1e-9) / calls as f64
}

/// The geometric mean.
pub fn geometric_mean(values: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = values.len() as f64;
    (values.map(f64::ln).sum::<f64>() / count).exp()
}

/// Numbers that start on a cache line, as the solver's own blocks do.
pub struct Block {
    storage: Vec<f64>,
    count: usize,
}

impl Block {
    /// `count` numbers between -1 and 1.
    pub fn new(count: usize) -> Self {
        Self { storage: (0..count + 8).map(|i| (i as f64).sin()).collect(), count }
    }

    /// The numbers.
    pub fn numbers(&mut self) -> &mut [f64] {
        let skip = self.storage.as_ptr().align_offset(64);
        &mut self.storage[skip..][..self.count]
    }
}
