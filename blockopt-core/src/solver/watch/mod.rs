//! Watching a run: the caller's observer, and the table, line, events and history built on it.

mod display;
mod history;
mod stopwatch;
#[cfg(feature = "serde")]
mod stored;

use std::ops::ControlFlow;

use super::checkpoint::{Checkpoint, Plan};
use super::variables::Variables;
use super::{Error, Solution, Solver};
use crate::Objective;
use crate::clock::Instant;
use display::Displays;
pub use history::{History, Iteration, StepKind};
pub(crate) use stopwatch::{Stopwatch, Timed};

/// Sees x and the rest of an iteration, and may end the run.
pub(crate) type Observer<'a> = &'a mut dyn FnMut(&[f64], &Iteration) -> ControlFlow<()>;

/// The options that serve every method alike, and do not change its steps.
#[derive(Clone, Debug, Default)]
pub(crate) struct Extras {
    pub names: Option<Vec<String>>,
    pub checkpoint: Option<Plan>,
    record: bool,
    table: bool,
    #[cfg(feature = "progress")]
    line: bool,
}

impl Solver {
    /// Keeps every iteration, and the time spent in the objective, in [`Solution::history`].
    pub fn record(mut self, enabled: bool) -> Self {
        self.extras.record = enabled;
        self
    }

    /// Prints a row for every iteration to standard error.
    pub fn print_iterations(mut self, enabled: bool) -> Self {
        self.extras.table = enabled;
        self
    }

    /// Shows one live line on standard error, if that is a terminal.
    #[cfg(feature = "progress")]
    pub fn progress_line(mut self, enabled: bool) -> Self {
        self.extras.line = enabled;
        self
    }

    /// As [`minimize`](Self::minimize), and shows `observer` x and the rest of each iteration.
    ///
    /// [`ControlFlow::Break`] ends the run with [`Stop::Interrupted`](crate::Stop::Interrupted).
    ///
    /// # Errors
    /// As for [`minimize`](Self::minimize).
    pub fn minimize_observed<O: Objective + ?Sized>(
        &self,
        objective: &O,
        start: &[f64],
        mut observer: impl FnMut(&[f64], &Iteration) -> ControlFlow<()>,
    ) -> Result<Solution, Error> {
        self.run(&objective, start, Some(&mut observer))
    }

    /// Runs `method` on so many variables, with everything that the extras ask for around it.
    ///
    /// The method calls the user's functions through the stopwatch.
    pub(super) fn run_with_extras(
        &self,
        n: usize,
        mut observer: Option<Observer<'_>>,
        method: impl FnOnce(
            &Stopwatch,
            Option<Observer<'_>>,
            &mut Checkpoint<'_>,
        ) -> Result<Solution, Error>,
    ) -> Result<Solution, Error> {
        let record = self.extras.record;
        let variables = Variables::of(self, n)?;
        let mut checkpoint = Checkpoint::open(self, n)?;
        let mut displays = Displays::of(&self.extras);
        let watched = record || observer.is_some() || displays.are_on();
        let mut iterations = Vec::new();
        let mut watch = |x: &[f64], iteration: &Iteration| {
            displays.show(iteration);
            iterations.extend(record.then_some(*iteration));
            observer.as_mut().map_or(ControlFlow::Continue(()), |observer| observer(x, iteration))
        };
        let (stopwatch, started) = (Stopwatch::new(record), Instant::now());
        let watch: Option<Observer<'_>> = if watched { Some(&mut watch) } else { None };
        let mut solution = method(&stopwatch, watch, &mut checkpoint)?;
        let objective_time = stopwatch.spent();
        let solver_time = started.elapsed().saturating_sub(objective_time);
        solution.history = record.then_some(History { iterations, objective_time, solver_time });
        solution.variables = variables;
        solution.checkpoint_error = checkpoint.into_error();
        displays.finish(&solution);
        Ok(solution)
    }
}
