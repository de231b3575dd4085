//! Swings a pendulum up with a motor too weak to lift it, for the least effort.
//!
//! This is direct collocation: the state and the torque at each node are variables, and the equation
//! of motion is a constraint between neighbours. The sparsity of its derivatives is found for us.

use std::f64::consts::PI;

use blockopt::{Constraints, Error, Solution, Solver, differentiable};

const DURATION: f64 = 10.0;
/// Holding the pendulum level would take a torque of 1.
const MAX_TORQUE: f64 = 0.6;

/// A node holds the angle from straight down, its rate, and the torque.
#[differentiable]
fn rates(node: &[f64]) -> [f64; 2] {
    [node[1], node[2] - node[0].sin()]
}

#[differentiable]
fn effort(x: &[f64], step: f64) -> f64 {
    x.windows(6).step_by(3).map(|pair| 0.5 * step * (pair[2].powi(2) + pair[5].powi(2))).sum()
}

/// What the trapezoidal rule leaves over on each interval.
#[differentiable]
fn defects(x: &[f64], step: f64) -> Vec<f64> {
    let mut defects = Vec::new();
    for pair in x.windows(6).step_by(3) {
        let (before, after) = (rates(&pair[..3]), rates(&pair[3..]));
        for k in 0..2 {
            defects.push(pair[3 + k] - pair[k] - 0.5 * step * (before[k] + after[k]));
        }
    }
    defects
}

fn swing_up(intervals: usize) -> Result<Solution, Error> {
    let (step, last) = (DURATION / intervals as f64, 3 * intervals);
    let mut upper = [f64::INFINITY, f64::INFINITY, MAX_TORQUE].repeat(intervals + 1);
    let mut lower: Vec<f64> = upper.iter().map(|bound| -bound).collect();
    // Equal bounds fix both ends at rest.
    for bounds in [&mut lower, &mut upper] {
        bounds[..2].copy_from_slice(&[0.0, 0.0]);
        bounds[last..last + 2].copy_from_slice(&[PI, 0.0]);
    }
    let guess: Vec<f64> =
        (0..=intervals).flat_map(|i| [PI * i as f64 / intervals as f64, 0.0, 0.0]).collect();
    let motion = Constraints::new().equal(defects::vector(step), 0.0);
    Solver::new().bounds(&lower, &upper).minimize_subject_to(
        &effort::objective(step),
        &motion,
        &guess,
    )
}

fn main() -> Result<(), Error> {
    let path = swing_up(1_000)?;
    println!("{}\n\ntime   angle  torque", path.message());
    for (i, node) in path.x.chunks(3).enumerate().step_by(50) {
        println!("{:4.1} {:7.3} {:7.3}", DURATION * i as f64 / 1_000.0, node[0], node[2]);
    }
    Ok(())
}

#[test]
fn the_pendulum_swings_back_before_it_rises() {
    let path = swing_up(100).unwrap();
    assert!(path.converged() && path.violation < 1e-12, "{path}");
    assert!(path.x.chunks(3).any(|node| node[0] < -0.5), "{path:#}");
}
