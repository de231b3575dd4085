//! Ties at kinks. They are settled as if x were moved a little along one fixed direction, so that
//! kinks which cancel each other take sides that fit together.

use super::Var;
use super::node::{Kind, Node, curvatures};
use super::recorder::with_running;
use std::cmp::Ordering;

#[derive(Default)]
pub(super) struct Ties {
    /// The first and second derivative along the nudge, for the nodes that a tie has needed.
    motion: Vec<[f64; 2]>,
    /// The nudge would have changed the outcome of a comparison.
    pub would_flip: bool,
    /// Inside an assertion, where comparisons follow the values alone.
    is_literal: bool,
}

/// Entry `index` of the direction. It is positive, so that a variable at a lower bound moves
/// inwards, and irregular, so that no simple sum of entries is 0.
pub(super) fn direction(index: usize) -> f64 {
    let mut bits = (index as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    bits = (bits ^ bits >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ bits >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    0.5 + (bits >> 11) as f64 / (1u64 << 53) as f64
}

impl Ties {
    pub fn clear(&mut self) {
        self.motion.clear();
        (self.would_flip, self.is_literal) = (false, false);
    }

    fn motion_of(&mut self, nodes: &[Node], index: Option<u32>) -> [f64; 2] {
        let Some(index) = index.map(|index| index as usize) else { return [0.0; 2] };
        for at in self.motion.len()..=index {
            let node = &nodes[at];
            self.motion.push(match node.kind() {
                Kind::Input => [direction(at), 0.0],
                Kind::Curvatures => [0.0; 2],
                _ => {
                    let [[a, a2], [b, b2]] = node.operands().map(|operand| self.motion[operand]);
                    let ([da, db], [aa, ab, bb]) = (node.both_slopes(), curvatures(nodes, at));
                    let bend = aa * a * a + 2.0 * ab * a * b + bb * b * b;
                    [da * a + db * b, da * a2 + db * b2 + bend]
                }
            });
        }
        self.motion[index]
    }
}

/// The order of two equal values once x is nudged.
#[cold]
fn nudged_order(a: Option<u32>, b: Option<u32>) -> Ordering {
    if a == b {
        return Ordering::Equal;
    }
    with_running(|running| {
        let (nodes, ties) = running.nodes_and_ties();
        let (a, b) = (ties.motion_of(nodes, a), ties.motion_of(nodes, b));
        // Two routes to one number may differ by rounding.
        let differ = |&k: &usize| (a[k] - b[k]).abs() > 1e-12 * a[k].abs().min(b[k].abs());
        (0..2).find(differ).map_or(Ordering::Equal, |k| a[k].total_cmp(&b[k]))
    })
}

/// The order of two values, with a tie settled by the nudge if it can be.
#[inline(always)]
pub(super) fn order(a: Var, b: Var) -> Option<Ordering> {
    let ((first, a), (second, b)) = (a.read(), b.read());
    if a == b && first != second { Some(nudged_order(first, second)) } else { a.partial_cmp(&b) }
}

/// A comparison. It follows the values, unless the record is being repeated with the nudge.
#[inline(always)]
pub(super) fn compare(a: Var, b: Var, holds: fn(Ordering) -> bool) -> bool {
    let ((first, a), (second, b)) = (a.read(), b.read());
    if a == b && first != second {
        return choose(holds(Ordering::Equal), holds(nudged_order(first, second)));
    }
    a.partial_cmp(&b).is_some_and(holds)
}

/// `signum`, which is a comparison with 0.
#[inline(always)]
pub(super) fn sign(a: Var) -> Var {
    let (index, value) = a.read();
    if value != 0.0 || index.is_none() {
        return Var::constant(value.signum());
    }
    let (literal, side) = (value.is_sign_negative(), nudged_order(index, None));
    let is_negative = choose(literal, if side.is_eq() { literal } else { side.is_lt() });
    Var::constant(if is_negative { -1.0 } else { 1.0 })
}

/// While it lives, comparisons are not nudged: `assert!(p <= 1.0)` must hold at p = 1.
pub struct Literally(bool);

impl Literally {
    /// Starts that time.
    pub fn begin() -> Self {
        Self(with_running(|running| std::mem::replace(&mut running.ties.is_literal, true)))
    }
}

impl Drop for Literally {
    fn drop(&mut self) {
        with_running(|running| running.ties.is_literal = self.0);
    }
}

#[cold]
fn choose(literal: bool, nudged: bool) -> bool {
    with_running(|running| {
        if running.ties.is_literal {
            return literal;
        }
        running.ties.would_flip |= literal != nudged;
        if running.nudges_comparisons() { nudged } else { literal }
    })
}
