//! One call of the tape engine: the record, its sweeps, and the care that a singular point needs.

use super::blocks::by_entries;
use super::limit::{self, Limit, Outcome};
use super::recorder::{Record, Recorded, Settings};
use crate::ad::{WIDTH, dispatch};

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
    Record::reused(|record| {
        let first = record.answer(name, function, x, s, g, y);
        // A block multiplies an infinite slope by a weight of 0, where single entries leave it out.
        let is_lost = first.0.is_finite() && !are_finite(g, y) && first.1.is_none();
        if is_lost && record.blocks().can_be_expanded() {
            return by_entries(|| record.answer(name, function, x, s, g, y));
        }
        first
    })
}

fn are_finite(g: &[f64], y: &[f64]) -> bool {
    g.iter().chain(y).all(|entry| entry.is_finite())
}

impl Record {
    /// Writes g and y, and uses the record up.
    fn sweep(&mut self, x: &[f64], s: &[f64], g: &mut [f64], y: &mut [f64]) {
        let n = x.len();
        if self.blocks().all().is_empty() || n > WIDTH || s.len() <= n * n {
            dispatch::gad(self, x, s, g, y);
            return;
        }
        // Blocks pay for each lane, and here the whole Hessian takes fewer than the directions do.
        let width = crate::objective::block_width(x, s, g, y);
        let (mut units, mut hessian) = ([0.0; WIDTH * WIDTH], [0.0; WIDTH * WIDTH]);
        (0..n).for_each(|i| units[i * n + i] = 1.0);
        dispatch::gad(self, x, &units[..n * n], g, &mut hessian[..n * n]);
        for (at, entry) in y.iter_mut().enumerate() {
            *entry = (0..n).map(|k| hessian[at / width * n + k] * s[k * width + at % width]).sum();
        }
    }

    fn answer(
        &mut self,
        name: &'static str,
        function: Recorded,
        x: &[f64],
        s: &[f64],
        g: &mut [f64],
        y: &mut [f64],
    ) -> (f64, Option<String>) {
        self.record(name, x, function);
        let shortcuts = &self.running.ties.shortcuts;
        let (value, place, repeated) = (self.value, shortcuts.place, shortcuts.repeated);
        let mut troubled = self.troubles(if s.is_empty() { 1 } else { 2 });
        self.mend_cones();
        self.sweep(x, s, g, y);
        if !value.is_finite() {
            return (value, None);
        }
        if troubled.is_empty() && !are_finite(g, y) {
            // The sweep has used the record up.
            self.run(name, x, function, Settings::default());
            troubled = self.removable_singularities();
        }
        if troubled.is_empty() {
            return (value, None);
        }
        let moved = limit::variables_behind(self, x.len(), &troubled);
        let settings = self.trial();
        let outcome = Limit { x, value, moved, s }.mend(g, y, &mut |point, g, y| {
            self.attempt(name, point, function, settings)?;
            self.mend_cones();
            self.sweep(point, s, g, y);
            Ok(self.value)
        });
        let refusal = match (repeated, place, outcome) {
            (Some(values), _, Outcome::Failed | Outcome::Jump) => format!(
                "a matrix has repeated {values} at this point, so its vectors have no derivatives, \
                 and those of f beside it have no limit. Start from a point where they differ"
            ),
            (_, Some(place), Outcome::Failed) => format!(
                "a library takes a short cut at {place} that has other derivatives, and those \
                 beside this point have no limit. Start from a point that is less special"
            ),
            _ => return (value, None),
        };
        g.fill(f64::NAN);
        y.fill(f64::NAN);
        (value, Some(refusal))
    }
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
        let point = limit::beside(x, &limit::variables_behind(self, x.len(), &troubled), 1e-3);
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
