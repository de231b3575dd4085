//! How the nodes of a record move when x is nudged along one fixed direction.
//!
//! Ties, cones and short cuts are all settled by it. It is computed only as far as one of them asks.

use super::blocks::{Block, Blocks};
use super::node::{Kind, Node, curvatures};

/// The motion of one node.
#[derive(Clone, Copy)]
pub(super) struct Motion {
    pub rate: f64,
    pub acceleration: f64,
    /// It is 0 near x by its very form, as the difference of two copies of one number is.
    pub vanishes: bool,
    /// It is a norm or an absolute value at 0, and grows on both sides.
    pub is_cone: bool,
}

impl Motion {
    pub const AT_REST: Self =
        Self { rate: 0.0, acceleration: 0.0, vanishes: false, is_cone: false };

    /// The motion of `self - other`, without what may be rounding: two routes to one number differ.
    pub fn minus(self, other: Self) -> [f64; 2] {
        let gap =
            |a: f64, b: f64| if (a - b).abs() > 1e-12 * a.abs().min(b.abs()) { a - b } else { 0.0 };
        [gap(self.rate, other.rate), gap(self.acceleration, other.acceleration)]
    }
}

/// Entry `index` of the direction. It is positive, so that a variable at a lower bound moves
/// inwards, and irregular, so that no simple sum of entries is 0.
pub(crate) fn direction(index: usize) -> f64 {
    let mut bits = (index as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    bits = (bits ^ bits >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ bits >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    0.5 + (bits >> 11) as f64 / (1u64 << 53) as f64
}

#[derive(Default)]
pub(super) struct Motions(Vec<Motion>);

impl Motions {
    pub fn clear(&mut self) {
        self.0.clear();
    }

    pub fn were_asked(&self) -> bool {
        !self.0.is_empty()
    }

    pub fn of(&mut self, nodes: &[Node], blocks: &Blocks, index: Option<u32>) -> Motion {
        index.map_or(Motion::AT_REST, |index| {
            self.up_to(nodes, blocks, index as usize)[index as usize]
        })
    }

    pub fn up_to(&mut self, nodes: &[Node], blocks: &Blocks, index: usize) -> &mut [Motion] {
        while self.0.len() <= index {
            let at = self.0.len();
            let motion = match nodes[at].kind() {
                Kind::Input => Motion { rate: direction(at), ..Motion::AT_REST },
                Kind::Curvatures => Motion::AT_REST,
                Kind::Output => {
                    self.add_block(nodes, blocks.of(at));
                    continue;
                }
                _ => self.of_operation(nodes, at),
            };
            self.0.push(motion);
        }
        &mut self.0
    }

    fn add_block(&mut self, nodes: &[Node], block: &Block) {
        let motions = block.motions(|node| [self.0[node].rate, self.0[node].acceleration]);
        let mut sources = Vec::new();
        for (at, [rate, acceleration]) in block.outputs.clone().zip(motions) {
            let vanishes =
                block.is_product() && [nodes[at].value, rate, acceleration] == [0.0; 3] && {
                    sources.clear();
                    block.add_sources(at, &mut sources);
                    sources.iter().all(|&source| self.0[source].vanishes)
                };
            self.0.push(Motion { rate, acceleration, vanishes, is_cone: false });
        }
    }

    fn of_operation(&self, nodes: &[Node], at: usize) -> Motion {
        let node = &nodes[at];
        let [a, b] = node.operands().map(|operand| self.0[operand]);
        let ([da, db], [aa, ab, bb]) = (node.both_slopes(), curvatures(nodes, at));
        let bend = aa * a.rate * a.rate + 2.0 * ab * a.rate * b.rate + bb * b.rate * b.rate;
        let (rate, acceleration) =
            (da * a.rate + db * b.rate, da * a.acceleration + db * b.acceleration + bend);
        let vanishes = node.value == 0.0
            && match node.kind() {
                Kind::Sum if a.rate != 0.0 => rate == 0.0 && acceleration == 0.0,
                Kind::Sum | Kind::General => a.vanishes && b.vanishes,
                Kind::Product => a.vanishes || b.vanishes,
                _ => a.vanishes,
            };
        let is_cone = node.value == 0.0 && node.kind() == Kind::Scaled && a.is_cone;
        Motion { rate, acceleration, vanishes, is_cone }
    }
}

/// The derivative of the result by each node, and how that changes along the nudge.
///
/// `replace` sees each node that the result depends on, with its adjoint. It may name another
/// node, and an adjoint to give to that in place of what a scalar node passes to its operands.
pub(super) fn adjoints(
    nodes: &[Node],
    blocks: &Blocks,
    motions: &[Motion],
    result: usize,
    mut replace: impl FnMut(usize, [f64; 2]) -> Option<(usize, f64)>,
) {
    fn add(adjoints: &mut [Option<[f64; 2]>], to: usize, terms: [f64; 2]) {
        let sum = adjoints[to].get_or_insert([0.0; 2]);
        *sum = [sum[0] + terms[0], sum[1] + terms[1]];
    }
    let adjoints = &mut vec![None; blocks.extent(result)][..];
    adjoints[result] = Some([1.0, 0.0]);
    for (run, block) in blocks.runs(0..adjoints.len()).rev() {
        if let Some(block) =
            block.filter(|it| adjoints[it.outputs.clone()].iter().any(Option::is_some))
        {
            for output in block.outputs.clone() {
                adjoints[output].inspect(|&adjoint| _ = replace(output, adjoint));
            }
            let seed =
                |node: usize| adjoints[node].map_or((0.0, [0.0]), |[own, change]| (own, [change]));
            let shares = block.pull(0..1, |node| [motions[node].rate], seed);
            block.add(&shares, 0..1, |node, own, &[change]| add(adjoints, node, [own, change]));
        }
        for index in run.rev() {
            let node = &nodes[index];
            let Some([adjoint, change]) = adjoints[index].filter(|_| node.kind() != Kind::Input)
            else {
                continue;
            };
            if let Some((other, share)) = replace(index, [adjoint, change]) {
                add(adjoints, other, [share, 0.0]);
                continue;
            }
            let ([a, b], [da, db], [aa, ab, bb]) =
                (node.operands(), node.both_slopes(), curvatures(nodes, index));
            let (along_a, along_b) = (motions[a].rate, motions[b].rate);
            add(adjoints, a, [adjoint * da, change * da + adjoint * (aa * along_a + ab * along_b)]);
            if node.has_two_operands() {
                add(
                    adjoints,
                    b,
                    [adjoint * db, change * db + adjoint * (ab * along_a + bb * along_b)],
                );
            }
        }
    }
}
