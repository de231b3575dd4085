//! The workloads forced to the tape engine, beside echidna.

// The workloads import the attribute from `blockopt`, which here is this crate.
extern crate blockopt as library;
extern crate self as blockopt;

pub use library::__private::differentiable_on_tape as differentiable;
pub use library::*;

use blockopt_bench::cases::{Case, cases};
use blockopt_bench::timing::{Block, fastest};
use blockopt_bench::workloads as data;
use std::hint::black_box;
use std::time::Duration;

#[allow(dead_code)]
#[path = "../../../blockopt-problems/src/workloads"]
mod on_tape {
    pub mod cluster;
    pub mod orbit;
    pub mod regression;
    pub mod soap_film;
    pub mod valley;
    pub mod volatility;

    use blockopt_bench::workloads::SplitMix64;
}

const BUDGET: Duration = Duration::from_secs(3);

fn main() {
    let (features, labels) = data::logistic_data();
    let (returns, observed) = (data::garch_data(), data::predator_prey_data());
    let boundary = data::surface_boundary(data::SURFACE_SIDE);
    let objectives: [&dyn Objective; 6] = [
        &on_tape::valley::rosenbrock::objective(),
        &on_tape::regression::logistic::objective(&features, &labels),
        &on_tape::cluster::lennard_jones::objective(),
        &on_tape::volatility::garch::objective(&returns),
        &on_tape::soap_film::surface::objective(&boundary, data::SURFACE_SIDE),
        &on_tape::orbit::predator_prey::objective(&observed, data::PREDATOR_PREY_DT),
    ];
    println!("{:15}{:^24}{:^24}", "", "in hand gradients", "times echidna's speed");
    println!("{:15}{:>12}{:>12}{:>12}{:>12}", "", "gradient", "gad, 8", "gradient", "gad, 8");
    for (case, objective) in cases(10_000).iter().zip(objectives) {
        let cells = ratios(case, objective).map(|ratio| format!("{ratio:>12.2}"));
        println!("{:15}{}", case.name, cells.concat());
    }
}

/// echidna records once for its 8 products, as it must wherever a branch can change.
fn ratios(case: &Case, objective: &dyn Objective) -> [f64; 4] {
    let x = case.typical_point();
    let [mut by_hand, mut g, mut other_g] = [(); 3].map(|()| vec![0.0; x.len()]);
    let (mut s, mut y) = (Block::new(x.len() * 8), Block::new(x.len() * 8));
    let (mut values, mut adjoints) = (Vec::new(), Vec::new());
    let [hand, gradient, gad, their_gradient, their_products] = fastest(
        BUDGET,
        [
            &mut || _ = black_box((case.by_hand)(black_box(&x), &mut by_hand)),
            &mut || _ = black_box(objective.gradient(&x, &mut g)),
            &mut || _ = black_box(objective.gad(&x, s.numbers(), &mut other_g, y.numbers())),
            &mut || _ = black_box(echidna::grad(&case.on_reverse, &x)),
            &mut || {
                let (tape, _) = echidna::record(&case.on_bytecode, &x);
                for _ in 0..8 {
                    black_box(tape.hvp_with_buf(&x, &case.start, &mut values, &mut adjoints));
                }
            },
        ],
    );
    let scale = by_hand.iter().fold(0.0_f64, |largest, entry| largest.max(entry.abs()));
    let agrees = |g: &[f64]| g.iter().zip(&by_hand).all(|(a, b)| (a - b).abs() <= 1e-9 * scale);
    assert!(agrees(&g) && agrees(&other_g), "a gradient of {} is wrong", case.name);
    [gradient / hand, gad / hand, their_gradient / gradient, their_products / gad]
}
