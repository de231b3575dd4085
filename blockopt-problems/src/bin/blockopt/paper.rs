//! `blockopt paper`.

use std::fs;
use std::io::{self, Write};
use std::path::PathBuf;

use blockopt::Update;
use blockopt_problems::experiments::{
    EXPERIMENTS, Measurement, PAPER_SIZE, Variant, measure, table,
};
use clap::Args;
use clap::builder::RangedU64ValueParser;

use crate::figure;
use crate::outcome::{Failure, Outcome, progress_bar, unwritable};

#[derive(Args)]
pub struct Arguments {
    /// The folder for figure1.svg to figure4.svg
    #[arg(long, value_name = "FOLDER", default_value = "figures")]
    out: PathBuf,
    /// The runs behind each median; PSB, which is slow, takes a third as many
    #[arg(long, default_value_t = 15, value_parser = between(1, 1_000))]
    runs: usize,
    /// The number of variables
    #[arg(long, value_name = "N", default_value_t = PAPER_SIZE, value_parser = between(2, 10_000))]
    size: usize,
    /// The seed of the starts and the random directions
    #[arg(long, default_value_t = 0)]
    seed: u64,
}

fn between(least: u64, most: u64) -> RangedU64ValueParser<usize> {
    (least..=most).into()
}

struct Row {
    variant: Variant,
    reference: Option<usize>,
    measured: Measurement,
}

pub fn run(arguments: &Arguments, out: &mut dyn Write) -> Result<Outcome, Failure> {
    fs::create_dir_all(&arguments.out).map_err(|error| unwritable(&arguments.out, &error))?;
    let rows = measure_rows(arguments)?;
    writeln!(out, "Chained Rosenbrock, n = {}: medians over random starts\n", arguments.size)?;
    print_table(&rows, out)?;

    let median_run = |variant| {
        let row = rows.iter().find(|row| row.variant == variant);
        row.expect("every curve is a row of the table").measured.median_run()
    };
    for (number, experiment) in (1..).zip(&EXPERIMENTS) {
        let path = arguments.out.join(format!("figure{number}.svg"));
        let title = format!("Figure {number}. {}, n = {}", experiment.title, arguments.size);
        let curves: Vec<_> = experiment.variants.iter().map(|&v| (v, median_run(v))).collect();
        let svg =
            figure::convergence(&title, &curves).map_err(|error| unwritable(&path, &*error))?;
        fs::write(&path, svg).map_err(|error| unwritable(&path, &error))?;
        let holds = (experiment.holds)(&|variant| median_run(variant).ghs_calls() as f64);
        let verdict = if holds { "holds" } else { "does not hold" };
        writeln!(out, "{}: \"{}\" {verdict}", path.display(), experiment.finding)?;
    }
    Ok(Outcome::from_convergence(rows.iter().all(|row| unfinished(row) == 0)))
}

fn unfinished(row: &Row) -> usize {
    row.measured.runs.iter().filter(|run| !run.solution.converged()).count()
}

fn measure_rows(arguments: &Arguments) -> Result<Vec<Row>, blockopt::Error> {
    let runs = |variant: Variant| match variant.update {
        Update::Psb => arguments.runs.div_ceil(3),
        _ => arguments.runs,
    };
    let bar = progress_bar(table().iter().map(|(variant, _)| runs(*variant)).sum());
    let measure_row = |(variant, reference): (Variant, Option<usize>)| {
        bar.set_message(variant.to_string());
        let Arguments { size, seed, .. } = *arguments;
        let measured = measure(variant, size, runs(variant), seed, &|| bar.inc(1))?;
        Ok(Row { variant, reference: reference.filter(|_| size == PAPER_SIZE), measured })
    };
    let rows = table().into_iter().map(measure_row).collect();
    bar.finish_and_clear();
    rows
}

fn print_table(rows: &[Row], out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "variant                    runs  discarded  iterations  gHS calls  reference")?;
    for row in rows {
        let Row { variant, measured, reference } = row;
        let (runs, discarded) = (measured.runs.len(), measured.discarded);
        let (iterations, calls) = (measured.median_iterations(), measured.median_run().ghs_calls());
        write!(out, "{variant:<25} {runs:>5} {discarded:>10} {iterations:>11} {calls:>10}")?;
        if let Some(reference) = *reference {
            let difference = 100.0 * (calls as f64 / reference as f64 - 1.0);
            write!(out, " {reference:>10} ({difference:+.1}%)")?;
        }
        match unfinished(row) {
            0 => writeln!(out)?,
            count => writeln!(out, "  {count} not converged")?,
        }
    }
    writeln!(out)
}
