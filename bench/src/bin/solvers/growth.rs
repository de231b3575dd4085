//! Time and memory against n. Each solve runs in a process of its own, for its peak memory.

use blockopt::{Objective, differentiable, minimize};
use std::process::Command;
use std::time::Instant;

/// A loaded chain of hardening springs. Its condition number grows as n².
#[differentiable]
fn stiff_band(x: &[f64]) -> f64 {
    let n = x.len() as f64;
    let mut energy = n * (x[0] * x[0] + x[x.len() - 1] * x[x.len() - 1]);
    for i in 1..x.len() {
        let strain = n * (x[i] - x[i - 1]);
        energy += (strain * strain + strain.powi(4) - 10.0 * x[i]) / n;
    }
    energy
}

/// A separable bowl with a penalty on the mean square, which couples every pair of variables.
#[allow(clippy::needless_range_loop)]
#[differentiable]
fn dense(x: &[f64]) -> f64 {
    let n = x.len() as f64;
    let (mut bowl, mut squares) = (0.0, 0.0);
    for i in 0..x.len() {
        bowl += (1.0 + (i % 100) as f64) * (x[i] - (i as f64).sin()).powi(2);
        squares += x[i] * x[i];
    }
    bowl + 100.0 * n * (squares / n - 0.25).powi(2)
}

pub fn table() {
    println!("| problem | n | iterations | seconds | ms an iteration | peak MiB | ‖g‖ | stop |");
    println!("{}|", "| --- ".repeat(8));
    for problem in ["stiff_band", "dense"] {
        for n in ["100000", "1000000"] {
            let this = std::env::current_exe().expect("this program has a path");
            Command::new(this).args(["growth", problem, n]).status().expect("it can run itself");
        }
    }
}

pub fn row(problem: &str, n: usize) {
    let (band, dense) = (stiff_band::objective(), dense::objective());
    let objective: &dyn Objective = if problem == "dense" { &dense } else { &band };
    let solve = || {
        let started = Instant::now();
        let solution = minimize(objective, &vec![0.0; n]).expect("the start is sound");
        (
            started.elapsed().as_secs_f64(),
            solution.iterations,
            solution.gradient_norm(),
            solution.stop,
        )
    };
    let (first, iterations, norm, stop) = solve();
    let peak = peak_mebibytes().map_or("unknown".to_owned(), |peak| peak.to_string());
    let seconds = (0..2).map(|_| solve().0).fold(first, f64::min);
    let each = 1e3 * seconds / iterations as f64;
    println!(
        "| {problem} | {n} | {iterations} | {seconds:.3} | {each:.2} | {peak} | {norm:.0e} | {stop:?} |"
    );
}

/// Linux only.
fn peak_mebibytes() -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?;
    Some(line.split_whitespace().next()?.parse::<u64>().ok()? / 1024)
}
