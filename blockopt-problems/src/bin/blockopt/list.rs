//! `blockopt list`.

use std::io::Write;

use blockopt_problems::catalogue;

use crate::outcome::{Failure, Outcome};

pub fn run(out: &mut dyn Write) -> Result<Outcome, Failure> {
    let mut row = |name: &str, size: &str, sizes: &str, minimum: &str, about: &str| {
        writeln!(out, "{name:<14} {size:>6}  {sizes:<18} {minimum:>15}  {about}")
    };
    row("name", "size", "allowed sizes", "minimum", "about")?;
    for problem in catalogue::all() {
        let (size, minimum) = (problem.size.to_string(), format!("{:?}", problem.minimum));
        row(problem.name, &size, &problem.allowed_sizes(), &minimum, problem.about)?;
    }
    Ok(Outcome::Done)
}
