//! C = A B, with Ċ = Ȧ B + A Ḃ, Ā = C̄ Bᵀ and B̄ = Aᵀ C̄ (Giles).

use crate::ad::Var;
use crate::ad::tape::blocks::{DualMatrix, Operand, Point, Rule, Shape, block_work, record_block};
use faer::MatRef;

struct Product;

impl Rule for Product {
    fn push(&self, at: Point<'_>, tangents: [Option<DualMatrix>; 2]) -> DualMatrix {
        let [a, b] = at.operands;
        match tangents {
            [Some(da), Some(db)] => da.view().times(b).plus_product(1.0, a, db.view()),
            [Some(da), None] => da.view().times(b),
            [None, db] => a.times(db.expect("one factor depends on x").view()),
        }
    }

    fn pull(
        &self,
        at: Point<'_>,
        adjoint: DualMatrix,
        active: [bool; 2],
    ) -> [Option<DualMatrix>; 2] {
        let ([a, b], adjoint) = (at.operands, adjoint.view());
        [active[0].then(|| adjoint.times(b.t())), active[1].then(|| a.t().times(adjoint))]
    }

    fn reads(&self, [a, b]: [bool; 2]) -> [bool; 3] {
        [a && b, a && b, false]
    }

    fn is_product(&self) -> bool {
        true
    }
}

/// The entries of a b in column-major order. `None` if it is too small for a block, or if the
/// shapes do not fit, which is for the library to report.
pub fn product(a: MatRef<'_, Var>, b: MatRef<'_, Var>) -> Option<Vec<Var>> {
    (a.ncols() == b.nrows()).then_some(())?;
    let work = block_work([a.nrows(), a.ncols(), b.ncols()])?;
    let [a, b] = [a, b].map(|factor| Operand::read(factor, Shape::Full));
    let values = a.values().times(b.values());
    Some(record_block(Product, &[&a, &b], values, work).entries())
}
