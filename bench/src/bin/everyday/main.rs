//! The share of everyday fits that succeed from all ones, from 1e-8 and from near the truth.
//!
//! The argument is the seed of the data. The second set of fits was not used to tune the solver.

#[macro_use]
#[path = "../../../../tests/solvers/default/everyday/fits.rs"]
mod fits;
mod more;

use std::process::ExitCode;

use blockopt_bench::workloads::SplitMix64;
use fits::{Method, Score};

fn main() -> ExitCode {
    let Ok(seed) = std::env::args().nth(1).map_or(Ok(1), |seed| seed.parse()) else {
        eprintln!("the seed must be a whole number");
        return ExitCode::from(2);
    };
    for jobs in [&fits::JOBS[..], &more::JOBS] {
        for method in [Method::All, Method::Curves, Method::Residuals] {
            let Score { shares, calls } = fits::score(jobs, seed, method);
            let [ones, tiny, near] = shares.map(|share| 100.0 * share);
            println!(
                "{method:?}: {ones:.1}% from ones, {tiny:.1}% from 1e-8, {near:.1}% from near the \
                 truth, in {calls:.0} calls a run\n"
            );
        }
    }
    ExitCode::SUCCESS
}
