//! `blockopt list`.

use std::io::Write;

use blockopt_problems::catalogue;
use clap::Args;

use crate::outcome::{Failure, Outcome};

#[derive(Args)]
pub struct Arguments {
    /// List the problems that have general constraints, in place of the others
    #[arg(long)]
    constrained: bool,
}

pub fn run(arguments: &Arguments, out: &mut dyn Write) -> Result<Outcome, Failure> {
    let mut row = |name: &str, size: &str, sizes: &str, minimum: &str, about: &str| {
        writeln!(out, "{name:<14} {size:>6}  {sizes:<18} {minimum:>15}  {about}")
    };
    row("name", "size", "allowed sizes", "minimum", "about")?;
    let problems: Vec<_> = if arguments.constrained {
        catalogue::constrained().collect()
    } else {
        catalogue::all().collect()
    };
    for problem in problems {
        let (size, minimum) = (problem.size.to_string(), format!("{:?}", problem.minimum));
        row(problem.name, &size, &problem.allowed_sizes(), &minimum, problem.about)?;
    }
    Ok(Outcome::Done)
}
