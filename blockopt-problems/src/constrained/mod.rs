//! 30 problems with general constraints, from Hock and Schittkowski, "Test Examples for Nonlinear
//! Programming Codes" (1981). They have the names that CUTEst gives them.

mod equalities;
mod inequalities;
mod mixed;

use crate::catalogue::Problem;

const INFINITY: f64 = f64::INFINITY;

/// A problem of one size, from its name, minimum, objective, start and constraints, and any bounds.
macro_rules! problem {
    ($name:literal, $minimum:expr, $f:ident, $start:expr, $constraints:expr $(, $bounds:expr)?) => {
        crate::catalogue::Problem {
            name: $name,
            about: ABOUT,
            size: $start.len(),
            minimum: $minimum,
            sizes: crate::catalogue::Sizes::Fixed,
            build: |_| {
                crate::catalogue::Instance::new($start.to_vec(), (), |()| Box::new($f::objective()))
                    .subject_to($constraints)
                    $(.within($bounds.0, $bounds.1))?
            },
        }
    };
}
use problem;

pub(crate) fn problems() -> impl Iterator<Item = &'static Problem> {
    [equalities::PROBLEMS, inequalities::PROBLEMS, mixed::PROBLEMS].into_iter().flatten()
}
