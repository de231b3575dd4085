//! Fits a damped oscillator whose parameters and state are structs.
//!
//! `cargo run --example oscillator`

use blockopt::{Solution, differentiable, minimize};
use std::ops::{Add, Mul};

const STEP: f64 = 0.02;
const TRUTH: [f64; 3] = [4.0, 0.3, 1.0];

#[differentiable]
#[derive(Clone, Copy)]
struct State {
    position: f64,
    velocity: f64,
}

#[differentiable]
impl Add for State {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { position: self.position + other.position, velocity: self.velocity + other.velocity }
    }
}

#[differentiable]
impl Mul<f64> for State {
    type Output = Self;

    fn mul(self, factor: f64) -> Self {
        Self { position: self.position * factor, velocity: self.velocity * factor }
    }
}

#[differentiable]
struct Oscillator {
    stiffness: f64,
    damping: f64,
    start: State,
}

#[differentiable]
impl Oscillator {
    fn new(x: &[f64; 3]) -> Self {
        Self { stiffness: x[0], damping: x[1], start: State { position: x[2], velocity: 0.0 } }
    }

    fn rate(&self, state: State) -> State {
        let force = -self.stiffness * state.position - self.damping * state.velocity;
        State { position: state.velocity, velocity: force }
    }

    /// The position after each step of the midpoint rule.
    fn positions(&self, steps: usize) -> Vec<f64> {
        let mut state = self.start;
        let mut positions = Vec::with_capacity(steps);
        for _ in 0..steps {
            state = state + self.rate(state + self.rate(state) * (0.5 * STEP)) * STEP;
            positions.push(state.position);
        }
        positions
    }
}

#[differentiable]
fn misfit(x: &[f64; 3], observed: &[f64]) -> f64 {
    let positions = Oscillator::new(x).positions(observed.len());
    positions.iter().zip(observed).map(|(model, seen)| (model - seen).powi(2)).sum()
}

fn fit() -> Result<Solution, blockopt::Error> {
    let exact = Oscillator::new(&TRUTH).positions(250);
    let observed: Vec<_> =
        (0..).zip(exact).map(|(k, p)| p + 0.02 * f64::from(k * k).sin()).collect();
    minimize(&misfit::objective(&observed), &[3.0, 1.0, 0.5])
}

fn main() -> Result<(), blockopt::Error> {
    let solution = fit()?;
    println!("{solution}\nfitted {:.3?}\ntrue   {TRUTH:.3?}", solution.x);
    Ok(())
}

#[test]
fn the_parameters_are_recovered() {
    let solution = fit().unwrap();
    assert!(solution.converged(), "{solution}");
    assert!(solution.x.iter().zip(TRUTH).all(|(fitted, truth)| (fitted - truth).abs() < 0.02));
}
