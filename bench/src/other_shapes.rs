//! Five workloads unlike the six, which show whether a gain carries over. None has a hand gradient.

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
pub fn diffusion(initial: &[f64], observed: &[f64], steps: usize) -> f64 {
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

/// The rates of Fisher's equation.
#[differentiable]
fn rates(u: &[f64], spread: f64) -> Vec<f64> {
    let mut rates = vec![0.0; u.len()];
    for i in 1..u.len() - 1 {
        rates[i] = spread * (u[i - 1] - 2.0 * u[i] + u[i + 1]) + u[i] * (1.0 - u[i]);
    }
    rates
}

#[differentiable]
fn moved(u: &[f64], rates: &[f64], time: f64) -> Vec<f64> {
    u.iter().zip(rates).map(|(u, rate)| u + time * rate).collect()
}

/// New vectors in every step: a diffusivity and an initial state, through Runge-Kutta steps.
#[differentiable]
fn runge_kutta(x: &[f64], observed: &[f64], steps: usize) -> f64 {
    let (spread, mut u, h) = (x[0].exp(), x[1..].to_vec(), 0.005);
    for _ in 0..steps {
        let a = rates(&u, spread);
        let b = rates(&moved(&u, &a, 0.5 * h), spread);
        let c = rates(&moved(&u, &b, 0.5 * h), spread);
        let d = rates(&moved(&u, &c, h), spread);
        for i in 0..u.len() {
            u[i] += h / 6.0 * (a[i] + 2.0 * b[i] + 2.0 * c[i] + d[i]);
        }
    }
    u.iter().zip(observed).map(|(u, y)| (u - y).powi(2)).sum()
}

/// A name, an objective, its plain function and a point.
pub type Other = (&'static str, Box<dyn Objective>, Box<dyn Fn(&[f64]) -> f64>, Vec<f64>);

macro_rules! other {
    ($name:ident($($data:expr),*), $x:expr) => {
        (
            stringify!($name),
            Box::new($name::objective($($data),*)),
            Box::new(move |x| $name(x, $(std::hint::black_box($data)),*)),
            $x,
        )
    };
}

pub fn others() -> Vec<Other> {
    let mut rng = SplitMix64(5);
    let mut normals =
        |count: usize| -> Vec<f64> { (0..count).map(|_| 0.3 * rng.normal()).collect() };
    let samples: Vec<_> = (0..).map(|i| f64::from(i) / 500.0).zip(normals(5_000)).collect();
    let pairs = (0..).map(|i: usize| (i * 7 % 400, 400 + i * 13 % 199));
    let ratings: Vec<_> = pairs.zip(normals(10_000)).map(|((i, j), r)| (i, j, r)).collect();
    let inputs: Vec<_> = (0..500).map(|_| normals(20)).collect();
    let (targets, observed) = (&*normals(500).leak(), &*normals(200).leak());
    let (samples, ratings, inputs) = (&*samples.leak(), &*ratings.leak(), &*inputs.leak());
    vec![
        other!(damped_wave(samples), normals(5)),
        other!(factorisation(ratings, 10), normals(6_000)),
        other!(network(inputs, targets, 16), normals(21 * 16)),
        other!(diffusion(observed, 20), normals(200)),
        other!(runge_kutta(observed, 100), normals(201)),
    ]
}
