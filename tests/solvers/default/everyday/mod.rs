//! How often everyday fits succeed from poor starts. The benchmark `everyday` has more of them.

mod fits;
#[path = "../../../../blockopt-problems/src/workloads/random.rs"]
mod random;

use fits::{JOBS, Method, score};
use random::SplitMix64;

#[test]
fn most_fits_succeed_from_ones_from_next_to_zero_and_from_near_the_truth() {
    let [ones, tiny, near] = score(&JOBS, 2, Method::All).shares;
    assert!(ones >= 0.9 && tiny >= 0.75 && near >= 0.98, "{ones}, {tiny}, {near}");
}

#[test]
fn curves_as_residuals_succeed_as_often_in_fewer_calls() {
    let [squares, residuals] = [Method::Curves, Method::Residuals].map(|by| score(&JOBS, 2, by));
    let [theirs, own] = [&squares, &residuals].map(|it| it.shares.iter().sum::<f64>());
    assert!(own >= theirs && residuals.calls < squares.calls, "{residuals:?} beside {squares:?}");
}
