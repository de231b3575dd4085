//! Saves a run every so often, and resumes it.
//!
//! The point and the counts are required. All else only spares evaluations, so a method takes what
//! it recognises and does without the rest. That keeps old files usable as the methods change.

mod file;
mod format;
mod transfer;

use std::io::{Write, stderr};
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::evaluator::Point;
use super::report::Reason;
use super::stopping::Progress;
use super::{Error, Evaluations, Solver};
use crate::clock::Instant;
pub(crate) use format::Sections;
pub(crate) use transfer::Transfer;

/// f at the saved point may differ by this share, as it does when a sum is taken in another order,
const SAME_VALUE: f64 = 1e-6;
/// and by this share of f at the start, which counts where f has cancelled to nearly zero.
const SAME_CANCELLED_VALUE: f64 = 1e-12;

#[derive(Clone, Debug)]
pub(crate) struct Plan {
    path: PathBuf,
    interval: Duration,
}

impl Solver {
    /// Saves the run to `path` at its start, after every `interval`, and at its end. If the file
    /// exists, the run resumes from it and not from the start, with its curvature and its counts.
    ///
    /// A file that cannot be resumed is an [`Error::Checkpoint`], and is left alone. A failed write
    /// does not stop the run: see [`Solution::checkpoint_error`](crate::Solution::checkpoint_error).
    pub fn checkpoint(mut self, path: impl AsRef<Path>, interval: Duration) -> Self {
        self.extras.checkpoint = Some(Plan { path: path.as_ref().to_owned(), interval });
        self
    }
}

/// The part of a run that every method saves.
pub(crate) struct Core<'a, 'r> {
    pub point: &'a Point,
    pub start_value: &'a mut f64,
    pub progress: &'a mut Progress<'r>,
    pub counts: &'a mut Evaluations,
}

/// A run that can be saved.
pub(crate) trait Resumable<'a> {
    fn core(&mut self) -> Core<'_, 'a>;

    /// Saves or loads the rest. Loading follows an evaluation at the saved point.
    fn transfer(&mut self, transfer: &mut Transfer<'_>);
}

/// It does nothing if the solver has no plan.
pub(crate) struct Checkpoint<'a> {
    plan: Option<&'a Plan>,
    found: Option<Sections>,
    last_attempt: Option<Instant>,
    error: Option<String>,
}

impl<'p> Checkpoint<'p> {
    pub fn open(solver: &'p Solver, variables: usize) -> Result<Self, Error> {
        let plan = solver.extras.checkpoint.as_ref();
        let mut checkpoint = Self { plan, found: None, last_attempt: None, error: None };
        let Some(plan) = plan else { return Ok(checkpoint) };
        checkpoint.found = file::read(&plan.path).map_err(|reason| plan.refuse(reason))?;
        let Some(found) = &checkpoint.found else { return Ok(checkpoint) };
        if let Some(n) = found.get("x").map(<[f64]>::len).filter(|&n| n != variables) {
            return Err(plan.refuse(format!("is of a problem with {n} variables, not {variables}")));
        }
        for (name, len) in [("x", variables), ("values", 2), ("counts", 4)] {
            let damaged = || plan.refuse(format!("is damaged: it has no usable section `{name}`"));
            found.finite(name, len).ok_or_else(damaged)?;
        }
        checkpoint.last_attempt = Some(Instant::now());
        Ok(checkpoint)
    }

    /// The point to start from, if the run resumes.
    pub fn saved_point(&self) -> Option<&[f64]> {
        self.found.as_ref()?.get("x")
    }

    /// Resumes `run`, and calls `advance` on it until that stops it, with saves in between.
    pub fn drive<'a, R: Resumable<'a>>(
        &mut self,
        run: &mut R,
        advance: fn(&mut R) -> Result<(), Reason>,
    ) -> Result<Reason, Error> {
        self.resume(run)?;
        let stop = loop {
            if self.is_due() {
                self.save(run);
            }
            if let Err(stop) = advance(run) {
                break stop;
            }
        };
        self.save(run);
        Ok(stop)
    }

    /// Brings a run that has just started at the saved point to where the saved run was.
    fn resume<'a>(&mut self, run: &mut impl Resumable<'a>) -> Result<(), Error> {
        let (Some(plan), Some(found)) = (self.plan, self.found.take()) else { return Ok(()) };
        let (Some(&[value, start_value]), Some(&[iterations, values, gradients, gads])) =
            (found.get("values"), found.get("counts"))
        else {
            return Ok(());
        };
        let core = run.core();
        let now = core.point.value;
        let slack = SAME_VALUE * value.abs() + SAME_CANCELLED_VALUE * start_value.abs();
        if found.get("x") != Some(&core.point.x) {
            return Err(plan.refuse("is of a point outside the bounds".to_owned()));
        } else if (now - value).abs() > slack {
            let reason =
                format!("is of another objective: f at its point is {now:e}, not {value:e}");
            return Err(plan.refuse(reason));
        }
        *core.start_value = start_value;
        core.progress.iterations = transfer::to_count(iterations);
        let [value, gradient, gad] = [values, gradients, gads].map(transfer::to_count);
        core.counts.value += value;
        core.counts.gradient += gradient;
        core.counts.gad += gad;
        run.transfer(&mut Transfer::Load(&found));
        Ok(())
    }

    fn is_due(&self) -> bool {
        let has_waited =
            |plan: &Plan| self.last_attempt.is_none_or(|t| t.elapsed() >= plan.interval);
        self.plan.is_some_and(has_waited)
    }

    fn save<'a>(&mut self, run: &mut impl Resumable<'a>) {
        let Some(plan) = self.plan else { return };
        let (mut sections, core) = (Sections::default(), run.core());
        let calls = *core.counts;
        let counts = [core.progress.iterations, calls.value, calls.gradient, calls.gad];
        sections.put("x", &core.point.x[..]);
        sections.put("values", [core.point.value, *core.start_value]);
        sections.put("counts", counts.map(|count| count as f64));
        run.transfer(&mut Transfer::Save(&mut sections));
        if let Err(cause) = file::replace(&plan.path, &sections) {
            let message = format!("cannot write the checkpoint {}: {cause}", plan.path.display());
            if self.error.is_none() {
                // The end of a long run is too late to learn of this.
                let _ = writeln!(stderr(), "blockopt: {message}. The solve goes on.");
            }
            self.error = Some(message);
        }
        self.last_attempt = Some(Instant::now());
    }

    /// The last write that failed.
    pub fn into_error(self) -> Option<String> {
        self.error
    }
}

impl Plan {
    fn refuse(&self, reason: String) -> Error {
        Error::Checkpoint { path: self.path.clone(), reason }
    }
}
