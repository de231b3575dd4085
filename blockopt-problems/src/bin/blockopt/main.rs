//! The `blockopt` command: lists and solves the test problems, and reruns the paper's experiments.

mod figure;
mod list;
mod nist;
mod outcome;
mod paper;
mod solve;
mod solver_flags;
mod suite;

use std::io::stdout;
use std::process::ExitCode;

use clap::Parser;

/// Minimize test problems with blockopt.
#[derive(Parser)]
#[command(name = "blockopt", version, after_help = outcome::EXIT_CODES)]
enum Command {
    /// List the problems
    List(list::Arguments),
    /// Minimize one problem
    Solve(solve::Arguments),
    /// Rerun the paper's four experiments: print the table and draw the figures
    Paper(paper::Arguments),
    /// Fit NIST's nonlinear regression files, and count the correct digits
    Nist(nist::Arguments),
    /// Run the CUTEst problems under each method, and draw performance profiles
    Suite(suite::Arguments),
}

fn main() -> ExitCode {
    let command = Command::parse();
    let out = &mut outcome::PipeSafe(stdout().lock());
    outcome::exit_code(match command {
        Command::List(arguments) => list::run(&arguments, out),
        Command::Solve(arguments) => solve::run(&arguments, out),
        Command::Paper(arguments) => paper::run(&arguments, out),
        Command::Nist(arguments) => nist::run(&arguments, out),
        Command::Suite(arguments) => suite::run(&arguments, out),
    })
}
