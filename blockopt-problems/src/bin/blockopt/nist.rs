//! `blockopt nist`.

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};

use blockopt::{Error, Solution, Solver};
use blockopt_problems::nist::Dataset;
use clap::Args;

use crate::outcome::{Failure, Outcome};
use crate::solver_flags::SolverFlags;

/// A start counts as solved with this many correct digits in every parameter.
const WANTED_DIGITS: f64 = 6.0;
/// A fit also needs this many in every standard error.
const WANTED_IN_ERRORS: f64 = 4.0;

#[derive(Args)]
pub struct Arguments {
    /// A folder of NIST's nonlinear regression files (*.dat), or one such file
    #[arg(value_name = "FOLDER")]
    path: PathBuf,
    /// Exit with 0 even if this many starts are not solved
    #[arg(long, value_name = "COUNT", default_value_t = 0)]
    allow_misses: usize,
    /// Fit the residuals, and also hold the standard errors against the certified ones
    #[arg(long)]
    fit: bool,
    #[command(flatten)]
    flags: SolverFlags,
}

pub fn run(arguments: &Arguments, out: &mut dyn Write) -> Result<Outcome, Failure> {
    let files = files(&arguments.path)?;
    let datasets = files.iter().map(|file| read(file)).collect::<Result<Vec<_>, _>>()?;
    let solver = arguments.flags.solver();
    let mut table = String::from("dataset   start  digits  iterations  sum of squares  stop\n");
    let mut solved = 0;
    for dataset in &datasets {
        let name = dataset.name();
        for (number, start) in (1..).zip(&dataset.starts) {
            let (solution, errors) = solve(&solver, dataset, start, arguments.fit)
                .map_err(|error| Failure::Usage(format!("{name}, start {number}: {error}")))?;
            let digits = dataset.correct_digits(&solution.x);
            let hit = solution.converged()
                && digits >= WANTED_DIGITS
                && errors.is_none_or(|it| it >= WANTED_IN_ERRORS);
            solved += usize::from(hit);
            let (iterations, value, stop) = (solution.iterations, solution.value, solution.stop);
            let value = if arguments.fit { 2.0 * value } else { value };
            let errors = errors.map(|digits| format!(", errors to {digits:.1} digits"));
            let mark = errors.unwrap_or_default() + if hit { "" } else { " (missed)" };
            table += &format!(
                "{name:<9} {number:>5} {digits:>7.1} {iterations:>11} {value:>15.7e}  {stop:?}{mark}\n"
            );
        }
    }
    let starts = 2 * datasets.len();
    writeln!(out, "{table}\n{solved} of {starts} starts converged with {WANTED_DIGITS} digits")?;
    Ok(Outcome::from_convergence(starts - solved <= arguments.allow_misses))
}

/// Also returns the correct digits of the standard errors, for a fit.
fn solve(
    solver: &Solver,
    dataset: &Dataset,
    start: &[f64],
    fits: bool,
) -> Result<(Solution, Option<f64>), Error> {
    if !fits {
        return Ok((solver.minimize(&dataset.objective(), start)?, None));
    }
    let residuals = dataset.residuals();
    let fit = solver.fit(&residuals, start)?;
    let digits =
        fit.standard_errors().map_or(0.0, |errors| dataset.correct_digits_of_errors(&errors));
    Ok((fit.solution, Some(digits)))
}

fn files(path: &Path) -> Result<Vec<PathBuf>, Failure> {
    if path.is_file() {
        return Ok(vec![path.to_owned()]);
    }
    let entries = fs::read_dir(path).and_then(|folder| folder.map(|e| Ok(e?.path())).collect());
    let mut files: Vec<PathBuf> = entries.map_err(|error| unreadable(path, &error))?;
    // macOS leaves a hidden `._name.dat` beside each file of an archive.
    let hidden = |name: &std::ffi::OsStr| name.as_encoded_bytes().starts_with(b".");
    files.retain(|file| {
        file.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("dat"))
            && !file.file_name().is_some_and(hidden)
    });
    files.sort();
    if files.is_empty() { Err(unreadable(path, &"it holds no .dat file")) } else { Ok(files) }
}

fn read(file: &Path) -> Result<Dataset, Failure> {
    let bytes = fs::read(file).map_err(|error| unreadable(file, &error))?;
    Dataset::parse(&bytes).map_err(|error| unreadable(file, &error))
}

fn unreadable(path: &Path, cause: &dyn std::fmt::Display) -> Failure {
    Failure::Usage(format!("cannot read {}: {cause}", path.display()))
}
