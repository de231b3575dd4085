//! When to sample: once the secant steps since the last sample have cost as much as one would.

use crate::Cost;
use crate::linalg::Effort;

/// The prices of the two kinds of step, linear algebra included, in the operations of [`Cost`].
#[derive(Clone, Copy, Debug)]
pub(super) struct Prices {
    pub sample: f64,
    pub secant: f64,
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
        let solves = if demands.has_factor { 2.0 * solve } else { 0.0 };
        Self {
            sample: products + cost.value + filling + factor + solve + 2.0 * passes,
            secant: cost.gradient + solves + passes + demands.pairs as f64 * (40.0 + n),
        }
    }
}

/// A sample that costs no more than this many secant steps is taken at every step.
const EVERY_STEP: f64 = 2.0;
/// A sample that costs no more than this many secant steps is taken at the start.
const AT_THE_START: f64 = 8.0;
const FIRST_PATIENCE: f64 = 1.0;
const LEAST_PATIENCE: f64 = 0.25;
const MOST_PATIENCE: f64 = 8.0;
const GOOD_CUT: f64 = 0.1;
const PAID: f64 = 1.0;

#[derive(Clone, Debug)]
pub(crate) struct Schedule {
    /// The wait, in units of the price of a sample.
    pub patience: f64,
    /// The secant steps since the last sample.
    pub secant_steps: usize,
    /// Whether the next step must be a sampled one.
    pub urgent: bool,
    /// The decrease of f for each operation in the latest secant steps.
    pub secant_yield: f64,
    /// f and ‖g‖ where the last sample was taken, until that sample has been judged.
    pub unjudged: Option<(f64, f64)>,
    /// The value of `secant_yield` at that time.
    pub yield_to_beat: f64,
}

impl Schedule {
    pub(super) fn new(prices: Prices) -> Self {
        Self {
            patience: FIRST_PATIENCE,
            secant_steps: 0,
            urgent: prices.sample <= AT_THE_START * prices.secant,
            secant_yield: 0.0,
            unjudged: None,
            yield_to_beat: 0.0,
        }
    }

    /// Whether a sample is due after `further` more secant steps.
    pub(super) fn is_due(&self, prices: Prices, further: usize) -> bool {
        let spent = (self.secant_steps + further) as f64 * prices.secant;
        self.urgent
            || prices.sample <= EVERY_STEP * prices.secant
            || spent >= self.patience * prices.sample
    }

    pub(super) fn note_secant_step(&mut self, prices: Prices, decrease: f64) {
        self.secant_steps += 1;
        let weight = (1.0 / self.secant_steps as f64).max(0.25);
        self.secant_yield += weight * (decrease / prices.secant - self.secant_yield);
    }

    /// Judges the last sample by what has followed it, and starts the wait for the next.
    pub(super) fn note_sample(&mut self, prices: Prices, value: f64, gradient_norm: f64) {
        if let Some((old_value, old_norm)) = self.unjudged {
            let spent = prices.sample + self.secant_steps as f64 * prices.secant;
            if old_value - value > PAID * self.yield_to_beat * spent {
                self.patience = (0.5 * self.patience).max(LEAST_PATIENCE);
            } else if gradient_norm > GOOD_CUT * old_norm {
                self.patience = (2.0 * self.patience).min(MOST_PATIENCE);
            }
        }
        self.unjudged = Some((value, gradient_norm));
        self.yield_to_beat = self.secant_yield;
        (self.secant_steps, self.urgent) = (0, false);
    }
}
