//! `blockopt solve`.

use std::io::Write;
use std::time::Instant;

use blockopt::Solution;
use blockopt_problems::catalogue::{self, Problem};
use clap::Args;
use serde_json::json;

use crate::outcome::{Failure, Outcome};
use crate::solver_flags::SolverFlags;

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
    let started = Instant::now();
    let solver = instance.constrain(arguments.flags.solver());
    let solution = solver.minimize(&instance.objective(), &instance.start)?;
    let seconds = started.elapsed().as_secs_f64();
    if arguments.json {
        writeln!(out, "{}", to_json(problem, &solution, seconds))?;
    } else {
        writeln!(out, "{}, n = {size}\n{solution}\n  time   {seconds:.3} s", problem.name)?;
    }
    Ok(Outcome::from_convergence(solution.converged()))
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
        "iterations": solution.iterations,
        "evaluations": { "value": calls.value, "gradient": calls.gradient, "gad": calls.gad },
        "seconds": seconds,
        "x": solution.x,
    })
}
