//! `blockopt suite`.

use std::io::{self, Write};
use std::path::PathBuf;

use blockopt::{Error, Solution, Solver};
use blockopt_problems::catalogue::{self, Problem};
use blockopt_problems::cutest::{Reference, reference};
use blockopt_problems::suite::{Score, TARGET, mean_ratio, profiles, score, score_constrained};
use clap::Args;

use crate::figure;
use crate::outcome::{Failure, Outcome, check_writable, progress_bar, unwritable};
use crate::solver_flags::Method;

const BASELINE: &str = "L-BFGS-B";

#[derive(Args)]
pub struct Arguments {
    /// The CUTEst problems to run, if not all of them
    #[arg(value_name = "NAME", value_parser = find_problem)]
    problems: Vec<&'static Problem>,
    /// The methods to run
    #[arg(long, value_enum, value_delimiter = ',', default_value = "default,paper")]
    method: Vec<Method>,
    /// The file for the performance profiles
    #[arg(long, value_name = "FILE", default_value = "profiles.svg")]
    out: PathBuf,
}

type Case = (&'static Problem, &'static Reference);

fn is_constrained(problem: &Problem) -> bool {
    catalogue::constrained().any(|other| other.name == problem.name)
}

fn find_problem(name: &str) -> Result<&'static Problem, &'static str> {
    let problem =
        catalogue::find(name).filter(|p| reference(p.name).is_some() || is_constrained(p));
    problem.ok_or("there is no such CUTEst problem; `blockopt list` names them")
}

/// One method's results, problem by problem. An error is a problem that the method refuses.
struct Column {
    name: String,
    scores: Vec<Result<Score, Error>>,
}

pub fn run(arguments: &Arguments, out: &mut dyn Write) -> Result<Outcome, Failure> {
    let mut problems = arguments.problems.clone();
    if problems.is_empty() {
        problems.extend(catalogue::all().chain(catalogue::constrained()));
    }
    let cases: Vec<Case> = problems.iter().filter_map(|&p| Some((p, reference(p.name)?))).collect();
    if !cases.is_empty() {
        compare_methods(&cases, arguments, out)?;
    }
    problems.retain(|problem| is_constrained(problem));
    if !problems.is_empty() {
        write!(out, "{}", if cases.is_empty() { "" } else { "\n" })?;
        solve_constrained(&problems, out)?;
    }
    Ok(Outcome::Done)
}

fn solve_constrained(problems: &[&Problem], out: &mut dyn Write) -> Result<(), Failure> {
    writeln!(out, "With constraints, which only the default solver takes.")?;
    writeln!(out, "* marks a run that did not converge at the published minimum.\n")?;
    writeln!(out, "problem         n     m  iterations               f  violation  stop")?;
    let mut count = 0;
    for problem @ Problem { name, size, .. } in problems {
        let Score { solution, solved, .. } = score_constrained(&Solver::new(), problem)?;
        let Solution { multipliers, iterations, value, violation, stop, .. } = solution;
        let (outputs, mark) = (multipliers.len(), if solved { "" } else { "*" });
        write!(out, "{name:<11} {size:>5} {outputs:>5} {iterations:>11} {value:>15.7e} ")?;
        writeln!(out, "{violation:>10.1e}  {stop:?}{mark}")?;
        count += usize::from(solved);
    }
    Ok(writeln!(out, "\nconstrained: {count} of {} at the minimum", problems.len())?)
}

fn compare_methods(
    cases: &[Case],
    arguments: &Arguments,
    out: &mut dyn Write,
) -> Result<(), Failure> {
    let path = &arguments.out;
    check_writable(path)?;
    let columns = measure(cases, &arguments.method);
    print_table(cases, &columns, out)?;

    let baseline: Vec<_> = cases.iter().map(|c| c.1.lbfgsb.evaluations.map(|e| e as f64)).collect();
    let mut curves = Vec::new();
    for column in &columns {
        let costs: Vec<_> = column.scores.iter().map(|score| score.as_ref().ok()?.cost).collect();
        print_summary(column, mean_ratio(&costs, &baseline), out)?;
        curves.push((&*column.name, costs));
    }
    curves.push((BASELINE, baseline));
    let (names, costs): (Vec<_>, Vec<_>) = curves.into_iter().unzip();
    let svg = figure::profiles(&names, &profiles(&costs), cases.len());
    std::fs::write(path, svg.map_err(|e| unwritable(path, &*e))?)
        .map_err(|e| unwritable(path, &e))?;
    Ok(writeln!(out, "{}: performance profiles", path.display())?)
}

fn measure(cases: &[Case], methods: &[Method]) -> Vec<Column> {
    let bar = progress_bar(cases.len() * methods.len());
    let column = |method: &Method| {
        let name = format!("{method:?}").to_lowercase();
        let run = |&(problem, reference): &Case| {
            bar.set_message(format!("{name} on {}", problem.name));
            let score = score(&method.solver(), problem, reference);
            bar.inc(1);
            score
        };
        Column { scores: cases.iter().map(run).collect(), name }
    };
    let columns = methods.iter().map(column).collect();
    bar.finish_and_clear();
    columns
}

fn print_table(cases: &[Case], columns: &[Column], out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "Cost in gradients of reaching max|g| <= {TARGET:e}, and where the run ended.")?;
    writeln!(out, "* marks a run that did not converge at a known local minimum.\n")?;
    write!(out, "{:<11} {:>5} {BASELINE:>9}", "problem", "n")?;
    for column in columns {
        write!(out, " | {:>8} {:>15} {:<18}", column.name, "f", "stop")?;
    }
    let or_dash = |cost: Option<f64>| cost.map_or("-".to_owned(), |cost| format!("{cost:.0}"));
    for (row, (problem, reference)) in cases.iter().enumerate() {
        let baseline = or_dash(reference.lbfgsb.evaluations.map(|count| count as f64));
        write!(out, "\n{:<11} {:>5} {baseline:>9}", problem.name, problem.size)?;
        for column in columns {
            match &column.scores[row] {
                Ok(Score { solution, solved, cost }) => {
                    let stop = format!("{:?}{}", solution.stop, if *solved { "" } else { "*" });
                    write!(out, " | {:>8} {:>15.7e} {stop:<18}", or_dash(*cost), solution.value)?;
                }
                Err(_) => write!(out, " | {:>8} {:>15} {:<18}", "-", "-", "refused*")?,
            }
        }
    }
    writeln!(out, "\n")
}

fn print_summary(
    column: &Column,
    ratio: Option<(f64, usize)>,
    out: &mut dyn Write,
) -> io::Result<()> {
    let solved = column.scores.iter().flatten().filter(|score| score.solved).count();
    write!(out, "{}: {solved} of {} at a local minimum", column.name, column.scores.len())?;
    if let Some((ratio, both)) = ratio {
        write!(out, "; cost {ratio:.2} of {BASELINE}'s (geometric mean, {both} that both reach)")?;
    }
    writeln!(out)
}
