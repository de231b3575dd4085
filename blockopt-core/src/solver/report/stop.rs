//! Why a run ended.

use std::fmt;

/// Why a run ended.
///
/// It prints as the cause and what to try. [`Solution::message`](crate::Solution::message) adds
/// the measured values and their thresholds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Stop {
    /// Converged: the gradient norm is within the tolerance.
    GradientTolerance,
    /// The iteration limit was reached.
    MaxIterations,
    /// The time limit was reached.
    MaxTime,
    /// No step lowers f, though the gradient norm is above the tolerance.
    Stalled,
    /// f appears to fall without limit.
    Unbounded,
    /// The caller ended the run.
    Interrupted,
}

impl Stop {
    pub(crate) fn is_convergence(self) -> bool {
        self == Self::GradientTolerance
    }

    pub(crate) fn cause(self) -> &'static str {
        match self {
            Self::GradientTolerance => "converged",
            Self::MaxIterations => "reached the iteration limit",
            Self::MaxTime => "reached the time limit",
            Self::Stalled => "found no step that lowers the objective",
            Self::Unbounded => "the objective appears to have no lower limit",
            Self::Interrupted => "interrupted",
        }
    }

    pub(crate) fn remedy(self) -> Option<&'static str> {
        Some(match self {
            Self::GradientTolerance => return None,
            Self::MaxIterations => "Raise `max_iterations`, or rescale the variables.",
            Self::MaxTime => "Raise `max_time`, or start again from this point.",
            Self::Stalled => {
                "Loosen `gradient_tolerance` if rounding limits it; otherwise check that the \
                 objective is smooth here and that its derivatives are right."
            }
            Self::Unbounded => "Check the objective's sign, and look for a missing penalty.",
            Self::Interrupted => "Start again from this point to go on.",
        })
    }
}

impl fmt::Display for Stop {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.cause())?;
        self.remedy().map_or(Ok(()), |remedy| write!(f, ". {remedy}"))
    }
}
