//! Finds the points at which a record's derivatives are not those of the function around it.
//!
//! A library returns the identity for an angle of 0, skips a pivot that is 0, or stops an iteration
//! that has nothing to do. The value is right, and the derivatives are those of a branch that holds
//! at one point. Close to such a point they lose their digits instead. [`limit`](super::limit)
//! answers both.

use super::Var;
use super::motion::{self, Motion};
use super::node::{Kind, curvatures};
use super::recorder::{Record, with_running};
use std::panic::Location;

/// Sides of a comparison that are no further apart are looked at.
pub(super) const NEAR: f64 = 1e-12;
/// The rate and the acceleration above which a gap opens. What is left of an iteration that has
/// converged moves less.
const MOVING: [f64; 2] = [1e-6, 1e-3];
/// The relative errors of first and second derivatives that count as a loss of digits.
const MOST_ERROR: [f64; 2] = [1e-11, 1e-8];

#[derive(Default)]
pub(super) struct Shortcuts {
    /// The nodes at a library's threshold, and the place of the last comparison with one.
    pub thresholds: Vec<usize>,
    pub place: Option<&'static Location<'static>>,
    /// The nodes at a tie whose outcome differs from that on either side, as in `z == 0.0`.
    pub special_cases: Vec<usize>,
    /// A library's roots and angles near their singularities, each with the factor by which it
    /// magnifies the rounding of its argument.
    steep: Vec<(usize, f64)>,
    /// The eigenvalues or singular values that repeat at x and part beside it.
    pub repeated: Option<&'static str>,
}

impl Shortcuts {
    pub fn is_empty(&self) -> bool {
        self.thresholds.is_empty() && self.special_cases.is_empty() && self.steep.is_empty()
    }

    /// Whether derivatives without a limit are refused, and not left as the record has them.
    pub fn is_refusable(&self) -> bool {
        self.repeated.is_some() || self.place.is_some()
    }

    pub fn clear(&mut self) {
        self.thresholds.clear();
        self.special_cases.clear();
        self.steep.clear();
        (self.place, self.repeated) = (None, None);
    }
}

/// How much had been noted before a library's call.
#[derive(Clone, Copy)]
pub(crate) struct Before([usize; 2]);

impl Before {
    pub fn now() -> Self {
        with_running(|running| {
            let Shortcuts { thresholds, steep, .. } = &running.ties.shortcuts;
            Self([thresholds.len(), steep.len()])
        })
    }

    /// Whether the call has come near a threshold or a singularity.
    #[cfg(feature = "nalgebra")]
    pub fn is_suspect(self) -> bool {
        self.0 != Self::now().0
    }

    /// Forgets what was noted from then until `end`, for a result that has other derivatives now.
    pub fn forget_until(self, end: Self) {
        with_running(|running| {
            let Shortcuts { thresholds, steep, place, .. } = &mut running.ties.shortcuts;
            thresholds.drain(self.0[0]..end.0[0]);
            steep.drain(self.0[1]..end.0[1]);
            *place = place.filter(|_| !thresholds.is_empty());
        });
    }
}

pub(super) fn is_library(place: &Location) -> bool {
    let is_crate = |folder: &str| {
        let name = folder.trim_end_matches(|c: char| c.is_ascii_digit() || c == '.');
        ["nalgebra", "simba", "num-complex"].contains(&name.trim_end_matches('-'))
    };
    cfg!(feature = "nalgebra") && place.file().split(['/', '\\']).any(is_crate)
}

/// A library has compared two numbers that are equal, or nearly.
pub(super) fn note_threshold(
    [(first, a), (second, _)]: [(Option<u32>, f64); 2],
    place: &'static Location,
) {
    // Two moving numbers of any size are a choice between equals, such as two pivots.
    if first.is_some() && second.is_some() && a.abs() > NEAR {
        return;
    }
    with_running(|running| {
        let gap = running.motion_of(first).minus(running.motion_of(second));
        let is_singular =
            [first, second].iter().any(|&side| !running.motion_of(side).rate.is_finite());
        if is_singular || gap[0].abs() > MOVING[0] || gap[1].abs() > MOVING[1] {
            let shortcuts = &mut running.ties.shortcuts;
            shortcuts
                .thresholds
                .extend([first, second].into_iter().flatten().map(|it| it as usize));
            shortcuts.place = Some(place);
        }
    });
}

pub(super) fn note_special_case(sides: [Option<u32>; 2]) {
    let nodes = sides.into_iter().flatten().map(|index| index as usize);
    with_running(|running| {
        if !running.ties.is_literal {
            running.ties.shortcuts.special_cases.extend(nodes);
        }
    });
}

#[cfg_attr(not(feature = "nalgebra"), expect(dead_code))]
impl Var {
    /// Passes on the outcome of a library's test for approximate equality.
    #[track_caller]
    pub(crate) fn is_nearly(self, other: Self, outcome: bool) -> bool {
        if outcome && self.read().0 != other.read().0 {
            note_threshold([self.read(), other.read()], Location::caller());
        }
        outcome
    }

