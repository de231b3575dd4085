//! Runs that have come so far that x only looks settled beside where it has been.

use super::Run;
use super::accuracy::STEP_TOLERANCE;
use super::state::History;
use crate::Stop;
use crate::linalg::dot;

/// The path no longer says how large x is once its terms have shrunk by this factor.
const STALE_EXTENTS: f64 = 1e10;
/// A run to x = 0 looks the same at every scale, so only a size in the user's units can end it.
const ZERO: f64 = 1e-9;
/// A variable counts if it makes this share of the terms.
const COUNTS: f64 = 1e-6;
/// Each gains orders of magnitude, in x or in its scale.
const MAX_FRESH_STARTS: usize = 100;

impl Run<'_> {
    pub(super) fn has_stale_units(&self) -> bool {
        self.terms(&self.state.units.extents) > STALE_EXTENTS * self.present_terms()
            && !self.has_reached_zero()
    }

    /// Goes on with the sizes that the variables have here.
    pub(super) fn forget_path(&mut self) -> Result<(), Stop> {
        let terms = self.present_terms();
        self.state.units.shrink_to(&self.state.point.x, &self.model.diagonal, terms);
        self.forget_scale()
    }

    /// Goes on with the curvature that f has here.
    pub(super) fn forget_scale(&mut self) -> Result<(), Stop> {
        if self.fresh_starts == MAX_FRESH_STARTS {
            return Err(Stop::Stalled);
        }
        self.progress.check_limits()?;
        self.fresh_starts += 1;
        let state = &mut self.state;
        state.history = History { start_value: state.history.start_value, ..History::new() };
        state.radius = f64::INFINITY;
        self.model.forget_scale();
        self.sample_here();
        Ok(())
    }

    fn present_terms(&self) -> f64 {
        self.terms(&self.state.point.x).max(self.state.point.value.abs())
    }

    /// Whether the variables that count are all but zero, and Newton's step leads nowhere else.
    pub(super) fn has_reached_zero(&self) -> bool {
        let (point, step) = (&self.state.point, &self.model.newton);
        let here = self.terms(&point.x);
        let variables = || self.model.diagonal.iter().map(|h| h.abs()).zip(&point.x);
        let ahead: f64 = variables().zip(step).map(|((h, x), step)| h * (x + step).powi(2)).sum();
        let leads_elsewhere =
            dot(&point.gradient, step).abs() > STEP_TOLERANCE * here && ahead > 0.9 * here;
        here >= COUNTS * point.value.abs()
            && !leads_elsewhere
            && variables().all(|(h, x)| x.abs() <= ZERO || h * x * x <= COUNTS * here)
    }
}
