//! The Jacobian of a function with many outputs, and its pattern, from one record.

use super::Var;
use super::blocks::by_entries;
use super::limit::{Limit, Outcome, variables_behind};
use super::motion::direction;
use super::node::Kind;
use super::recorder::{Record, Settings, with_running};
use super::sweep::tangents_of;
use crate::ad::outputs::sets::{Pattern, Set, Sets};
use crate::linalg::all_finite;
use std::cell::RefCell;

/// At a singular point, so many rows get the care of a gradient each.
pub(crate) const MOST_MENDED_ROWS: usize = 64;

/// The recording copy of such a function. `None` is its failure.
type Function<'a> = &'a dyn Fn(&[Var]) -> Option<Vec<Var>>;

/// Writes the entries, given a way to multiply the Jacobian by blocks of directions.
type Fill<'a> =
    dyn FnMut(&mut dyn FnMut(&[f64], &mut [f64]) -> Option<()>, &mut [f64]) -> Option<bool> + 'a;

pub(crate) fn weighted_sum(outputs: &[Var], weights: impl Iterator<Item = f64>) -> Var {
    outputs
        .iter()
        .zip(weights)
        .fold(Var::constant(0.0), |sum, (&output, weight)| sum + output * weight)
}

/// A sum in which no output cancels another.
pub(crate) fn blend(outputs: &[Var]) -> Var {
    weighted_sum(outputs, (0..).map(direction))
}

/// The node and the value of an output.
type End = (Option<u32>, f64);

/// The outputs of the last record.
#[derive(Default)]
struct Ends(RefCell<Option<Vec<End>>>);

impl Ends {
    /// Records `function`. The blend of its outputs is what settles ties and finds singular points.
    fn record(&self, function: Function, x: &[Var]) -> Option<Var> {
        let outputs = function(x);
        // The search for leaks makes records of its own.
        if with_running(|running| running.settings.leak_shift == 0.0) {
            self.0.replace(outputs.as_ref().map(|all| all.iter().map(|it| it.read()).collect()));
        }
        outputs.map(|outputs| blend(&outputs))
    }
}

/// Writes the outputs, and has `fill` write the entries. `None` if the function fails, or does not
/// have so many outputs.
pub(crate) fn jacobian(
    name: &'static str,
    function: Function,
    x: &[f64],
    outputs: &mut [f64],
    entries: &mut [f64],
    fill: &mut Fill,
) -> Option<bool> {
    let (ends, rows) = (Ends::default(), outputs.len());
    let blended = |x: &[Var]| ends.record(function, x);
    let mut sweep = |record: &mut Record, x: &[f64], entries: &mut [f64]| {
        let ends = ends.0.borrow();
        let nodes =
            Vec::from_iter(ends.as_ref().filter(|it| it.len() == rows)?.iter().map(|it| it.0));
        fill(&mut tangents_of(record, x, &nodes), entries)
    };
    let mut answer = |record: &mut Record, entries: &mut [f64]| {
        record.record(name, x, &blended);
        let (value, mut troubled) = (record.value, record.troubles(1));
        let is_refusable = record.running.ties.shortcuts.is_refusable();
        let mut fits = sweep(record, x, entries)?;
        outputs
            .iter_mut()
            .zip(ends.0.borrow().iter().flatten())
            .for_each(|(own, end)| *own = end.1);
        if value.is_finite() && troubled.is_empty() && !all_finite(entries) {
            // The sweep has used the record up.
            record.run(name, x, &blended, Settings::default());
            troubled = record.removable_singularities();
        }
        if !value.is_finite() || troubled.is_empty() {
            return Some(fits);
        }
        let (moved, settings) = (variables_behind(record, x.len(), &troubled), record.trial());
        let outcome =
            Limit { x, value, moved, s: &[] }.mend(entries, &mut [], &mut |point, entries, _| {
                record.attempt(name, point, &blended, settings)?;
                let value = record.value;
                fits &= sweep(record, point, entries).ok_or(false)?;
                Ok(value)
            });
        // One output may be to blame, and the caller takes rows that are NaN one by one.
        let is_refused = outcome == Outcome::Failed && is_refusable;
        if is_refused || outcome != Outcome::Found && rows <= MOST_MENDED_ROWS {
            entries.fill(f64::NAN);
        }
        Some(fits)
    };
    Record::reused(|record| {
        let fits = answer(record, entries)?;
        // As for a gradient, a block may have made a NaN that single entries do not.
        if record.value.is_finite() && !all_finite(entries) && record.blocks().can_be_expanded() {
            return by_entries(|| answer(record, entries));
        }
        Some(fits)
    })
}

/// The pattern near x, unless it has more than `most` entries.
pub(crate) fn pattern(
    name: &'static str,
    function: Function,
    x: &[f64],
    most: usize,
) -> Option<Pattern> {
    let (ends, mut record) = (Ends::default(), Record::default());
    let blended = |x: &[Var]| ends.record(function, x);
    record.record(name, x, &blended);
    record.leave_shortcuts(name, x, &blended);
    let (nodes, mut sets) = (record.nodes(), Sets::new(x.len()));
    let (mut own, mut sources) = (Vec::from_iter((0..x.len()).map(Set::of)), Vec::new());
    for (run, block) in record.blocks().runs(x.len()..nodes.len()) {
        for node in &nodes[run] {
            let [a, b] = node.operands().map(|operand| own[operand]);
            own.push(if node.kind() == Kind::Curvatures { Set::EMPTY } else { sets.union(a, b) });
        }
        let Some(block) = block else { continue };
        let mut set = Set::EMPTY;
        for output in block.outputs.clone() {
            // Outside a product, one output stands for all.
            if block.is_product() || output == block.outputs.start {
                block.add_sources(output, &mut sources);
                set =
                    sources.drain(..).fold(Set::EMPTY, |all, source| sets.union(all, own[source]));
            }
            own.push(set);
        }
    }
    let set_of = |end: &End| end.0.map_or(Set::EMPTY, |node| own[node as usize]);
    sets.pattern(&Vec::from_iter(ends.0.take()?.iter().map(set_of)), most)
}
