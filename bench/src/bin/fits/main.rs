//! Five least-squares problems, beside Ceres and the levenberg-marquardt crate.
//!
//! `fits [CERES]` takes the path of `bench/ceres/fits.cc` as built, and runs it in turns with ours.
//! `fits growth` prints the time and the memory of bundle adjustment with more and more points.

mod peer;
mod problems;

use std::process::Command;
use std::time::Instant;

use blockopt::{Objective, VectorFunction, least_squares, minimize};
use blockopt_bench::timing::geometric_mean;
use problems::{bundle, decays, food_chain, pose_graph, spectrum};

const ROUNDS: usize = 5;

/// The seconds of a solve, and the cost that it reached.
#[derive(Clone, Copy)]
struct Outcome {
    seconds: f64,
    cost: f64,
}

impl Outcome {
    const NONE: Self = Self { seconds: f64::NAN, cost: f64::NAN };

    fn of(solve: impl FnOnce() -> f64) -> Self {
        let started = Instant::now();
        let cost = solve();
        Self { seconds: started.elapsed().as_secs_f64(), cost }
    }

    fn keep_fastest(&mut self, other: Self) {
        *self = Self { seconds: self.seconds.min(other.seconds), ..other };
    }
}

/// One fit, as residuals and as their cost, with its start.
type Fit<'a> = (Box<dyn VectorFunction + 'a>, Box<dyn Objective + 'a>, &'a [f64]);

/// At a tolerance of 1e-12. The program takes the best of three runs.
fn ceres(program: &str, name: &str) -> Outcome {
    let output =
        Command::new(program).args(["1e-12", name]).output().expect("Ceres's program runs");
    let text = String::from_utf8_lossy(&output.stdout);
    let number = |at: usize| text.split_whitespace().nth(at).and_then(|word| word.parse().ok());
    Outcome {
        seconds: number(1).expect("it prints its time"),
        cost: number(4).expect("and its cost"),
    }
}

/// Prints one row, and returns the speeds of `least_squares` and `minimize` in times that of Ceres.
fn race(name: &str, fits: &[Fit], program: Option<&str>) -> [f64; 2] {
    let total = |solve: &dyn Fn(&Fit) -> f64| Outcome::of(|| fits.iter().map(solve).sum());
    let [mut own, mut plain, mut theirs, mut peer] = [Outcome::NONE; 4];
    for _ in 0..ROUNDS {
        for _ in 0..3 {
            own.keep_fastest(total(&|(residuals, _, start)| {
                least_squares(residuals, start).unwrap().value
            }));
        }
        plain.keep_fastest(total(&|(_, cost, start)| minimize(cost, start).unwrap().value));
        theirs.keep_fastest(program.map_or(Outcome::NONE, |program| ceres(program, name)));
        if fits[0].2.len() < 100 {
            peer.keep_fastest(total(&|(residuals, _, start)| peer::solve(residuals, start)));
        }
    }
    print!("{name:<11}");
    for Outcome { seconds, cost } in [own, plain, theirs, peer] {
        print!(" {:>9.3} {cost:>18.11e}", 1e3 * seconds);
    }
    let speeds = [own, plain].map(|it| theirs.seconds / it.seconds);
    println!(" {:>6.2} {:>6.2}", speeds[0], speeds[1]);
    speeds
}

/// The sizes ascend, so the peak of the process is that of the last.
fn growth() {
    println!("points        ms  iterations  peak MB");
    for points in [4_000, 40_000] {
        let (seen, start) = bundle::problem(points);
        let (mut best, mut iterations) = (Outcome::NONE, 0);
        for _ in 0..3 {
            best.keep_fastest(Outcome::of(|| {
                let solution = least_squares(&bundle::residuals::vector(&seen), &start).unwrap();
                assert!(solution.converged(), "{solution}");
                iterations = solution.iterations;
                solution.value
            }));
        }
        let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
        let peak =
            status.split("VmHWM:").nth(1).and_then(|it| it.split_whitespace().next()?.parse().ok());
        println!(
            "{points:>6} {:>9.1} {iterations:>11} {:>8.0}",
            1e3 * best.seconds,
            peak.unwrap_or(f64::NAN) / 1024.0
        );
    }
}

fn main() {
    let argument = std::env::args().nth(1);
    if argument.as_deref() == Some("growth") {
        return growth();
    }
    macro_rules! race {
        ($name:ident, $problems:expr) => {{
            let problems = $problems;
            let fits = problems.iter().map(|(data, start)| -> Fit {
                (
                    Box::new($name::residuals::vector(data)),
                    Box::new($name::cost::objective(data)),
                    start,
                )
            });
            race(stringify!($name), &Vec::from_iter(fits), argument.as_deref())
        }};
    }
    println!(
        "ms and cost by least_squares, minimize, Ceres and levenberg-marquardt; our two speeds over Ceres's"
    );
    let speeds = [
        race!(spectrum, [spectrum::problem()]),
        race!(decays, decays::problems()),
        race!(bundle, [bundle::problem(4_000)]),
        race!(pose_graph, [pose_graph::problem()]),
        race!(food_chain, [food_chain::problem()]),
    ];
    let [own, plain] = [0, 1].map(|k| geometric_mean(speeds.iter().map(|pair| pair[k])));
    println!("geometric means: {own:.2} and {plain:.2}");
}
