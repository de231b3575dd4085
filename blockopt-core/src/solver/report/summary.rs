//! A solution in words.

use std::fmt;

use super::{Solution, Stop};
use crate::{History, StepKind};

/// Longer vectors are cut short, unless printed with `{:#}`.
const ENTRIES_SHOWN: usize = 8;
const KINDS: [StepKind; 8] = {
    use StepKind::*;
    [Secant, Sampled, Probe, GaussNewton, Barrier, Restore, Escape, Polish]
};

impl Solution {
    /// The printed form and, for a [recorded](crate::Solver::record) run, the steps of each kind
    /// and the split of the time between the objective and the solver.
    pub fn summary(&self) -> String {
        let Some(History { iterations, objective_time, solver_time }) = &self.history else {
            return self.to_string();
        };
        // The default solver's kinds are listed together, even those that it did not take.
        let is_default = iterations.iter().all(|step| KINDS[..3].contains(&step.kind));
        let counted = KINDS.iter().enumerate().filter_map(|(place, &kind)| {
            let count = iterations.iter().filter(|step| step.kind == kind).count();
            (count > 0 || (is_default && place < 3)).then(|| format!("{count} {}", kind.name()))
        });
        let kinds = counted.collect::<Vec<_>>().join(", ");
        let rejected = iterations.iter().filter(|step| step.step_length == 0.0).count();
        format!(
            "{self}\n  steps  {kinds}; {rejected} rejected\n  \
             time   {objective_time:.2?} in the objective, {solver_time:.2?} in the solver"
        )
    }

    /// Why the run ended, with the measured values, their thresholds and what to try next.
    pub fn message(&self) -> String {
        let plural = if self.iterations == 1 { "" } else { "s" };
        let after = format!("after {} iteration{plural}", self.iterations);
        let norm = self.gradient_norm();
        let comparison = self.limits.gradient_tolerance.map_or(String::new(), |tolerance| {
            let side = if norm <= tolerance { "within" } else { "above" };
            format!(", {side} the tolerance {tolerance:.1e}")
        });
        let gradient = match self.constrained() {
            None => format!("gradient norm is {norm:.1e}{comparison}"),
            Some(_) if self.stop == Stop::Infeasible => {
                format!("least violation found is {}", Number(self.violation, 4))
            }
            Some(_) => format!(
                "violation is {:.1e} and the Lagrangian's gradient norm is {norm:.1e}{comparison}",
                self.violation
            ),
        };
        if self.stop == Stop::Minimum {
            return format!(
                "converged {after}: a minimum to within rounding, where the {gradient}"
            );
        }
        let Some(remedy) = self.stop.remedy() else {
            return format!("converged {after}: the {gradient}");
        };
        let advice = self.reason().advice(&self.variables);
        let remedy = advice.as_deref().unwrap_or(remedy);
        let detail = match (self.stop, self.limits.max_time) {
            (Stop::MaxIterations, _) => format!(" of {}", self.limits.max_iterations),
            (Stop::MaxTime, Some(limit)) => format!(" of {limit:?}"),
            (Stop::Unbounded, _) => format!(", and has fallen to {:.1e}", self.value),
            _ => String::new(),
        };
        format!("not converged {after}: {}{detail}. The {gradient}. {remedy}", self.stop.cause())
    }
}

impl fmt::Display for Solution {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}", self.message())?;
        writeln!(f, "  value  {}", Number(self.value, 10))?;
        let shown = if f.alternate() { self.x.len() } else { self.x.len().min(ENTRIES_SHOWN) };
        write!(f, "  x      [")?;
        for (i, x) in self.x[..shown].iter().enumerate() {
            let name = self.variables.given_name(i).map_or(String::new(), |name| name + " = ");
            write!(f, "{}{name}{}", if i == 0 { "" } else { ", " }, Number(*x, 6))?;
        }
        if shown < self.x.len() {
            write!(f, ", and {} more", self.x.len() - shown)?;
        }
        let calls = self.evaluations;
        write!(
            f,
            "]\n  calls  {} value, {} gradient, {} gad",
            calls.value, calls.gradient, calls.gad
        )?;
        self.checkpoint_error.iter().try_for_each(|error| write!(f, "\n  {error}"))
    }
}

/// A number with so many significant digits, and an exponent only where it needs one.
pub(crate) struct Number(pub f64, pub usize);

impl fmt::Display for Number {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self(value, digits) = *self;
        let scientific = format!("{value:.*e}", digits - 1);
        // Read after rounding, which can carry into the next power of ten.
        match scientific.split_once('e').and_then(|(_, exponent)| exponent.parse::<i32>().ok()) {
            Some(exponent @ -3..=5) => {
                write!(f, "{value:.*}", (digits as i32 - 1 - exponent).max(0) as usize)
            }
            _ => f.write_str(&scientific),
        }
    }
}
