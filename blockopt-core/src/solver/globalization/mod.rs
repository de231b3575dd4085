//! What makes a model's step safe far from the solution: how long it may be, whether it is
//! accepted, and what follows a failure. Nothing here knows how the step was computed.

mod corrector;
mod line_search;
mod pattern;
mod radius;
mod signs;
mod step_limit;

pub(crate) use corrector::{Corrector, Metric};
pub(crate) use line_search::{Accepted, LineSearch, Request};
pub(crate) use pattern::Pattern;
pub(crate) use radius::TrustRadius;
pub(crate) use signs::{Signs, WORTH_CUTTING};
pub(crate) use step_limit::StepLimit;

/// The model along a step p: f changes by t · slope + ½ t² · curvature at x + t p.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Proposal {
    pub slope: f64,
    pub curvature: f64,
    pub on_boundary: bool,
}

impl Proposal {
    /// A step to the minimum of a parabola.
    pub fn to_minimum(slope: f64) -> Self {
        Self { slope, curvature: -slope, on_boundary: false }
    }

    pub fn decrease(&self, length: f64) -> f64 {
        -length * (self.slope + 0.5 * length * self.curvature)
    }
}
