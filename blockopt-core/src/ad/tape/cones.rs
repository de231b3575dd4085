//! Norms at 0.
//!
//! r = √q has no derivative at the tip of its cone, but F(r) has if F′(0) = 0, as a squared norm or
//! a Matérn kernel does. Then F(r) = F(0) + ½ F″(0) q to second order, and q is smooth. So the
//! record gets that term in place of r.

use super::Var;
use super::motion::{self, Motion};
use super::node::{Kind, Node};
use super::recorder::{Record, push, with_running};
use crate::ad::rules::Taylor1;

/// A slope counts as 0 if it would vanish after so short a nudge.
const NEGLIGIBLE: f64 = 1e-12;

/// The node of a norm at 0, and that of its square.
pub(super) type Tip = (usize, usize);

fn motion_of(number: Var) -> Motion {
    let index = number.read().0;
    with_running(|running| running.motion_of(index))
}

/// Whether it is 0 for every x nearby.
pub(super) fn vanishes(number: Var) -> bool {
    if number.is_constant() { number.primal() == 0.0 } else { motion_of(number).vanishes }
}

/// Notes that `norm` is the root of node `square`.
fn note_tip(norm: Var, square: u32) -> Var {
    let index = norm.node() as usize;
    with_running(|running| {
        let rate = (0.5 * running.motion_of(Some(square)).acceleration).sqrt();
        *running.last_motion(index) = Motion { rate, is_cone: true, ..Motion::AT_REST };
        running.ties.tips.push((index, square as usize));
    });
    norm
}

/// A rule whose derivatives are not finite at node `index`, which is 0.
#[track_caller]
pub(super) fn at_zero(name: &'static str, index: u32, rule: Taylor1, is_root: bool) -> Var {
    let motion = with_running(|running| running.motion_of(Some(index)));
    if motion.vanishes {
        return Var::constant(rule.value);
    }
    with_running(|running| running.ties.has_corners = true);
    match motion.rate == 0.0 {
        // A power above 1 of a square is flat to second order.
        true if rule.slope == 0.0 => Var::curved(name, index, Taylor1 { curvature: 0.0, ..rule }),
        true if is_root => note_tip(Var::curved(name, index, rule), index),
        _ => Var::curved(name, index, rule),
    }
}

/// `hypot(0, 0)`. If it turns out to be a true cone, it has the slopes of the nudge's side.
#[track_caller]
pub(super) fn hypot(a: Var, b: Var) -> Option<Var> {
    if vanishes(a) && vanishes(b) {
        return Some(Var::constant(0.0));
    }
    with_running(|running| running.ties.has_corners = true);
    let (rates, square) = ([a, b].map(|part| motion_of(part).rate), a * a + b * b);
    let speed = rates[0].hypot(rates[1]);
    let [p, q] = if speed > 0.0 { rates.map(|rate| rate / speed) } else { [1.0; 2] };
    let side = (a * p + b * q).read().0?;
    let norm = push("hypot", Node::new(Kind::Scaled, 0.0, [1.0, 0.0], [side; 2]));
    Some(note_tip(norm, square.node()))
}

/// Marks the result of `abs` at 0.
#[cold]
#[track_caller]
pub(super) fn absolute(result: Var) -> Var {
    let Some(index) = result.read().0 else { return result };
    let copy = Var::scaled("abs", index, 0.0, 1.0);
    let index = copy.node() as usize;
    with_running(|running| running.last_motion(index).is_cone = true);
    copy
}

impl Record {
    /// Replaces the norms at 0 that f is smooth in.
    pub(super) fn mend_cones(&mut self) {
        let Some(mut result) = self.result.filter(|_| !self.running.ties.tips.is_empty()) else {
            return;
        };
        let (nodes, blocks, ties) = self.running.parts();
        let (motions, mut mended) = (&*ties.motions.up_to(nodes, blocks, result), Vec::new());
        motion::adjoints(nodes, blocks, motions, result, |index, [slope, change]| {
            let (_, square) =
                ties.tips[ties.tips.binary_search_by_key(&index, |tip| tip.0).ok()?];
            let weight = 0.5 * change / motions[index].rate;
            (slope.abs() <= NEGLIGIBLE * change.abs() && weight.is_finite()).then(|| {
                mended.push((index, square as u32, weight));
                (square, weight)
            })
        });
        for (norm, square, weight) in mended {
            nodes[norm] = Node::new(Kind::Scaled, 0.0, [0.0; 2], [square; 2]);
            nodes.push(Node::new(Kind::Sum, self.value, [1.0, weight], [result as u32, square]));
            result = nodes.len() - 1;
        }
        self.result = Some(result);
    }
}
