//! Objectives and wrappers that several tests share.

use std::cell::Cell;
use std::path::{Path, PathBuf};

use blockopt::{Evaluations, Objective, Solver, differentiable};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

pub struct Random(Xoshiro256PlusPlus);

impl Random {
    pub fn new(seed: u64) -> Self {
        Self(Xoshiro256PlusPlus::seed_from_u64(seed))
    }

    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        self.0.random_range(low..high)
    }

    pub fn vector(&mut self, n: usize, low: f64, high: f64) -> Vec<f64> {
        (0..n).map(|_| self.between(low, high)).collect()
    }

    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.0.random_range(0..choices.len())]
    }
}

#[differentiable]
pub fn rosenbrock(x: &[f64]) -> f64 {
    x.windows(2).map(|p| 100.0 * (p[1] - p[0] * p[0]).powi(2) + (p[0] - 1.0).powi(2)).sum()
}

/// Strictly convex, with its minimum 0 at `centre`. A `coupling` makes the Hessian dense.
#[differentiable]
pub fn bowl(x: &[f64], centre: &[f64], coupling: f64) -> f64 {
    let (mut total, mut mean) = (0.0, 0.0);
    for i in 0..x.len() {
        let offset = x[i] - centre[i];
        total += (1.0 + (i % 7) as f64) * ((1.0 + offset * offset).sqrt() - 1.0);
        if i > 0 {
            let stretch = offset - (x[i - 1] - centre[i - 1]);
            total += 3.0 * stretch * stretch + stretch.powi(4);
        }
        mean += offset / x.len() as f64;
    }
    if coupling > 0.0 {
        total += coupling * mean * mean;
    }
    total
}

pub fn both_methods() -> [Solver; 2] {
    [Solver::new(), Solver::paper()]
}

/// A path in Cargo's folder for tests, with no file at it.
pub fn vacant(name: &str) -> PathBuf {
    let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
    let _ = std::fs::remove_file(&path);
    path
}

pub fn distance(a: &[f64], b: &[f64]) -> f64 {
    assert!(a.iter().all(|a| a.is_finite()), "{a:?}");
    a.iter().zip(b).fold(0.0, |most, (a, b)| (a - b).abs().max(most))
}

/// Shows every point to `watch`, and hides everything of the objective but its value and gradient.
pub struct GradientOnly<O, W>(pub O, pub W);

impl<O: Objective, W: Fn(&[f64])> Objective for GradientOnly<O, W> {
    fn value(&self, x: &[f64]) -> f64 {
        self.1(x);
        self.0.value(x)
    }
    fn gradient(&self, x: &[f64], g: &mut [f64]) -> f64 {
        self.1(x);
        self.0.gradient(x, g)
    }
}

/// Shows every point to `watch`, counts the calls, and hides the pattern and the cost.
pub struct Opaque<O, W> {
    inner: O,
    watch: W,
    pub calls: Cell<Evaluations>,
}

impl<O, W: Fn(&[f64])> Opaque<O, W> {
    pub fn new(inner: O, watch: W) -> Self {
        Self { inner, watch, calls: Cell::default() }
    }

    fn note(&self, x: &[f64], counter: fn(&mut Evaluations) -> &mut usize) {
        (self.watch)(x);
        let mut calls = self.calls.get();
        *counter(&mut calls) += 1;
        self.calls.set(calls);
    }
}

impl<O: Objective, W: Fn(&[f64])> Objective for Opaque<O, W> {
    fn value(&self, x: &[f64]) -> f64 {
        self.note(x, |calls| &mut calls.value);
        self.inner.value(x)
    }
    fn gradient(&self, x: &[f64], g: &mut [f64]) -> f64 {
        self.note(x, |calls| &mut calls.gradient);
        self.inner.gradient(x, g)
    }
    fn gad(&self, x: &[f64], s: &[f64], g: &mut [f64], y: &mut [f64]) -> f64 {
        self.note(x, |calls| &mut calls.gad);
        self.inner.gad(x, s, g, y)
    }
}
