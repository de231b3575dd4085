//! Everyday fits on random data, from the starts that people give when they have no guess.
//! A run counts if it converges as low as one from the truth does.

use blockopt::{Objective, VectorFunction, differentiable, least_squares, ln_gamma, minimize};

use super::SplitMix64;

/// Draws one data set.
pub type Job = fn(&mut SplitMix64) -> Drawn;

pub struct Drawn {
    pub objective: Box<dyn Objective>,
    /// Those of a curve, whose squares the objective adds.
    pub residuals: Option<Box<dyn VectorFunction>>,
    pub truth: Vec<f64>,
}

impl Drawn {
    pub fn likelihood(objective: impl Objective + 'static, truth: Vec<f64>) -> Self {
        Self { objective: Box::new(objective), residuals: None, truth }
    }
}

/// Uniform in the logarithm.
pub fn between(rng: &mut SplitMix64, low: f64, high: f64) -> f64 {
    low * (high / low).powf(rng.uniform())
}

/// 40 points of `model` up to `end`, with noise of 1% of their range.
pub fn points(
    rng: &mut SplitMix64,
    model: fn(&[f64], f64) -> f64,
    truth: &[f64],
    end: f64,
) -> Vec<[f64; 2]> {
    let exact: Vec<[f64; 2]> =
        (1..=40).map(|i| end * i as f64 / 40.0).map(|t| [t, model(truth, t)]).collect();
    let (low, high) =
        exact.iter().fold((f64::MAX, f64::MIN), |(a, b), p| (a.min(p[1]), b.max(p[1])));
    exact.iter().map(|p| [p[0], p[1] + 0.01 * (high - low) * rng.normal()]).collect()
}

/// A job that fits `$model` by least squares. `$draw` gives the truth and the end of the times.
macro_rules! curve_job {
    (|$x:ident, $t:ident| $model:expr, |$rng:ident| $draw:expr) => {
        |$rng| {
            #[blockopt::differentiable]
            fn model($x: &[f64], $t: f64) -> f64 {
                $model
            }
            #[blockopt::differentiable]
            fn squares(x: &[f64], points: &[[f64; 2]]) -> f64 {
                points.iter().map(|p| (model(x, p[0]) - p[1]).powi(2)).sum()
            }
            // Only the calls are counted, and the tape takes less time to compile.
            #[blockopt::differentiable(tape)]
            fn misses(x: &[f64], points: &[[f64; 2]]) -> Vec<f64> {
                points.iter().map(|p| model(x, p[0]) - p[1]).collect()
            }
            let (truth, end): (Vec<f64>, f64) = $draw;
            let points = &*points($rng, model, &truth, end).leak();
            let residuals: Box<dyn blockopt::VectorFunction> = Box::new(misses::vector(points));
            Drawn {
                objective: Box::new(squares::objective(points)),
                residuals: Some(residuals),
                truth,
            }
        }
    };
}

#[differentiable]
fn gamma_nll(x: &[f64], sample: &[f64]) -> f64 {
    sample
        .iter()
        .map(|y| ln_gamma(x[0]) + x[0] * x[1].ln() - (x[0] - 1.0) * y.ln() + y / x[1])
        .sum()
}

#[differentiable]
fn local_level_nll(x: &[f64], series: &[f64]) -> f64 {
    let (mut level, mut variance, mut total) = (0.0, 1e7, 0.0);
    for &y in series {
        let (surprise, spread) = (y - level, variance + x[0].exp());
        total += 0.5 * (spread.ln() + surprise * surprise / spread);
        level += variance / spread * surprise;
        variance = variance * (1.0 - variance / spread) + x[1].exp();
    }
    total
}

