//! Data in types that are not marked.

use blockopt::differentiable;

#[derive(Clone, Copy, PartialEq)]
enum Loss {
    Squared,
    Huber { threshold: f64 },
    Cauchy(f64),
}

#[derive(Clone)]
struct Sample {
    inputs: Vec<f64>,
    output: f64,
    weight: Option<f64>,
    group: usize,
    name: String,
}

impl Sample {
    fn shifted(&self, by: f64) -> f64 {
        self.output + by
    }
}

#[derive(Clone)]
struct Study {
    samples: Vec<Sample>,
    loss: Loss,
    ridge: f64,
    range: (f64, f64),
}

#[derive(Default)]
struct Summary {
    total: f64,
    count: usize,
    seen: Vec<f64>,
}

struct Lcg(u64);

impl Lcg {
    fn between(&mut self, low: f64, high: f64) -> f64 {
        self.0 = self.0.wrapping_mul(6364136223846793005).wrapping_add(1);
        low + (high - low) * (self.0 >> 11) as f64 / (1u64 << 53) as f64
    }
}

fn study(loss: Loss) -> Study {
    let sample = |k: usize| Sample {
        inputs: vec![1.0, k as f64, 0.5],
        output: 0.3 * k as f64,
        weight: (k == 1).then_some(2.0),
        group: k % 2,
        name: format!("s{k}"),
    };
    Study { samples: (0..4).map(sample).collect(), loss, ridge: 0.1, range: (-1.0, 1.0) }
}

#[differentiable]
fn robust(residual: f64, loss: Loss) -> f64 {
    match loss {
        Loss::Squared => residual * residual,
        Loss::Huber { threshold } if residual.abs() > threshold => {
            threshold * (2.0 * residual.abs() - threshold)
        }
        Loss::Huber { .. } => residual * residual,
        Loss::Cauchy(scale) => (residual / scale).powi(2).ln_1p(),
    }
}

impl Loss {
    #[differentiable]
    fn of(self, residual: f64) -> f64 {
        robust(residual, self)
    }
}

fn mean_by(values: &[f64], f: impl Fn(f64) -> f64) -> f64 {
    values.iter().map(|&v| f(v)).sum::<f64>() / values.len() as f64
}

fn give_up(reason: &str) -> ! {
    panic!("{reason}")
}

/// Every use of the data here is one that only plain numbers allow.
#[differentiable]
fn prepared(x: &[f64], values: &[f64], losses: &[Loss], weights: Option<&[f64]>) -> f64 {
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    let distinct: std::collections::HashSet<u64> = values.iter().map(|v| v.to_bits()).collect();
    let spread = mean_by(values, |v| (v - sorted[1]).abs()) * f64::from(values[0] as f32);
    let first = match x.first() {
        Some(first) => *first,
        None => give_up("x is empty"),
    };
    let weight = |i: usize| weights.map_or(1.0, |all| all[i]) / distinct.len() as f64;
    losses.iter().enumerate().map(|(i, loss)| weight(i) * loss.of(first * x[i] - spread)).sum()
}

#[differentiable]
fn fit(x: &[f64], study: &Study) -> f64 {
    let Study { samples, ridge, range: (low, high), .. } = study;
    let mut total = 0.0;
    for sample in samples.iter().filter(|sample| !sample.name.is_empty() && sample.name != "s9") {
        let predicted: f64 = sample.inputs.iter().zip(x).map(|(a, b)| a * b).sum();
        let residual = predicted + x[sample.group + 2] - sample.shifted(*ridge);
        total += sample.weight.unwrap_or(1.0) * robust(residual, study.loss);
    }
    let largest = samples.iter().map(|sample| sample.output).fold(0.0, f64::max);
    let groups = samples.iter().map(|sample| sample.group).max().unwrap_or(0) + 1;
    let inputs: usize = samples.iter().map(|sample| sample.inputs.len()).sum();
    if study.loss == Loss::Squared || matches!(study.loss, Loss::Cauchy(s) if s > 1.0) {
        total *= 0.5;
    }
    total / (groups * inputs).max(1) as f64 + largest * ridge * x[0].clamp(*low, *high).powi(2)
}

#[differentiable]
fn summarised(x: &[f64], values: &[f64], labelled: &[(Loss, f64)], owned: Study) -> f64 {
    let mut summary = Summary::default();
    for value in values {
        summary.total += value;
        summary.count += 1;
        summary.seen.push(*value);
    }
    summary.total = summary.total.max(values[0]);
    let copy = Summary { total: summary.total / 2.0, count: values.len(), seen: values.to_vec() };
    let mut random = Lcg(owned.samples.len() as u64);
    let mut total = 0.0;
    for &(loss, shift) in labelled {
        total += robust(x[0] * x[1] - shift - random.between(0.0, values[1]), loss);
    }
    total
        + robust(x[2], Loss::Cauchy(copy.total)) * copy.seen[copy.count - 1] * summary.count as f64
}

checks! {
    squared: fit::objective(&study(Loss::Squared));
    huber: fit::objective(&study(Loss::Huber { threshold: 1.0 }));
    cauchy: fit::objective(&study(Loss::Cauchy(1.5)));
    of_prepared: prepared::objective(&[3.0, 1.0, 2.0], &[Loss::Squared, Loss::Cauchy(1.0)], Some(&[1.0, 2.0]));
    of_summarised: summarised::objective(&[1.0, 2.0], &[(Loss::Squared, 0.5), (Loss::Cauchy(2.0), 1.0)], study(Loss::Squared));
}
