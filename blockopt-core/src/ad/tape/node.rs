//! One recorded operation.

/// The bits of `Node::tagged` that hold an index. The rest hold the [`Kind`].
const INDEX_BITS: u32 = 28;

/// Set in `Node::first` by the plan, once a result is known to depend on the node. The plan then
/// keeps its own notes in place of the value, which saves a buffer as long as the record.
const REACHED: u32 = 1 << 31;

/// What a node's second derivatives are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u32)]
pub(super) enum Kind {
    /// One operand, and no curvature.
    Scaled,
    /// One operand. The second slope holds the curvature.
    Curved,
    /// Two operands, and no curvature.
    Sum,
    Product,
    Quotient,
    /// Two operands. The node before it holds the curvatures.
    General,
    /// The curvatures of the next node, in place of the value and the slopes.
    Curvatures,
    /// An entry of x.
    Input,
    /// An entry of the result of a block, which knows its operands.
    Output,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Node {
    pub value: f64,
    pub slopes: [f64; 2],
    first: u32,
    tagged: u32,
}

impl Node {
    #[inline(always)]
    pub fn new(kind: Kind, value: f64, slopes: [f64; 2], operands: [u32; 2]) -> Self {
        Self {
            value,
            slopes,
            first: operands[0],
            tagged: (kind as u32) << INDEX_BITS | operands[1],
        }
    }

    #[inline(always)]
    pub fn kind(&self) -> Kind {
        use Kind::*;
        match self.tagged >> INDEX_BITS {
            0 => Scaled,
            1 => Curved,
            2 => Sum,
            3 => Product,
            4 => Quotient,
            5 => General,
            6 => Curvatures,
            7 => Input,
            _ => Output,
        }
    }

    /// The indices of the operands, which are lower than the node's own. A node with one operand
    /// gives it twice.
    #[inline(always)]
    pub fn operands(&self) -> [usize; 2] {
        [(self.first & !REACHED) as usize, (self.tagged & ((1 << INDEX_BITS) - 1)) as usize]
    }

    #[inline(always)]
    pub fn is_reached(&self) -> bool {
        self.first & REACHED != 0
    }

    /// Marks the node as reached, and overwrites its value.
    #[inline(always)]
    pub fn reach(&mut self, note: f64) {
        (self.first, self.value) = (self.first | REACHED, note);
    }

    /// For a curved node whose operand is `scaled`, takes that node's operand in its place.
    #[inline(always)]
    pub fn absorb(&mut self, scaled: &Self) {
        let ([operand, _], factor) = (scaled.operands(), scaled.slopes[0]);
        self.slopes = [self.slopes[0] * factor, self.slopes[1] * factor * factor];
        self.first = self.first & REACHED | operand as u32;
    }

    /// It means nothing for a node without operands.
    #[inline(always)]
    pub fn has_two_operands(&self) -> bool {
        self.tagged >> INDEX_BITS >= Kind::Sum as u32
    }

    #[inline(always)]
    pub fn is_linear(&self) -> bool {
        matches!(self.kind(), Kind::Scaled | Kind::Sum)
    }

    /// The slopes by both operands. The second is 0 for a node with one.
    pub fn both_slopes(&self) -> [f64; 2] {
        match self.kind() {
            Kind::Scaled | Kind::Curved => [self.slopes[0], 0.0],
            Kind::Curvatures | Kind::Input | Kind::Output => [0.0; 2],
            _ => self.slopes,
        }
    }
}

/// The second derivatives of node `index` by its operands a and b: aa, ab and bb.
#[inline(always)]
pub(super) fn curvatures(nodes: &[Node], index: usize) -> [f64; 3] {
    let node = &nodes[index];
    let [da, db] = node.slopes;
    match node.kind() {
        Kind::Curved => [db, 0.0, 0.0],
        Kind::Product => [0.0, 1.0, 0.0],
        Kind::Quotient => [0.0, -da * da, -2.0 * db * da],
        Kind::General => {
            let before = &nodes[index - 1];
            [before.value, before.slopes[0], before.slopes[1]]
        }
        _ => [0.0; 3],
    }
}
