//! Shows iterations as they happen: as a table, a live line and `tracing` events.

use std::fmt;
use std::io::{Write, stderr};

use super::{Extras, Iteration};
use crate::Solution;

const HEADING: &str = "  iter  step                    f       |g|    radius    length       rho   value    grad     gad";
/// The heading comes again after so many rows.
const ROWS_PER_HEADING: usize = 40;

/// One row of the iteration table.
impl fmt::Display for Iteration {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { number, value, gradient_norm, step_length, ratio, evaluations: calls, .. } =
            self;
        let kind = self.kind.name();
        // A run with constraints has no radius, and shows its violation in that column.
        let radius = if self.kind.has_constraints() { Some(self.violation) } else { self.radius };
        let radius = radius.map_or("-".to_owned(), |radius| format!("{radius:.2e}"));
        let ratio = if ratio.abs() < 1e3 { format!("{ratio:.3}") } else { format!("{ratio:.1e}") };
        write!(f, "{number:>6}  {kind:<7} {value:>17.9e} {gradient_norm:>9.2e} {radius:>9} ")?;
        write!(f, "{step_length:>9.2e} {ratio:>9} ")?;
        write!(f, "{:>7} {:>7} {:>7}", calls.value, calls.gradient, calls.gad)
    }
}

pub(super) struct Displays {
    /// The rows printed, if there is a table.
    rows: Option<usize>,
    #[cfg(feature = "progress")]
    line: Option<line::Line>,
}

impl Displays {
    pub fn of(extras: &Extras) -> Self {
        Self {
            rows: extras.table.then_some(0),
            // A table shows the progress itself, and the two would garble each other.
            #[cfg(feature = "progress")]
            line: (extras.line && !extras.table).then(line::Line::on_terminal).flatten(),
        }
    }

    pub fn are_on(&self) -> bool {
        #[cfg(feature = "progress")]
        if self.line.is_some() {
            return true;
        }
        #[cfg(feature = "tracing")]
        if tracing::event_enabled!(target: "blockopt", tracing::Level::DEBUG) {
            return true;
        }
        self.rows.is_some()
    }

    pub fn show(&mut self, iteration: &Iteration) {
        if let Some(rows) = &mut self.rows {
            let heading = match (*rows % ROWS_PER_HEADING, iteration.kind.has_constraints()) {
                (0, true) => HEADING.replace("   radius", "violation") + "\n",
                (0, false) => format!("{HEADING}\n"),
                _ => String::new(),
            };
            // A closed pipe is no reason to lose the solve.
            let _ = stderr().write_all(format!("{heading}{iteration}\n").as_bytes());
            *rows += 1;
        }
        #[cfg(feature = "progress")]
        if let Some(line) = &mut self.line {
            line.show(iteration);
        }
        #[cfg(feature = "tracing")]
        tracing::debug!(
            target: "blockopt",
            number = iteration.number,
            kind = ?iteration.kind,
            value = iteration.value,
            gradient_norm = iteration.gradient_norm,
            radius = iteration.radius,
            step_length = iteration.step_length,
            ratio = iteration.ratio,
            violation = iteration.violation,
            "iteration"
        );
    }

    #[cfg_attr(not(feature = "tracing"), expect(unused_variables))]
    pub fn finish(self, solution: &Solution) {
        #[cfg(feature = "tracing")]
        tracing::info!(
            target: "blockopt",
            stop = ?solution.stop,
            value = solution.value,
            iterations = solution.iterations,
            "{}",
            solution.message()
        );
    }
}

#[cfg(feature = "progress")]
mod line {
    use std::io::IsTerminal;
    use std::time::{Duration, Instant};

    use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

    use crate::Iteration;

    const REDRAW: Duration = Duration::from_millis(50);

    /// It clears itself when dropped.
    pub struct Line {
        bar: ProgressBar,
        drawn: Option<Instant>,
    }

    impl Line {
        pub fn on_terminal() -> Option<Self> {
            // Even a hidden bar reads the clock, which WebAssembly lacks.
            std::io::stderr().is_terminal().then_some(())?;
            let style =
                ProgressStyle::with_template("{spinner} {elapsed_precise} {wide_msg}").ok()?;
            let bar =
                ProgressBar::new_spinner().with_style(style).with_finish(ProgressFinish::AndClear);
            (!bar.is_hidden()).then_some(Self { bar, drawn: None })
        }

        pub fn show(&mut self, iteration: &Iteration) {
            if self.drawn.is_none_or(|drawn| drawn.elapsed() >= REDRAW) {
                let Iteration { number, value, gradient_norm, .. } = iteration;
                let mut text =
                    format!("iteration {number}  f {value:.9e}  |g| {gradient_norm:.2e}");
                if iteration.kind.has_constraints() {
                    text += &format!("  violation {:.2e}", iteration.violation);
                }
                self.bar.set_message(text);
                self.bar.tick();
                self.drawn = Some(Instant::now());
            }
        }
    }
}
