//! How often everyday fits succeed from poor starts. The benchmark `everyday` has more of them.

mod fits;
#[path = "../../../../blockopt-problems/src/workloads/random.rs"]
mod random;

use random::SplitMix64;

#[test]
fn most_fits_succeed_from_ones_from_next_to_zero_and_from_near_the_truth() {
    let [ones, tiny, near] = fits::score(&fits::JOBS, 2);
    assert!(ones >= 0.9 && tiny >= 0.75 && near >= 0.98, "{ones}, {tiny}, {near}");
}
