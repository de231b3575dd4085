//! Tasks of the kinds that ADBench and GradBench set, in everyday Rust and on random data.

mod bundle;
mod clusters;
mod elementary;
mod mixture;
mod recurrent;

use crate::models::{Measure, Model};
use crate::workloads::SplitMix64;

/// Each task, by name.
pub const TASKS: [(&str, Model); 6] = [
    ("mixture", mixture::run),
    ("recurrent", recurrent::run),
    ("bundle", bundle::run),
    ("k_means", clusters::run),
    ("log_sum_exp", elementary::run_log_sum_exp),
    ("polynomial", elementary::run_polynomial),
];

fn normals(seed: u64, count: usize, scale: f64) -> Vec<f64> {
    let mut rng = SplitMix64(seed);
    (0..count).map(|_| scale * rng.normal()).collect()
}
