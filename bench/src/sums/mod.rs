//! Sums over many rows.

mod counts;
mod denoising;
mod survival;

use crate::models::{Measure, Model};
use blockopt::differentiable;
use rayon::prelude::*;

/// Each model, by name.
pub const SUMS: [(&str, Model); 3] =
    [("survival", survival::run), ("counts", counts::run), ("denoising", denoising::run)];

/// A damped oscillation, fitted on rayon's threads.
#[differentiable]
pub fn parallel_wave(p: &[f64], samples: &[(f64, f64)]) -> f64 {
    let miss = |t: f64, y: f64| p[0] * (-p[1] * t).exp() * (p[2] * t + p[3]).cos() + p[4] - y;
    samples.par_iter().map(|&(t, y)| miss(t, y).powi(2)).sum()
}
