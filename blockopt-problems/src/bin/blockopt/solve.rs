//! `blockopt solve`.

use std::io::Write;
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use blockopt::{Iteration, Solution, Stop, write_report};
use blockopt_problems::catalogue::{self, Problem};
use clap::Args;
use serde_json::json;

use crate::outcome::{Failure, Outcome, check_writable, unwritable};
use crate::solver_flags::{SolverFlags, parse_seconds};

#[derive(Args)]
pub struct Arguments {
    /// A problem from `blockopt list`
    #[arg(value_name = "NAME", value_parser = find_problem)]
    problem: &'static Problem,
    /// The number of variables, for a problem that scales
    #[arg(long, value_name = "N")]
    size: Option<usize>,
    /// Print the result as one JSON object
    #[arg(long)]
    json: bool,
    /// Print a row for every iteration to standard error
    #[arg(long)]
    table: bool,
    /// Write an HTML page with the summary and plots of the run
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,
    /// Save the run here, also on Ctrl-C, and resume from here if the file exists
    #[arg(long, value_name = "FILE")]
    checkpoint: Option<PathBuf>,
    /// The time between saves
    #[arg(long, value_name = "SECONDS", value_parser = parse_seconds, default_value = "60")]
    #[arg(requires = "checkpoint")]
    checkpoint_every: Duration,
    #[command(flatten)]
    flags: SolverFlags,
}

fn find_problem(name: &str) -> Result<&'static Problem, &'static str> {
    catalogue::find(name).ok_or("there is no such problem; `blockopt list` names them")
}

pub fn run(arguments: &Arguments, out: &mut dyn Write) -> Result<Outcome, Failure> {
    let problem = arguments.problem;
    let size = arguments.size.unwrap_or(problem.size);
    let instance = problem.instance_of_size(size).map_err(|e| Failure::Usage(e.to_string()))?;
    arguments.report.as_deref().map_or(Ok(()), check_writable)?;
    let mut solver = (instance.constrain(arguments.flags.solver()))
        .record(arguments.report.is_some())
        .print_iterations(arguments.table)
        .progress_line(true);
    if let Some(path) = &arguments.checkpoint {
        solver = solver.checkpoint(path, arguments.checkpoint_every);
    }
    let started = Instant::now();
    let (objective, constraints) = (instance.objective(), instance.constraints());
    let solution = solver.minimize_subject_to_observed(
        &objective,
        &constraints,
        &instance.start,
        until_ctrl_c(),
    )?;
    let seconds = started.elapsed().as_secs_f64();
    let title = format!("{}, n = {size}", problem.name);
    if arguments.json {
        writeln!(out, "{}", to_json(problem, &solution, seconds))?;
    } else if solution.stop == Stop::Interrupted && arguments.checkpoint.is_none() {
        // All of x, since it is saved nowhere else.
        writeln!(out, "{title}\n{solution:#}")?;
    } else {
        writeln!(out, "{title}\n{solution}\n  time   {seconds:.3} s")?;
    }
    if let Some(path) = &arguments.report {
        write_report(path, &[(&title, &solution)]).map_err(|error| unwritable(path, &error))?;
    }
    match solution.checkpoint_error {
        Some(message) => Err(Failure::Output(message)),
        None => Ok(Outcome::from_convergence(solution.converged())),
    }
}

/// An observer that ends the run after the first Ctrl-C. The second ends the process.
fn until_ctrl_c() -> impl Fn(&[f64], &Iteration) -> ControlFlow<()> {
    static PRESSED: AtomicBool = AtomicBool::new(false);
    let handler = ctrlc::set_handler(|| {
        if PRESSED.swap(true, Relaxed) {
            std::process::exit(130);
        }
    });
    if let Err(error) = handler {
        eprintln!("warning: Ctrl-C will not save the run: {error}");
    }
    |_, _| if PRESSED.load(Relaxed) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
}

fn to_json(problem: &Problem, solution: &Solution, seconds: f64) -> serde_json::Value {
    let calls = solution.evaluations;
    json!({
        "problem": problem.name,
        "size": solution.x.len(),
        "converged": solution.converged(),
        "stop": format!("{:?}", solution.stop),
        "message": solution.message(),
        "value": solution.value,
        "gradient_norm": solution.gradient_norm(),
        "violation": solution.violation,
        "multipliers": solution.multipliers,
        "iterations": solution.iterations,
        "evaluations": { "value": calls.value, "gradient": calls.gradient, "gad": calls.gad },
        "seconds": seconds,
        "x": solution.x,
    })
}
