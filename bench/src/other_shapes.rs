//! Four workloads unlike the six, which show whether a gain carries over. None has a hand gradient.

use crate::workloads::SplitMix64;
use blockopt::{Objective, differentiable};

/// Few parameters, read in every term: a damped oscillation fitted by least squares.
#[differentiable]
fn damped_wave(p: &[f64], samples: &[(f64, f64)]) -> f64 {
    let mut total = 0.0;
    for &(t, y) in samples {
        let model = p[0] * (-p[1] * t).exp() * (p[2] * t + p[3]).cos() + p[4];
        total += (model - y).powi(2);
    }
    total
}

/// Scattered reads: a matrix of ratings as the product of two thin ones.
#[differentiable]
fn factorisation(x: &[f64], ratings: &[(usize, usize, f64)], rank: usize) -> f64 {
    let mut loss = 0.0;
    for &(user, item, rating) in ratings {
        let mut guess = 0.0;
        for k in 0..rank {
            guess += x[user * rank + k] * x[item * rank + k];
        }
        loss += (guess - rating) * (guess - rating);
    }
    loss + 0.1 * x.iter().map(|v| v * v).sum::<f64>()
}

/// Matrix products by index: a network with one hidden layer.
#[differentiable]
fn network(w: &[f64], inputs: &[Vec<f64>], targets: &[f64], hidden: usize) -> f64 {
    let mut loss = 0.0;
    for (input, target) in inputs.iter().zip(targets) {
        let (width, mut output) = (input.len(), 0.0);
        for unit in 0..hidden {
            let mut sum = 0.0;
            for k in 0..width {
                sum += w[unit * width + k] * input[k];
            }
            output += w[hidden * width + unit] * sum.tanh();
        }
        loss += (output - target).powi(2);
    }
    loss / targets.len() as f64
}

/// Vectors that change in place: the initial state of a reaction-diffusion equation.
#[differentiable]
fn diffusion(initial: &[f64], observed: &[f64], steps: usize) -> f64 {
    let mut state = initial.to_vec();
    let mut rate = vec![0.0; state.len()];
    for _ in 0..steps {
        for i in 1..state.len() - 1 {
            let spread = state[i - 1] - 2.0 * state[i] + state[i + 1];
            rate[i] = 0.2 * spread + 0.05 * state[i] * (1.0 - state[i]);
        }
        for (u, change) in state.iter_mut().zip(&rate) {
            *u += change;
        }
    }
    state.iter().zip(observed).map(|(u, y)| (u - y).powi(2)).sum()
}

/// A name, an objective and a point.
pub type Other = (&'static str, Box<dyn Objective>, Vec<f64>);

pub fn others() -> Vec<Other> {
    let mut rng = SplitMix64(5);
    let mut normals =
        |count: usize| -> Vec<f64> { (0..count).map(|_| 0.3 * rng.normal()).collect() };
    let samples: Vec<_> = (0..).map(|i| f64::from(i) / 500.0).zip(normals(5_000)).collect();
    let pairs = (0..).map(|i: usize| (i * 7 % 400, 400 + i * 13 % 199));
    let ratings: Vec<_> = pairs.zip(normals(10_000)).map(|((i, j), r)| (i, j, r)).collect();
    let inputs: Vec<_> = (0..500).map(|_| normals(20)).collect();
    let (targets, observed) = (normals(500).leak(), normals(200).leak());
    vec![
        ("damped_wave", Box::new(damped_wave::objective(samples.leak())), normals(5)),
        ("factorisation", Box::new(factorisation::objective(ratings.leak(), 10)), normals(6_000)),
        ("network", Box::new(network::objective(inputs.leak(), targets, 16)), normals(21 * 16)),
        ("diffusion", Box::new(diffusion::objective(observed, 20)), normals(200)),
    ]
}
