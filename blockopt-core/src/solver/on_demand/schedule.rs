//! When to sample: once the secant steps since the last sample have cost as much as one would.

use crate::Cost;
use crate::linalg::Effort;
use crate::solver::checkpoint::Transfer;

/// The prices of the two kinds of step, linear algebra included, in the operations of [`Cost`].
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Prices {
    pub sample: f64,
    pub secant: f64,
    /// Whether the calls of the objective dwarf the algebra of a sample.
    pub calls_dominate: bool,
    /// Whether a few directions give the whole Hessian.
    pub is_sparse: bool,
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
    pub is_sparse: bool,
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
            is_sparse: demands.is_sparse,
            calls_dominate: products > 10.0 * algebra,
            sample: products + cost.value + algebra,
            secant: cost.gradient + solves + passes + demands.pairs as f64 * (40.0 + n),
        }
    }
}

/// A sample that costs no more than this many secant steps is taken at the start. For a sparse one
/// it is the square: unscaled steps are poor on a network, and can twist it for good.
const AT_THE_START: f64 = 16.0;
/// The wait is from one to this many times the price of a sample.
const MOST_PATIENCE: f64 = 4.0;
/// The first sample saves the most calls, so a dear objective waits only this long for it.
const FIRST_PATIENCE: f64 = 0.25;
/// A sample has paid if ‖g‖ falls by this factor before the next.
const GOOD_CUT: f64 = 0.1;
/// Steps converge fast while each promises at most this share of what the last did.
const CONVERGING: f64 = 0.5;
/// A secant step that is far too long shows that the factor is stale, and counts as this many.
const POOR_STEP: usize = 4;

#[derive(Clone, Debug)]
pub(super) struct Schedule {
    pub prices: Prices,
    /// The wait, in units of the price of a sample.
    patience: f64,
    /// The secant steps since the last sample.
    secant_steps: usize,
    /// Whether the next step must be a sampled one.
    pub urgent: bool,
    /// ‖g‖ at the last sample.
    sampled_norm: f64,
    /// The decrease that the last step promised.
    last_promise: f64,
}

impl Schedule {
    pub fn new(prices: Prices) -> Self {
        let most = if prices.is_sparse { AT_THE_START * AT_THE_START } else { AT_THE_START };
        let urgent = prices.sample <= most * prices.secant;
        Self {
            prices,
            patience: 1.0,
            secant_steps: 0,
            urgent,
            sampled_norm: f64::INFINITY,
            last_promise: 0.0,
        }
    }

    /// Whether a sample is due after `further` more secant steps.
    pub fn is_due(&self, further: usize) -> bool {
        let Prices { sample, secant, .. } = self.prices;
        let wait = if self.is_early() { FIRST_PATIENCE } else { self.patience } * sample;
        self.urgent || (self.secant_steps + further) as f64 * secant >= wait
    }

    fn is_early(&self) -> bool {
        self.prices.calls_dominate && !self.sampled_norm.is_finite()
    }

    /// Notes the decrease that a step promises, and returns whether the steps converge so fast that
    /// this one brings the next sample no nearer.
    pub fn note_promise(&mut self, promise: f64) -> bool {
        promise < CONVERGING * std::mem::replace(&mut self.last_promise, promise)
            && !self.is_early()
    }

    pub fn note_secant_step(&mut self, converges: bool, is_poor: bool) {
        self.secant_steps += if is_poor { POOR_STEP } else { usize::from(!converges) };
    }

    /// Judges the last sample by what has followed it, and starts the wait for the next.
    pub fn note_sample(&mut self, gradient_norm: f64) {
        let change = if gradient_norm <= GOOD_CUT * self.sampled_norm { 0.5 } else { 2.0 };
        if self.sampled_norm.is_finite() {
            self.patience = (change * self.patience).clamp(1.0, MOST_PATIENCE);
        }
        (self.secant_steps, self.urgent, self.sampled_norm) = (0, false, gradient_norm);
    }

    pub fn transfer(&mut self, transfer: &mut Transfer<'_>) {
        transfer.positive("patience", &mut self.patience);
        transfer.count("secant steps", &mut self.secant_steps);
        transfer.number("last promise", &mut self.last_promise);
        transfer.flag("urgent", &mut self.urgent);
        transfer.number("sampled norm", &mut self.sampled_norm);
    }
}

#[cfg(test)]
mod tests {
    use super::{Prices, Schedule};

    fn wait(schedule: &Schedule) -> Option<usize> {
        (0..1_000).find(|&steps| schedule.is_due(steps))
    }

    #[test]
    fn a_sample_waits_for_its_price_and_longer_after_one_that_did_not_pay() {
        let prices = |sample| Prices { sample, secant: 1.0, ..Prices::default() };
        assert_eq!(wait(&Schedule::new(prices(3.0))), Some(0));
        let mut schedule = Schedule::new(prices(50.0));
        let waits = [1.0, 0.9, 0.8, 0.7, 0.01].map(|gradient_norm| {
            schedule.note_sample(gradient_norm);
            wait(&schedule).unwrap()
        });
        assert_eq!(waits, [50, 100, 200, 200, 100]);
    }
}
