//! Time to solution.
//!
//! With no argument, or a workload's name: the time until max|g| ≤ 1e-6, beside the peers' L-BFGS
//! on hand gradients. `long` races basin on Rosenbrock at n = 10,000, and `growth` varies n.

mod growth;
mod peers;
mod race;

use blockopt::{Solution, Solver};
use blockopt_bench::cases::{Case, cases};
use blockopt_bench::timing::geometric_mean;
use blockopt_bench::workloads::ROSENBROCK_SIZES;
use race::{Entrant, Race, TOLERANCE};
use std::process::ExitCode;
use std::time::{Duration, Instant};

/// The solvers take turns on a workload for this long, and the fastest turn of each counts.
const BUDGET: Duration = Duration::from_secs(4);
const FEWEST_TURNS: usize = 5;

fn main() -> ExitCode {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let mut workloads = cases(ROSENBROCK_SIZES[0]);
    match arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        [] => table(&workloads),
        ["long"] => long(&cases(ROSENBROCK_SIZES[1])[0]),
        ["growth"] => growth::table(),
        ["growth", problem, n] if n.parse::<usize>().is_ok_and(|n| n > 0) => {
            growth::row(problem, n.parse().expect("checked above"));
        }
        [name] if workloads.iter().any(|case| case.name == name) => {
            workloads.retain(|case| case.name == name);
            table(&workloads);
        }
        _ => {
            eprintln!("give no argument, a workload's name, `long` or `growth`");
            return ExitCode::from(2);
        }
    }
    ExitCode::SUCCESS
}

fn table(cases: &[Case]) {
    println!("Milliseconds. `whole` runs on to ‖g‖₂ ≤ 1e-6 and through the check for a saddle.");
    println!("The speed-ups are over the faster of basin and argmin.\n");
    println!(
        "| workload | blockopt | whole | basin | argmin | echidna-optim | speed-up | whole | value, gradient, gad |"
    );
    println!("{}|", "| --- ".repeat(9));
    let speed_ups: Vec<[f64; 2]> = cases.iter().map(row).collect();
    let [first, whole] = [0, 1].map(|k| geometric_mean(speed_ups.iter().map(|row| row[k])));
    println!("| geometric mean | | | | | | {first:.2} | {whole:.2} | |");
}

fn row(case: &Case) -> [f64; 2] {
    let (started, mut best, mut turns) = (Instant::now(), [f64::INFINITY; 5], 0);
    let calls = loop {
        let (first, whole, solution) = ours(case);
        let times =
            [first, whole, peers::basin(case), peers::argmin(case), peers::echidna_optim(case)];
        best.iter_mut().zip(times).for_each(|(best, time)| *best = best.min(time));
        turns += 1;
        if started.elapsed() > BUDGET && turns >= FEWEST_TURNS {
            break solution.evaluations;
        }
    };
    let shown = best
        .map(|time| if time.is_finite() { format!("{:.2}", 1e3 * time) } else { "fails".into() });
    let [first, whole] = [best[0], best[1]].map(|time| best[2].min(best[3]) / time);
    let calls = format!("{}, {}, {}", calls.value, calls.gradient, calls.gad);
    println!("| {} | {} | {first:.2} | {whole:.2} | {calls} |", case.name, shown.join(" | "));
    [first, whole]
}

/// One turn each, since the peers take minutes.
fn long(case: &Case) {
    let (_, whole, solution) = ours(case);
    println!("blockopt: {whole:.1} s, {} iterations", solution.iterations);
    println!("basin: {:.1} s", peers::basin(case));
}

fn ours(case: &Case) -> (f64, f64, Solution) {
    let (started, race) = (Instant::now(), Race::start());
    let solver = Solver::new().gradient_tolerance(TOLERANCE);
    let solution = solver.minimize(&Entrant(&*case.objective, &race), &case.start);
    let whole = started.elapsed().as_secs_f64();
    let solution = solution.expect("the start is sound");
    assert!(solution.converged(), "{}: {solution}", case.name);
    (race.seconds(), whole, solution)
}
