//! The cause of a stop in full, and the advice that fits it.

use super::Stop;
use crate::solver::variables::Variables;

/// Each [`Stop`] stands for one or more of these. They are stored by position, so the first eight
/// mirror it, and a new one goes last.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) enum Reason {
    GradientTolerance,
    Minimum,
    MaxIterations,
    MaxTime,
    Stalled,
    Plateau,
    Unbounded,
    Interrupted,
    /// f is the same in every direction.
    Level,
    /// f rises on one side, and stays level on the other.
    Shelf,
    /// f falls along a curved valley that steps cannot follow.
    Valley,
    /// f reads these variables, but they have no effect here.
    Vanished(Vec<usize>),
    /// The point is a minimum to within noise, but the gradient is above the tolerance.
    TightTolerance,
    /// The slope jumps.
    Kink,
    /// The slope along one direction, by the gradient and by differences of f.
    WrongSlope {
        #[cfg_attr(feature = "serde", serde(with = "crate::portable"))]
        gradient: f64,
        #[cfg_attr(feature = "serde", serde(with = "crate::portable"))]
        differences: f64,
    },
    /// f or its gradient is not finite next to the point.
    Undefined,
    /// f has two values at one point.
    Erratic,
    /// The curvature is negative, but no value bears that out.
    Saddle,
    /// No sample of the Hessian could be taken or factored.
    NoHessian,
    /// Steps fail, though nothing is wrong with f.
    IllConditioned,
    /// The violation of the constraints is at a local minimum, and not zero.
    Infeasible,
    /// Any end of a run with constraints.
    Constrained(Box<Constrained>),
}

/// How a run with constraints ended.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Constrained {
    pub stop: Stop,
    pub advice: Option<String>,
    /// The names of the outputs that are on or beyond a limit, if any are.
    pub active: Option<String>,
    /// Empty, except in a compact stored form, where it carries the violation and the multipliers.
    pub(super) carried: Vec<f64>,
}

impl Constrained {
    pub fn new(stop: Stop, advice: Option<String>, active: Option<String>) -> Self {
        Self { stop, advice, active, carried: Vec::new() }
    }
}

impl From<Stop> for Reason {
    fn from(stop: Stop) -> Self {
        match stop {
            Stop::GradientTolerance => Self::GradientTolerance,
            Stop::Minimum => Self::Minimum,
            Stop::MaxIterations => Self::MaxIterations,
            Stop::MaxTime => Self::MaxTime,
            Stop::Stalled => Self::Stalled,
            Stop::Plateau => Self::Plateau,
            Stop::Unbounded => Self::Unbounded,
            Stop::Interrupted => Self::Interrupted,
            Stop::Infeasible => Self::Infeasible,
        }
    }
}

impl Reason {
    pub fn stop(&self) -> Stop {
        match self {
            Self::GradientTolerance => Stop::GradientTolerance,
            Self::Minimum => Stop::Minimum,
            Self::MaxIterations => Stop::MaxIterations,
            Self::MaxTime => Stop::MaxTime,
            Self::Interrupted => Stop::Interrupted,
            Self::Unbounded => Stop::Unbounded,
            Self::Infeasible => Stop::Infeasible,
            Self::Constrained(end) => end.stop,
            Self::Plateau | Self::Level | Self::Shelf | Self::Valley | Self::Vanished(_) => {
                Stop::Plateau
            }
            Self::Stalled
            | Self::TightTolerance
            | Self::Kink
            | Self::WrongSlope { .. }
            | Self::Undefined
            | Self::Erratic
            | Self::Saddle
            | Self::NoHessian
            | Self::IllConditioned => Stop::Stalled,
        }
    }

    /// What was found and what to try, where that says more than the [`Stop`] does.
    pub fn advice(&self, variables: &Variables) -> Option<String> {
        let text = match self {
            Self::Level => "No variable has any effect here. Start nearer to the solution.",
            Self::Shelf => {
                "The objective rises on one side only, so a variable may be running away. Start \
                 nearer to the solution, or add bounds or a penalty."
            }
            Self::Valley => {
                "The objective still falls along a curved valley, too gently to follow. Start \
                 elsewhere, add bounds, or choose variables that straighten the valley."
            }
            Self::Vanished(indices) => {
                return Some(format!(
                    "The effect of {} has vanished here, as when a term underflows or saturates. \
                     Start nearer to the solution, where every term acts, or add bounds.",
                    variables.list(indices)
                ));
            }
            Self::TightTolerance => {
                "This is a minimum as closely as rounding can tell. Loosen `gradient_tolerance`."
            }
            Self::Kink => {
                "The slope jumps here, as it does at a kink of `abs`, `min` or `max`, so the point \
                 may or may not be a minimum. Smooth the kink, or replace it by bounds."
            }
            Self::WrongSlope { gradient, differences } => {
                return Some(format!(
                    "The derivatives disagree with differences of the objective: along one \
                     direction the gradient gives a slope of {gradient:.3e}, and differences give \
                     {differences:.3e}. Try `check_derivatives`. If the objective iterates to a \
                     tolerance, see \"Inner iterations\" in docs/derivatives.md."
                ));
            }
            Self::Undefined => {
                "The objective or its gradient is not finite next to this point. Add bounds that \
                 keep the variables where it is defined."
            }
            Self::Erratic => {
                "The objective gave different values at one point. Make it repeatable, for \
                 instance by fixing its random seed."
            }
            Self::Saddle => {
                "The Hessian has negative curvature that the values do not bear out. Try \
                 `check_derivatives`."
            }
            Self::NoHessian => {
                "The Hessian here is not finite, or could not be factored. Rescale the variables, \
                 or start elsewhere."
            }
            Self::IllConditioned => {
                "The gradient agrees with differences, so rounding or ill-conditioning is the \
                 likely cause. Centre and rescale the variables, or start elsewhere."
            }
            Self::Constrained(end) => return end.advice.clone(),
            _ => return None,
        };
        Some(text.to_owned())
    }
}
