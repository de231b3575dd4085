//! Twelve further fits: nine curves and three likelihoods.

use blockopt::{differentiable, ln_gamma};

use crate::SplitMix64;
use crate::fits::{Drawn, Job, between, points};

#[differentiable]
fn cauchy(x: &[f64], sample: &[f64]) -> f64 {
    sample.iter().map(|y| x[1].ln() + (1.0 + ((y - x[0]) / x[1]).powi(2)).ln()).sum()
}

#[differentiable]
fn poisson_trend(x: &[f64], counts: &[f64]) -> f64 {
    let log_mean = |i: usize| x[0] + x[1] * i as f64;
    (0..counts.len()).map(|i| log_mean(i).exp() - counts[i] * log_mean(i)).sum()
}

#[differentiable]
fn gamma_by_rate(x: &[f64], sample: &[f64]) -> f64 {
    sample
        .iter()
        .map(|y| ln_gamma(x[0]) - x[0] * x[1].ln() - (x[0] - 1.0) * y.ln() + x[1] * y)
        .sum()
}

fn height(rng: &mut SplitMix64) -> f64 {
    between(rng, 1.0, 1e3)
}

pub const JOBS: [(&str, Job); 12] = [
    (
        "dose_response",
        curve_job!(|x, t| x[2] + x[0] * t / (x[1] + t), |rng| {
            let (half, height) = (between(rng, 0.5, 200.0), height(rng));
            (vec![height, half, height * between(rng, 0.1, 2.0)], 8.0 * half)
        }),
    ),
    (
        "sigmoid",
        curve_job!(|x, t| x[0] / (1.0 + (-(t - x[1]) / x[2]).exp()), |rng| {
            let middle = between(rng, 3.0, 100.0);
            (vec![height(rng), middle, middle / 6.0], 2.0 * middle)
        }),
    ),
    (
        "arrhenius",
        curve_job!(|x, t| x[0] * (-x[1] / t).exp(), |rng| {
            let energy = between(rng, 0.5, 300.0);
            (vec![height(rng), energy], 3.0 * energy)
        }),
    ),
    (
        "pulse",
        curve_job!(|x, t| x[0] * t * (-t / x[1]).exp(), |rng| {
            let time = between(rng, 0.5, 200.0);
            (vec![between(rng, 0.1, 100.0), time], 6.0 * time)
        }),
    ),
    (
        "logarithm",
        curve_job!(|x, t| x[0] * (1.0 + t / x[1]).ln(), |rng| {
            let knee = between(rng, 0.2, 100.0);
            (vec![height(rng), knee], 20.0 * knee)
        }),
    ),
    (
        "tanh",
        curve_job!(|x, t| x[0] * (x[1] * t).tanh() + x[2], |rng| {
            let (rate, height) = (between(rng, 0.01, 3.0), height(rng));
            (vec![height, rate, height * between(rng, 0.1, 1.0)], 3.0 / rate)
        }),
    ),
    (
        "bertalanffy",
        curve_job!(|x, t| x[0] * (1.0 - (-x[1] * (t + x[2])).exp()), |rng| {
            let rate = between(rng, 0.03, 1.0);
            (vec![between(rng, 10.0, 500.0), rate, between(rng, 0.1, 0.5) / rate], 4.0 / rate)
        }),
    ),
    (
        "exponential",
        curve_job!(|x, t| x[0] * (x[1] * t).exp(), |rng| {
            let rate = between(rng, 0.03, 2.0);
            (vec![between(rng, 0.1, 1e3), rate], 3.0 / rate)
        }),
    ),
    (
        "hyperbola",
        curve_job!(|x, t| x[0] / (1.0 + x[1] * t) + x[2], |rng| {
            let (rate, height) = (between(rng, 0.01, 3.0), height(rng));
            (vec![height, rate, height * between(rng, 0.1, 1.0)], 8.0 / rate)
        }),
    ),
    ("cauchy", |rng| {
        let centre = between(rng, 0.1, 1e3);
        let width = centre * between(rng, 0.02, 1.0);
        let sample: Vec<f64> =
            (0..60).map(|_| centre + width * rng.normal() / rng.normal()).collect();
        Drawn::likelihood(cauchy::objective(sample.leak()), vec![centre, width])
    }),
    ("poisson_trend", |rng| {
        let (level, trend) = (between(rng, 1.0, 4.0), between(rng, 0.005, 0.05));
        let means = (0..50).map(|i| (level + trend * f64::from(i)).exp());
        let counts: Vec<f64> =
            means.map(|m| (m + m.sqrt() * rng.normal()).round().max(0.0)).collect();
        Drawn::likelihood(poisson_trend::objective(counts.leak()), vec![level, trend])
    }),
    ("gamma_by_rate", |rng| {
        let (shape, rate) = (1 + rng.next_u64() % 9, between(rng, 1e-4, 100.0));
        let draw = |_| (0..shape).map(|_| -(1.0 - rng.uniform()).ln() / rate).sum();
        let sample: Vec<f64> = (0..60).map(draw).collect();
        Drawn::likelihood(gamma_by_rate::objective(sample.leak()), vec![shape as f64, rate])
    }),
];
