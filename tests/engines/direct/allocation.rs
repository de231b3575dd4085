//! After the first call, a sweep allocates only what the function as written does.

use crate::counting::measure;
use crate::lanes::{direct_chain, taped_chain};
use blockopt::{Objective, differentiable};

/// It needs the stack, and the arena for the tangents of its vectors.
#[differentiable(direct)]
fn smoothed(x: &[f64], rounds: usize) -> f64 {
    let (mut level, mut history) = (x.to_vec(), Vec::new());
    for _ in 0..rounds {
        level = level.iter().zip(x).map(|(a, b)| 0.5 * (a * b).sin() + 0.3).collect();
        history.push(level[0] * level[1]);
    }
    history.iter().fold(0.0, |state, v| (state + v).tanh())
}

#[test]
fn later_calls_allocate_nothing_of_their_own() {
    let objectives: [&dyn Objective; 3] =
        [&direct_chain::objective(), &taped_chain::objective(), &smoothed::objective(300)];
    let (x, s, mut g, mut y) = ([0.4; 20], [1.0; 20 * 11], [0.0; 20], [0.0; 20 * 11]);
    for objective in objectives {
        let mut calls = || {
            objective.gradient(&x, &mut g);
            for w in [3, 8, 11] {
                objective.gad(&x, &s[..20 * w], &mut g, &mut y[..20 * w]);
            }
        };
        calls();
        // A block of 11 columns takes two sweeps.
        let own = 5 * measure(|| objective.value(&x)).1.allocations;
        assert!(measure(calls).1.allocations <= own);
    }
}