pub const JOBS: [(&str, Job); 7] = [
    (
        "saturation",
        curve_job!(|x, t| x[0] * t / (x[1] + t), |rng| {
            let half = between(rng, 0.5, 200.0);
            (vec![between(rng, 1.0, 1e3), half], 8.0 * half)
        }),
    ),
    (
        "decay",
        curve_job!(|x, t| x[0] * (-x[1] * t).exp() + x[2], |rng| {
            let (height, rate) = (between(rng, 1.0, 1e3), between(rng, 0.005, 3.0));
            (vec![height, rate, height * between(rng, 0.05, 2.0)], 4.0 / rate)
        }),
    ),
    (
        "cooling",
        curve_job!(|x, t| x[0] * (-t / x[1]).exp() + x[2], |rng| {
            let (height, time) = (between(rng, 1.0, 1e3), between(rng, 1.0, 500.0));
            (vec![height, time, height * between(rng, 0.05, 0.5)], 6.0 * time)
        }),
    ),
    (
        "growth",
        curve_job!(|x, t| x[0] / (1.0 + (x[1] * (x[2] - t)).exp()), |rng| {
            let middle = between(rng, 5.0, 100.0);
            (vec![between(rng, 1.0, 1e4), 6.0 / middle, middle], 2.0 * middle)
        }),
    ),
    (
        "peak",
        curve_job!(|x, t| x[0] * (-0.5 * ((t - x[1]) / x[2]).powi(2)).exp() + x[3], |rng| {
            let (height, centre) = (between(rng, 1.0, 1e3), between(rng, 3.0, 100.0));
            (vec![height, centre, centre / between(rng, 3.0, 8.0), 0.2 * height], 2.4 * centre)
        }),
    ),
    ("gamma", |rng| {
        let (shape, scale) = (1 + rng.next_u64() % 9, between(rng, 0.01, 1e4));
        let sample: Vec<f64> = (0..100)
            .map(|_| (0..shape).map(|_| -scale * (1.0 - rng.uniform()).ln()).sum())
            .collect();
        Drawn::likelihood(gamma_nll::objective(sample.leak()), vec![shape as f64, scale])
    }),
    ("local_level", |rng| {
        let (noise, mut level) = (between(rng, 0.03, 30.0), 0.0);
        let drift = noise * between(rng, 0.3, 1.5);
        let series: Vec<f64> = (0..100)
            .map(|_| {
                level += drift * rng.normal();
                level + noise * rng.normal()
            })
            .collect();
        Drawn::likelihood(
            local_level_nll::objective(series.leak()),
            vec![2.0 * noise.ln(), 2.0 * drift.ln()],
        )
    }),
];

/// Which jobs are solved, and how.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Method {
    /// All, by `minimize`.
    All,
    /// The curves, by `minimize`.
    Curves,
    /// The curves, by `least_squares`.
    Residuals,
}

#[derive(Debug)]
pub struct Score {
    /// The shares solved from all ones, from 1e-8, and from near the truth.
    pub shares: [f64; 3],
    /// The mean number of calls in a run.
    pub calls: f64,
}

/// Also prints a line for each job.
pub fn score(jobs: &[(&str, Job)], seed: u64, method: Method) -> Score {
    let (mut rng, mut total, mut all_calls, mut sets) = (SplitMix64(seed), [0; 3], 0, 0);
    for (name, job) in jobs {
        let (mut solved, mut calls) = ([0; 3], 0);
        for _ in 0..40 {
            let Drawn { objective, residuals, truth } = job(&mut rng);
            let near = truth.iter().map(|v| v * between(&mut rng, 0.5, 2.0)).collect();
            if method != Method::All && residuals.is_none() {
                continue;
            }
            let best = minimize(&objective, &truth).unwrap().value;
            for (k, start) in
                [vec![1.0; truth.len()], vec![1e-8; truth.len()], near].iter().enumerate()
            {
                let run = match residuals.as_ref().filter(|_| method == Method::Residuals) {
                    Some(residuals) => least_squares(residuals, start),
                    None => minimize(&objective, start),
                };
                let Ok(run) = run else { continue };
                let is_lowest = objective.value(&run.x) <= best + 1e-5 * best.abs();
                solved[k] += usize::from(run.converged() && is_lowest);
                calls += run.evaluations.value + run.evaluations.gradient + run.evaluations.gad;
            }
            sets += 1;
        }
        if calls > 0 {
            println!("{name}: {solved:?} of 40, {} calls a run", calls / 120);
        }
        (0..3).for_each(|k| total[k] += solved[k]);
        all_calls += calls;
    }
    let shares = total.map(|solved| solved as f64 / f64::from(sets));
    Score { shares, calls: all_calls as f64 / f64::from(3 * sets) }
}
