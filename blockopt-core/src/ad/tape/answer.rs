//! One call of the tape engine: the record, its sweeps, and the care that a singular point needs.

use super::limit::{self, Limit, Outcome};
use super::recorder::{Record, Recorded, Settings};
use crate::ad::dispatch;

/// The directions and the products of a `gad`.
pub(crate) type Blocks<'a> = Option<(&'a [f64], &'a mut [f64])>;

/// Returns f(x), and the reason if the derivatives are refused.
///
/// It is not generic, so that the sweeps are compiled once, in this crate.
pub(crate) fn answer(
    name: &'static str,
    function: Recorded,
    x: &[f64],
    blocks: Blocks,
    g: &mut [f64],
) -> (f64, Option<String>) {
    let (s, y) = blocks.unwrap_or((&[], &mut []));
    let sweep = |record: &mut Record, x: &[f64], g: &mut [f64], y: &mut [f64]| {
        dispatch::gad(record, x, s, g, y);
    };
    Record::reused(|record| {
        record.record(name, x, function);
        let (value, place) = (record.value, record.running.ties.shortcuts.place);
        let mut troubled = record.troubles(if s.is_empty() { 1 } else { 2 });
        record.mend_cones();
        sweep(record, x, g, y);
        if !value.is_finite() {
            return (value, None);
        }
        if troubled.is_empty() && !g.iter().chain(&*y).all(|entry| entry.is_finite()) {
            // The sweep has used the record up.
            record.run(name, x, function, Settings::default());
            troubled = record.removable_singularities();
        }
        if troubled.is_empty() {
            return (value, None);
        }
        let moved = limit::variables_behind(record.nodes(), x.len(), &troubled);
        let settings = record.trial();
        let outcome = Limit { x, value, moved, s }.mend(g, y, &mut |point, g, y| {
            record.attempt(name, point, function, settings)?;
            record.mend_cones();
            sweep(record, point, g, y);
            Ok(record.value)
        });
        let refusal = place.filter(|_| outcome == Outcome::Failed).map(|place| {
            g.fill(f64::NAN);
            y.fill(f64::NAN);
            format!(
                "a library takes a short cut at {place} that has other derivatives, and those \
                 beside this point have no limit. Start from a point that is less special"
            )
        });
        (value, refusal)
    })
}

/// Whether every tie and every zero that a call meets stays so near x, or leaves the path as
/// written the right one. `None` if the record would be longer than `most_nodes`.
pub(crate) fn is_regular(function: Recorded, x: &[f64], most_nodes: Option<usize>) -> Option<bool> {
    // The direct engine asks seldom, and has no other use for the memory.
    let mut record = Record::default();
    let settings = Settings { give_up_at: most_nodes, ..Settings::default() };
    record.try_run("the function", x, function, settings).then(|| {
        let is_nudged = record.settle_ties("the function", x, function);
        !is_nudged && !record.running.ties.has_corners && record.troubles(2).is_empty()
    })
}

impl Record {
    /// Records a point beside x instead, if this record has taken a short cut that hides entries of
    /// the Hessian.
    pub(super) fn leave_shortcuts(&mut self, name: &'static str, x: &[f64], function: Recorded) {
        let troubled = self.troubles(0);
        if troubled.is_empty() {
            return;
        }
        let point =
            limit::beside(x, &limit::variables_behind(self.nodes(), x.len(), &troubled), 1e-3);
        if self.attempt(name, &point, function, self.trial()).is_err() || !self.value.is_finite() {
            self.run(name, x, function, Settings::default());
        }
    }

    /// The nodes at which derivatives of this order may not be the function's.
    pub(super) fn troubles(&mut self, order: usize) -> Vec<usize> {
        let mut troubled = self.cancellations(order);
        let shortcuts = &self.running.ties.shortcuts;
        troubled.extend(shortcuts.thresholds.iter().chain(&shortcuts.special_cases));
        troubled
    }
}
