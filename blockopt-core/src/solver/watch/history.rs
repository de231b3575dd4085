//! What is known of each iteration, and the record of a whole run.

use std::time::Duration;

use crate::Evaluations;

/// How a step was chosen.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub enum StepKind {
    /// From gradients alone.
    Secant,
    /// From a Hessian sample, within a trust region.
    Sampled,
    /// From values, along a direction that the Hessian left in doubt.
    Probe,
    /// From the Jacobian of the residuals, within a trust region.
    GaussNewton,
    /// With constraints: a Newton step on the barrier problem.
    Barrier,
    /// With constraints: a step that only lowers the violation.
    Restore,
    /// With constraints: a move off a stationary point that is no minimum.
    Escape,
    /// With constraints: the move from inside the bounds onto those that are active.
    Polish,
}

impl StepKind {
    /// Its name in tables and summaries.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Secant => "secant",
            Self::Sampled => "sampled",
            Self::Probe => "probe",
            Self::GaussNewton => "gauss",
            Self::Barrier => "barrier",
            Self::Restore => "restore",
            Self::Escape => "escape",
            Self::Polish => "polish",
        }
    }

    pub(super) fn has_constraints(self) -> bool {
        matches!(self, Self::Barrier | Self::Restore | Self::Escape | Self::Polish)
    }
}

/// One trial step, accepted or not, and the state that it left.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Iteration {
    /// Its number, from 1.
    pub number: usize,
    /// How the step was chosen.
    pub kind: StepKind,
    /// f at the current point.
    pub value: f64,
    /// ‖∇f‖₂ there, without the variables that a bound holds. With constraints, the gradient is
    /// that of the Lagrangian.
    pub gradient_norm: f64,
    /// The trust radius, in the method's own norm. The default solver has none before it samples.
    pub radius: Option<f64>,
    /// The Euclidean length of the step, or 0 if it was rejected.
    pub step_length: f64,
    /// ρ, the actual decrease of f over the predicted one. It is −∞ if no trial was usable.
    pub ratio: f64,
    /// The calls of the objective so far.
    pub evaluations: Evaluations,
    /// By how much the worst constraint is missed at the current point. It is 0 if there are none.
    pub violation: f64,
}

/// The record of one call of a solver. A resumed run records from where it resumed.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct History {
    /// Every iteration, in order.
    pub iterations: Vec<Iteration>,
    /// The time spent in calls of the objective.
    pub objective_time: Duration,
    /// All other time.
    pub solver_time: Duration,
}
