//! Why a run ended.

use std::fmt;

/// Why a run ended.
///
/// It prints as the cause and what to try. [`Solution::message`](crate::Solution::message) adds
/// the measured values and their thresholds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub enum Stop {
    /// Converged: the gradient norm is within the tolerance.
    GradientTolerance,
    /// Converged with no tolerance set: x is a local minimum, as closely as rounding allows.
    Minimum,
    /// The iteration limit was reached.
    MaxIterations,
    /// The time limit was reached.
    MaxTime,
    /// No step lowers f, though the point fails the convergence test.
    Stalled,
    /// f levels off without turning up again: a plateau, or a lowest value that is never reached.
    Plateau,
    /// f appears to fall without limit.
    Unbounded,
    /// The caller ended the run.
    Interrupted,
    /// No point that meets the constraints was found. The solution is the one of least
    /// [`violation`](crate::Solution::violation). Nonlinear constraints may still be met elsewhere.
    Infeasible,
}

impl Stop {
    pub(crate) fn is_convergence(self) -> bool {
        matches!(self, Self::GradientTolerance | Self::Minimum)
    }

    pub(crate) fn cause(self) -> &'static str {
        match self {
            Self::GradientTolerance | Self::Minimum => "converged",
            Self::Plateau => "the objective levels off without reaching a minimum",
            Self::MaxIterations => "reached the iteration limit",
            Self::MaxTime => "reached the time limit",
            Self::Stalled => "found no step that lowers the objective",
            Self::Unbounded => "the objective appears to have no lower limit",
            Self::Interrupted => "interrupted",
            Self::Infeasible => "found no point that meets the constraints",
        }
    }

    pub(crate) fn remedy(self) -> Option<&'static str> {
        Some(match self {
            Self::GradientTolerance | Self::Minimum => return None,
            Self::Plateau => {
                "Start nearer to the solution; if a variable is running away, add bounds or a \
                 penalty."
            }
            Self::MaxIterations => "Raise `max_iterations`, or rescale the variables.",
            Self::MaxTime => "Raise `max_time`, or start again from this point.",
            Self::Stalled => {
                "Check that the objective is smooth here, that its derivatives are right, and that \
                 rounding allows any tolerance that is set."
            }
            Self::Unbounded => "Check the objective's sign, and look for a missing penalty.",
            Self::Interrupted => "Start again from this point to go on.",
            Self::Infeasible => "Loosen a limit or a bound, or start elsewhere.",
        })
    }
}

impl fmt::Display for Stop {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.cause())?;
        self.remedy().map_or(Ok(()), |remedy| write!(f, ". {remedy}"))
    }
}
