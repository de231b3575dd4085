//! Y = A⁻¹, with Ẏ = −Y Ȧ Y and Ā = −Yᵀ Ȳ Yᵀ (Giles).

use super::formula::entries;
use super::solve::{Factored, Method, invert_triangle};
use crate::ad::Var;
use crate::ad::tape::blocks::{DualMatrix, Point, Rule, Shape, record_block};
use nalgebra::DMatrix;

struct Inverse {
    /// The operand and the result are lower triangles.
    is_symmetric: bool,
}

impl Rule for Inverse {
    fn push(&self, at: Point<'_>, [tangent, _]: [Option<DualMatrix>; 2]) -> DualMatrix {
        let tangent = tangent.expect("the matrix depends on x");
        let whole = self.is_symmetric.then(|| at.result.to_owned().mirrored());
        let y = whole.as_ref().map_or(at.result, DualMatrix::view);
        let tangent = if self.is_symmetric { tangent.mirrored() } else { tangent };
        y.times(tangent.view()).view().times_within(y, -1.0, at.result.shape())
    }

    fn pull(&self, at: Point<'_>, adjoint: DualMatrix, _: [bool; 2]) -> [Option<DualMatrix>; 2] {
        let whole = self.is_symmetric.then(|| at.result.to_owned().mirrored());
        let y = whole.as_ref().map_or(at.result.t(), DualMatrix::view);
        let share = y.times(adjoint.view()).view().times_within(y, -1.0, Shape::Full);
        [Some(if self.is_symmetric { share.folded() } else { share }), None]
    }

    fn reads(&self, _: [bool; 2]) -> [bool; 3] {
        [false, false, true]
    }
}

impl Factored {
    /// The values of A⁻¹, or its lower triangle if the operand is that of A.
    pub fn inverse_values(&self) -> DualMatrix {
        if self.method == Method::Cholesky {
            let half = invert_triangle(self.factors.values());
            return half.t().times_within(half.view(), 1.0, Shape::Lower);
        }
        let mut values = DualMatrix::identity(self.size());
        self.apply_inverse(values.plane_mut(0), false);
        values
    }

    /// A⁻¹.
    pub fn inverse(&self) -> DMatrix<Var> {
        let (is_symmetric, work) = (self.method == Method::Cholesky, self.size().saturating_pow(3));
        let rule = Inverse { is_symmetric };
        let mut inverse =
            entries(&record_block(rule, &[&self.matrix], self.inverse_values(), work));
        if is_symmetric {
            inverse.fill_upper_triangle_with_lower_triangle();
        }
        inverse
    }
}
