//! Many starts, for a function with many minima.

use rand::{RngExt, SeedableRng};
use rayon::prelude::*;

use super::hessian::Generator;
use super::{Error, Solution, Solver};
use crate::Objective;

/// Two ends are the same minimum if no variable differs by more than this share of its range.
const SAME_PLACE: f64 = 1e-4;

type Solve<'a> = dyn Fn(&[f64]) -> Result<Solution, Error> + Sync + 'a;

/// The outcome of [`Solver::minimize_from_each`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Minima {
    /// The distinct minima, lowest first.
    pub distinct: Vec<Minimum>,
    /// The runs that did not converge, each with the index of its start.
    pub unconverged: Vec<(usize, Solution)>,
    /// The starts at which f or its gradient is not finite, by index.
    pub unusable: Vec<(usize, Error)>,
}

/// A local minimum, and the starts that led to it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Minimum {
    /// The lowest of the runs that ended here.
    pub solution: Solution,
    /// The indices of their starts.
    pub starts: Vec<usize>,
}

/// `count` points, uniform in the box from `lower` to `upper`. The seed fixes them.
///
/// # Errors
/// If the two corners differ in length, are not finite, or cross.
pub fn random_starts(
    lower: &[f64],
    upper: &[f64],
    count: usize,
    seed: u64,
) -> Result<Vec<Vec<f64>>, Error> {
    let refuse = |reason| Err(Error::InvalidOption { option: "random_starts", reason });
    if lower.len() != upper.len() {
        return refuse(format!("has corners of lengths {} and {}", lower.len(), upper.len()));
    }
    let sides = || lower.iter().copied().zip(upper.iter().copied());
    if let Some(i) = sides().position(|(l, u)| !(l.is_finite() && u.is_finite() && l <= u)) {
        let (l, u) = (lower[i], upper[i]);
        return refuse(format!("needs a finite range, but variable {i} has {l} to {u}"));
    }
    let mut generator = Generator::seed_from_u64(seed);
    let mut draw = |(lower, upper): (f64, f64)| {
        let share: f64 = generator.random();
        ((1.0 - share) * lower + share * upper).clamp(lower, upper)
    };
    Ok((0..count).map(|_| sides().map(&mut draw).collect()).collect())
}

impl Solver {
    /// Minimizes from each start, on the threads of the current rayon pool, and returns the
    /// distinct minima. The result is the same for any number of threads.
    ///
    /// Limits apply to each run. Two runs have found the same minimum if they end at the same place;
    /// where symmetry makes copies of one, join them with [`Minima::merge_equal_values`].
    ///
    /// # Errors
    /// As for [`minimize`](Self::minimize), but a start at which f is not finite is only listed,
    /// unless all are so. There must be a start, all of one length, and no checkpoint.
    pub fn minimize_from_each<O: Objective + Sync + ?Sized>(
        &self,
        objective: &O,
        starts: &[impl AsRef<[f64]>],
    ) -> Result<Minima, Error> {
        let starts: Vec<&[f64]> = starts.iter().map(AsRef::as_ref).collect();
        self.run_each(&|start| self.minimize(objective, start), &starts)
    }

    pub(super) fn run_each(&self, solve: &Solve<'_>, starts: &[&[f64]]) -> Result<Minima, Error> {
        let expected = starts.first().ok_or(Error::EmptyStart)?.len();
        if let Some(start) = starts.iter().find(|start| start.len() != expected) {
            return Err(Error::WrongLength { expected, found: start.len() });
        }
        if self.extras.checkpoint.is_some() {
            let reason = "holds one run, and cannot serve many starts".to_owned();
            return Err(Error::InvalidOption { option: "checkpoint", reason });
        }
        let runs = starts.par_iter().with_max_len(1).map(|start| solve(start));
        let (mut converged, mut unconverged, mut unusable) = (Vec::new(), Vec::new(), Vec::new());
        for (index, run) in runs.collect::<Vec<_>>().into_iter().enumerate() {
            match run {
                Ok(solution) if solution.converged() => {
                    converged.push(Minimum { solution, starts: vec![index] });
                }
                Ok(solution) => unconverged.push((index, solution)),
                Err(
                    error @ (Error::NonFiniteValue { .. }
                    | Error::NonFiniteGradient { .. }
                    | Error::NonFiniteOutput { .. }),
                ) => {
                    unusable.push((index, error));
                }
                Err(error) => return Err(error),
            }
        }
        if unusable.len() == starts.len() {
            return Err(unusable.swap_remove(0).1);
        }
        converged.sort_by(|a, b| a.solution.value.total_cmp(&b.solution.value));
        let ranges = typical_ranges(starts);
        let distinct = merge(converged, |a, b| {
            let near =
                |i: usize| (a.x[i] - b.x[i]).abs() <= SAME_PLACE * ranges[i] + 1e-8 * a.x[i].abs();
            (0..expected).all(near)
        });
        Ok(Minima { distinct, unconverged, unusable })
    }
}

impl Minima {
    /// Joins minima whose values differ by at most `tolerance`, such as the turned and renumbered
    /// copies of one molecule.
    #[must_use]
    pub fn merge_equal_values(self, tolerance: f64) -> Self {
        Self {
            distinct: merge(self.distinct, |a, b| (a.value - b.value).abs() <= tolerance),
            ..self
        }
    }
}

/// For each variable, the median distance of the starts from their median, which one far start does
/// not inflate. Where they mostly agree, their size stands in, and 1 where that is 0.
fn typical_ranges(starts: &[&[f64]]) -> Vec<f64> {
    let median = |mut values: Vec<f64>| {
        let middle = values.len() / 2;
        *values.select_nth_unstable_by(middle, f64::total_cmp).1
    };
    let range = |i: usize| {
        let centre = median(starts.iter().map(|start| start[i]).collect());
        let spread = median(starts.iter().map(|start| (start[i] - centre).abs()).collect());
        [spread, centre.abs()].into_iter().find(|&range| range > 0.0).unwrap_or(1.0)
    };
    (0..starts[0].len()).map(range).collect()
}

/// Joins each minimum to the first, and so the lowest, that is the `same`.
fn merge(sorted: Vec<Minimum>, same: impl Fn(&Solution, &Solution) -> bool) -> Vec<Minimum> {
    let mut distinct: Vec<Minimum> = Vec::new();
    for minimum in sorted {
        match distinct.iter_mut().find(|known| same(&known.solution, &minimum.solution)) {
            Some(known) => known.starts.extend(minimum.starts),
            None => distinct.push(minimum),
        }
    }
    distinct.iter_mut().for_each(|minimum| minimum.starts.sort_unstable());
    distinct
}
