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
}

/// One trial step, accepted or not, and the state that it left.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Iteration {
    /// Its number, from 1.
    pub number: usize,
    /// How the step was chosen.
    pub kind: StepKind,
    /// f at the current point.
    #[cfg_attr(feature = "serde", serde(with = "crate::portable"))]
    pub value: f64,
    /// ‖∇f‖₂ there, without the variables that a bound holds.
    #[cfg_attr(feature = "serde", serde(with = "crate::portable"))]
    pub gradient_norm: f64,
    /// The trust radius, in the method's own norm. The default solver has none before it samples.
    #[cfg_attr(feature = "serde", serde(with = "crate::portable"))]
    pub radius: Option<f64>,
    /// The Euclidean length of the step, or 0 if it was rejected.
    #[cfg_attr(feature = "serde", serde(with = "crate::portable"))]
    pub step_length: f64,
    /// ρ, the actual decrease of f over the predicted one. It is −∞ if no trial was usable.
    #[cfg_attr(feature = "serde", serde(with = "crate::portable"))]
    pub ratio: f64,
    /// The calls of the objective so far.
    pub evaluations: Evaluations,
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
