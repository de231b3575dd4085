//! When to sample: once the secant steps since the last sample have cost as much as one would.

use crate::Cost;
use crate::linalg::Effort;

/// The prices of the two kinds of step, linear algebra included, in the operations of [`Cost`].
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Prices {
    pub sample: f64,
    pub secant: f64,
    /// Whether the calls of the objective dwarf the algebra of a sample.
    pub calls_dominate: bool,
}

/// What the prices depend on.
pub(super) struct Demands {
    pub variables: usize,
    pub directions: usize,
    pub lanes: usize,
    pub exact: bool,
    pub effort: Effort,
    pub pairs: usize,
    pub has_factor: bool,
}

impl Prices {
    pub fn of(cost: Cost, demands: &Demands) -> Self {
        let (n, Effort { factor, solve }) = (demands.variables as f64, demands.effort);
        let products = match cost.gad {
            Some(gad) if demands.exact => {
                let calls = demands.directions.div_ceil(demands.lanes);
                gad * calls.max(demands.directions.div_ceil(8)) as f64
            }
            _ => cost.gradient * (demands.directions + 1) as f64,
        };
        let passes = 300.0 + 10.0 * n;
        let filling = 2.0 * n * demands.directions as f64;
        let solves = if demands.has_factor { solve } else { 0.0 };
        let algebra = filling + factor + solve + 2.0 * passes;
        Self {
            calls_dominate: products > 10.0 * algebra,
            sample: products + cost.value + algebra,
            secant: cost.gradient + solves + passes + demands.pairs as f64 * (40.0 + n),
        }
    }
}

/// A sample that costs no more than this many secant steps is taken at the start.
const AT_THE_START: f64 = 16.0;
/// The wait is from one to this many times the price of a sample.
const MOST_PATIENCE: f64 = 4.0;
/// The first sample saves the most calls, so a dear objective waits only this long for it.
const FIRST_PATIENCE: f64 = 0.4;
/// A sample has paid if ‖g‖ falls by this factor before the next.
const GOOD_CUT: f64 = 0.1;

#[derive(Clone, Debug)]
pub(crate) struct Schedule {
    /// The wait, in units of the price of a sample.
    pub patience: f64,
    /// The secant steps since the last sample.
    pub secant_steps: usize,
    /// Whether the next step must be a sampled one.
    pub urgent: bool,
    /// ‖g‖ at the last sample.
    pub sampled_norm: f64,
}

impl Schedule {
    pub(super) fn new(prices: Prices) -> Self {
        let urgent = prices.sample <= AT_THE_START * prices.secant;
        Self { patience: 1.0, secant_steps: 0, urgent, sampled_norm: f64::INFINITY }
    }

    /// Whether a sample is due after `further` more secant steps.
    pub(super) fn is_due(&self, prices: Prices, further: usize) -> bool {
        let is_early = prices.calls_dominate && !self.sampled_norm.is_finite();
        let wait = if is_early { FIRST_PATIENCE } else { self.patience } * prices.sample;
        self.urgent || (self.secant_steps + further) as f64 * prices.secant >= wait
    }

    /// Judges the last sample by what has followed it, and starts the wait for the next.
    pub(super) fn note_sample(&mut self, gradient_norm: f64) {
        let change = if gradient_norm <= GOOD_CUT * self.sampled_norm { 0.5 } else { 2.0 };
        if self.sampled_norm.is_finite() {
            self.patience = (change * self.patience).clamp(1.0, MOST_PATIENCE);
        }
        (self.secant_steps, self.urgent, self.sampled_norm) = (0, false, gradient_norm);
    }
}
