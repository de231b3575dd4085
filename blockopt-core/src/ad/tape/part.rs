//! The record of one call that the direct engine hands over, and the sweeps over it.

use super::Var;
use super::node::{Kind, Node, curvatures};
use super::recorder::{Record, Settings, push};
use crate::ad::{Dual, Lanes};
use std::cell::RefCell;

/// A longer call is most of its objective, for which the tape engine's own sweeps need less memory.
const MOST_NODES: usize = 1 << 18;

/// How far the derivatives of a part's record can be trusted.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Trust {
    Whole,
    /// It met a tie, which only a record of the whole objective can settle.
    Tied,
    /// It took a short cut, or lost a derivative.
    None,
}

/// One recorded operation.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub(crate) struct Operation(Node);

impl Var {
    /// A new independent variable of the running record.
    pub(crate) fn input(value: f64) -> Self {
        push("x", Node::new(Kind::Input, value, [0.0; 2], [0; 2]))
    }

    /// The index of its operation, unless it is constant, and its value.
    pub(crate) fn operation(self) -> (Option<usize>, f64) {
        let (index, value) = self.read();
        (index.map(|index| index as usize), value)
    }
}

/// Records `body`, and shows `keep` the operations, unless the call did not end.
pub(crate) fn record_part(body: &mut dyn FnMut(), keep: &mut dyn FnMut(&[Operation], Trust)) {
    Record::reused(|record| {
        let settings = Settings {
            give_up_at: Some(MOST_NODES),
            is_trial: true,
            is_part: true,
            ..Settings::default()
        };
        let body = RefCell::new(body);
        let function = |_: &[Var]| {
            body.borrow_mut()();
            None
        };
        if record.attempt("the function", &[], &function, settings).is_err() {
            return;
        }
        let ties = &record.running.ties;
        let trust = match () {
            _ if !ties.shortcuts.is_empty() || record.running.leaks.has_any() => Trust::None,
            _ if ties.motions.were_asked() || !ties.tips.is_empty() => Trust::Tied,
            _ => Trust::Whole,
        };
        // SAFETY: an `Operation` is a `Node`.
        keep(unsafe { &*(std::ptr::from_ref(record.nodes()) as *const [Operation]) }, trust);
    });
}

/// Gives each operation its tangent. The inputs have theirs.
#[inline(always)]
pub(crate) fn push_forward<L: Lanes>(operations: &[Operation], tangents: &mut [L]) {
    for (index, Operation(node)) in operations.iter().enumerate() {
        if !matches!(node.kind(), Kind::Input | Kind::Curvatures) {
            let ([a, b], [da, db]) = (node.operands(), node.slopes);
            let first = tangents[a].scale(da);
            tangents[index] =
                if node.has_two_operands() { tangents[b].scale_add(db, first) } else { first };
        }
    }
}

/// Leads the adjoints back to the inputs. An operation that no result depends on has none.
#[inline(always)]
pub(crate) fn pull_back<L: Lanes>(
    operations: &[Operation],
    tangents: &[L],
    adjoints: &mut [Option<Dual<L>>],
) {
    // SAFETY: an `Operation` is a `Node`.
    let nodes = unsafe { &*(std::ptr::from_ref(operations) as *const [Node]) };
    for (index, node) in nodes.iter().enumerate().rev() {
        let Some(seed) = adjoints[index].filter(|_| node.kind() != Kind::Input) else { continue };
        let ([a, b], [da, db], [aa, ab, bb]) =
            (node.operands(), node.both_slopes(), curvatures(nodes, index));
        let mut partials = [Dual::constant(da), Dual::constant(db)];
        if !node.is_linear() {
            partials[0].lanes = tangents[a].scale_add(aa, tangents[b].scale(ab));
            partials[1].lanes = tangents[a].scale_add(ab, tangents[b].scale(bb));
        }
        adjoints[a].get_or_insert(Dual::zero()).add_product(seed, partials[0]);
        if node.has_two_operands() {
            adjoints[b].get_or_insert(Dual::zero()).add_product(seed, partials[1]);
        }
    }
}
