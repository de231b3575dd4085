//! Carries tangents and adjoints through a block: from its nodes into planes, and back.

use super::operand::First;
use super::{Block, DualMatrix, Operand, Point, leave_kernels};
use std::ops::Range;

/// Lanes are taken in groups, so that no matrix of a rule has more numbers than this if one lane fits.
const MOST_NUMBERS: usize = 1 << 22;

impl Block {
    fn matrices(&self) -> [Option<&Operand>; 3] {
        [self.operands.first(), self.operands.get(1), Some(&self.result)]
            .map(|it| it.map(|it| &**it))
    }

    /// The point, with the lanes of those matrices that have them in `moving`.
    fn point<'a>(&'a self, moving: &'a [Option<DualMatrix>; 3]) -> Point<'a> {
        let matrices = self.matrices();
        let [a, b, result] = [0, 1, 2].map(|k| {
            let values = matrices[k].unwrap_or(&self.operands[0]).values();
            moving[k].as_ref().map_or(values, DualMatrix::view)
        });
        Point { operands: [a, b], result }
    }

    /// Gathers those of the operands and the result that are `wanted` and depend on x.
    fn gathered(
        &self,
        wanted: [bool; 3],
        gather: impl Fn(&Operand) -> DualMatrix,
    ) -> [Option<DualMatrix>; 3] {
        let matrices = self.matrices();
        [0, 1, 2].map(|k| matrices[k].filter(|it| wanted[k] && it.is_active()).map(&gather))
    }

    /// Cuts so many lanes into groups. Without lanes there is one group, which is empty.
    pub fn groups(&self, lanes: usize) -> impl Iterator<Item = Range<usize>> + use<> {
        let active = self.matrices().into_iter().flatten().filter(|it| it.is_active());
        let size = active.map(|it| it.values().rows() * it.values().cols()).max().unwrap_or(1);
        let step = (MOST_NUMBERS / size).max(1);
        (0..lanes.max(1)).step_by(step).map(move |first| first..lanes.min(first + step))
    }

    /// The tangents of the result on these lanes, for [`write`](Self::write).
    pub fn push<const N: usize>(
        &self,
        lanes: Range<usize>,
        tangent: impl Fn(usize) -> [f64; N],
    ) -> DualMatrix {
        let gather =
            |it: &Operand| it.gather(First::Absent, lanes.clone(), |it| (0.0, tangent(it)));
        let [a, b, _] = self.gathered([true, true, false], gather);
        self.rule.push(self.point(&[None, None, None]), [a, b])
    }

    /// Hands each output its lanes.
    pub fn write<const N: usize>(
        &self,
        tangents: &DualMatrix,
        lanes: Range<usize>,
        mut write: impl FnMut(usize, &[f64; N]),
    ) {
        leave_kernels();
        self.result.scatter(tangents, lanes, |node, _, row| write(node, row));
    }

    /// The rate of each output along one direction.
    pub fn rates(&self, rate: impl Fn(usize) -> f64) -> Vec<f64> {
        let (planes, mut rates) = (self.push(0..1, |node| [rate(node)]), Vec::new());
        self.write(&planes, 0..1, |_, &[rate]| rates.push(rate));
        rates
    }

    /// The rate and the acceleration of each output along one path: the tangent of the tangent.
    pub fn motions(&self, motion: impl Fn(usize) -> [f64; 2]) -> Vec<[f64; 2]> {
        let (rates, first) = (self.rates(|node| motion(node)[0]), self.outputs.start);
        let rate =
            |node: usize| node.checked_sub(first).map_or_else(|| motion(node)[0], |at| rates[at]);
        let moving =
            self.gathered([true; 3], |it| it.gather(First::Values, 0..1, |it| (0.0, [rate(it)])));
        let gather = |it: &Operand| it.gather(First::Absent, 0..2, |it| (0.0, motion(it)));
        let [a, b, _] = self.gathered([true, true, false], gather);
        let (planes, mut motions) = (self.rule.push(self.point(&moving), [a, b]), Vec::new());
        self.write(&planes, 0..2, |_, &motion| motions.push(motion));
        motions
    }

    /// The adjoints of the operands with these lanes, for [`add`](Self::add).
    pub fn pull<const N: usize>(
        &self,
        lanes: Range<usize>,
        tangent: impl Fn(usize) -> [f64; N],
        adjoint: impl Fn(usize) -> (f64, [f64; N]),
    ) -> [Option<DualMatrix>; 2] {
        let wanted = self.rule.reads(self.active()).map(|is_read| is_read && !lanes.is_empty());
        let gather =
            |it: &Operand| it.gather(First::Values, lanes.clone(), |it| (0.0, tangent(it)));
        let moving = self.gathered(wanted, gather);
        let adjoint = self.result.gather(First::Read, lanes.clone(), adjoint);
        self.rule.pull(self.point(&moving), adjoint, self.active())
    }

    /// Hands each input its share. Only the first group of lanes gives the values.
    pub fn add<const N: usize>(
        &self,
        adjoints: &[Option<DualMatrix>; 2],
        lanes: Range<usize>,
        mut add: impl FnMut(usize, f64, &[f64; N]),
    ) {
        leave_kernels();
        let is_first = lanes.start == 0;
        for (operand, adjoint) in self.operands.iter().zip(adjoints) {
            if let Some(adjoint) = adjoint.as_ref().filter(|_| operand.is_active()) {
                operand.scatter(adjoint, lanes.clone(), |node, value, row| {
                    add(node, if is_first { value } else { 0.0 }, row);
                });
            }
        }
    }
}