    /// Passes on the result of a library's rule, whose argument was this far from a singularity.
    /// Its rounding is that of a number of `size`.
    #[inline(always)]
    pub(crate) fn beside_singularity(self, distance: f64, size: f64) -> Self {
        if let (true, Some(index)) = (distance > 0.0 && distance < 1e-4, self.read().0) {
            with_running(|running| {
                running.ties.shortcuts.steep.push((index as usize, size / distance))
            });
        }
        self
    }
}

/// A decomposition with repeated `values` has left out the terms `neglected`, which is right only if
/// they stay 0. `matrix` is what it decomposed, in the basis of its vectors, and `size` is its norm.
#[cfg(feature = "nalgebra")]
pub(crate) fn note_repeated(values: &'static str, neglected: &[Var], matrix: &[Var], size: f64) {
    const ROUNDING: f64 = 1e-10;
    let nodes: Vec<_> = neglected.iter().filter_map(|term| term.read().0).collect();
    if nodes.is_empty() {
        return;
    }
    with_running(|running| {
        let (mut rate, mut acceleration) = (0.0_f64, 0.0_f64);
        for entry in matrix {
            let motion = running.motion_of(entry.read().0);
            rate = rate.max(motion.rate.abs());
            acceleration = acceleration.max(motion.acceleration.abs());
        }
        acceleration += if size > 0.0 { rate * rate / size } else { 0.0 };
        for node in nodes {
            let motion = running.motion_of(Some(node));
            let stays = motion.rate.abs() <= ROUNDING * rate
                && motion.acceleration.abs() <= ROUNDING * acceleration;
            if !stays {
                running.ties.shortcuts.thresholds.push(node as usize);
                running.ties.shortcuts.repeated = Some(values);
            }
        }
    });
}

impl Record {
    /// The steep nodes, if the derivatives of this `order` have lost their digits.
    ///
    /// Each node is given a rounding error, and these are followed to the adjoints like a tangent.
    pub(super) fn cancellations(&mut self, order: usize) -> Vec<usize> {
        let (nodes, blocks, ties) = self.running.parts();
        let steep = &ties.shortcuts.steep;
        let Some(result) = self.result.filter(|_| order > 0 && !steep.is_empty()) else {
            return Vec::new();
        };
        let mut roundings = vec![Motion::AT_REST; blocks.extent(result)];
        let own = |at: usize| f64::EPSILON * nodes[at].value * (motion::direction(at) - 1.0);
        for (run, block) in blocks.runs(0..roundings.len()) {
            for index in run.filter(|&index| nodes[index].kind() != Kind::Input) {
                let node = &nodes[index];
                let ([a, b], [da, db]) =
                    (node.operands().map(|it| roundings[it].rate), node.both_slopes());
                roundings[index].rate = da * a + db * b + own(index);
            }
            if let Some(block) = block {
                let rates = block.rates(|node| roundings[node].rate);
                for (index, rate) in block.outputs.clone().zip(rates) {
                    roundings[index].rate = rate + own(index);
                }
            }
        }
        let (motions, mut errors) = (&*ties.motions.up_to(nodes, blocks, result), [0.0_f64; 2]);
        motion::adjoints(nodes, blocks, &roundings, result, |index, [adjoint, error]| {
            let [a, b] = nodes[index].operands().map(|operand| motions[operand].rate);
            let ([aa, ab, bb], [da, db]) = (curvatures(nodes, index), nodes[index].both_slopes());
            let bend = (aa * a * a).abs() + (2.0 * ab * a * b).abs() + (bb * b * b).abs();
            let factor =
                steep.binary_search_by_key(&index, |it| it.0).map_or(1.0, |at| steep[at].1);
            let error = error.abs() + f64::EPSILON * adjoint.abs();
            let [slope, bend] = match nodes[index].kind() {
                Kind::Output => [motions[index].rate.abs(), motions[index].acceleration.abs()],
                _ => [(da * a).abs().max((db * b).abs()), bend],
            };
            let terms = [error * slope, (error + f64::EPSILON * factor * adjoint.abs()) * bend];
            errors = [0, 1].map(|k| terms[k].max(errors[k]));
            None
        });
        let net = motions[result].rate.abs() + motions[result].acceleration.abs();
        let is_lost = (0..order).any(|k| errors[k] > MOST_ERROR[k] * net);
        steep.iter().map(|it| it.0).filter(|_| is_lost).collect()
    }

    /// The nodes whose derivatives are not finite, unless f plainly has a singularity at one.
    pub(super) fn removable_singularities(&mut self) -> Vec<usize> {
        let Some(result) = self.result else { return Vec::new() };
        let (nodes, blocks, ties) = self.running.parts();
        let (motions, mut found, mut is_true) =
            (&*ties.motions.up_to(nodes, blocks, result), Vec::new(), false);
        motion::adjoints(nodes, blocks, motions, result, |index, [adjoint, change]| {
            let node = &nodes[index];
            if !node.slopes.iter().chain(&curvatures(nodes, index)).all(|it| it.is_finite()) {
                // The argument of a cone, or one that crosses the end of its rule's domain.
                let moves = motions[index].is_cone || motions[node.operands()[0]].rate != 0.0;
                let counts = adjoint.is_finite() && adjoint.abs() > 1e-12 * change.abs().min(1.0);
                is_true |= node.kind() == Kind::Curved && moves && counts;
                found.push(index);
            }
            None
        });
        if is_true { Vec::new() } else { found }
    }
}
