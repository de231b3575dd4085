//! 59 problems of the CUTEst collection (Gould, Orban and Toint), as plain marked functions.
//!
//! The definitions and reference values follow S2MPJ (Gratton and Toint), so some constants differ
//! from the textbook versions.

mod banded;
mod bounded;
mod dense;
mod fits;
mod reference;
mod scattered;
mod small;

pub use reference::{Baseline, OtherMinima, Probe, Reference, reference};

use crate::catalogue::{Instance, Problem, Sizes};

/// The name, the sizes allowed, and the problem at one of them. The rest is in `reference.json`.
struct Definition(&'static str, Sizes, fn(usize) -> Instance);

/// An instance of a function that takes no data.
macro_rules! instance {
    ($function:ident, $start:expr) => {
        crate::catalogue::Instance::new(
            Vec::from($start),
            (),
            |()| Box::new($function::objective()),
        )
    };
}
use instance;

const GROUPS: [(&str, &[Definition]); 6] = [
    ("CUTEst, small", small::PROBLEMS),
    ("CUTEst, small data fit", fits::PROBLEMS),
    ("CUTEst, banded Hessian", banded::PROBLEMS),
    ("CUTEst, sparse Hessian", scattered::PROBLEMS),
    ("CUTEst, dense Hessian", dense::PROBLEMS),
    ("CUTEst, with bounds", bounded::PROBLEMS),
];

pub(crate) fn problems() -> impl Iterator<Item = Problem> {
    GROUPS.into_iter().flat_map(|(about, group)| {
        group.iter().map(move |&Definition(name, sizes, build)| {
            let reference = reference(name).expect("reference.json has every problem");
            Problem { name, about, size: reference.n, minimum: reference.minimum, sizes, build }
        })
    })
}

/// The entries for i = 1 to n, as the collection counts them.
fn tabulate(n: usize, entry: impl Fn(f64) -> f64) -> Vec<f64> {
    (1..=n).map(|i| entry(i as f64)).collect()
}

/// The entries for i, j = 0 to p − 1 of a grid of n = p² nodes, with i running fastest.
fn tabulate_grid(n: usize, entry: impl Fn(usize, usize) -> f64) -> Vec<f64> {
    let p = n.isqrt();
    (0..n).map(|k| entry(k % p, k / p)).collect()
}

/// How many nodes lie between (i, j) and the outside of a p × p grid.
fn depth(p: usize, i: usize, j: usize) -> usize {
    i.min(j).min(p - 1 - i).min(p - 1 - j)
}

const GRID: Sizes = Sizes::Such("a square from 9", |n| n >= 9 && n.isqrt().pow(2) == n);
