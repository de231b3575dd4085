//! X = A⁻¹ B, with Ẋ = A⁻¹ (Ḃ − Ȧ X), B̄ = A⁻ᵀ X̄ and Ā = −B̄ Xᵀ (Giles).
//!
//! The factors of A only apply its inverse, so a solve takes no derivative of them.

use super::formula::entries;
use crate::ad::Var;
use crate::ad::tape::blocks::{DualMatrix, DualRef, Operand, Point, Rule, Shape};
use crate::ad::tape::blocks::{multiply, record_block};
use faer::linalg::triangular_inverse::invert_lower_triangular;
use faer::linalg::triangular_solve::{
    solve_lower_triangular_in_place, solve_unit_lower_triangular_in_place,
    solve_unit_upper_triangular_in_place, solve_upper_triangular_in_place,
};
use faer::{Accum, MatMut, MatRef, Par};
use nalgebra::DMatrix;
use std::rc::Rc;

/// A square matrix A, with what applies its inverse.
#[derive(Clone)]
pub struct Factored {
    pub matrix: Rc<Operand>,
    pub factors: Rc<Operand>,
    pub method: Method,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Method {
    /// A is triangular, and its own factor.
    Substitution,
    /// A = L Lᵀ, and its operand is its lower triangle.
    Cholesky,
    /// A = L U. The factors share one matrix, without the unit diagonal of L.
    Lu,
}

impl Factored {
    /// The part of `matrix` within `shape`.
    pub fn triangle(matrix: MatRef<'_, Var>, shape: Shape) -> Self {
        let matrix = Operand::read(matrix, shape);
        Self { factors: matrix.clone(), matrix, method: Method::Substitution }
    }

    pub fn size(&self) -> usize {
        self.factors.values().rows()
    }

    /// Overwrites b with A⁻¹ b, or with A⁻ᵀ b.
    pub fn apply_inverse(&self, mut b: MatMut<'_, f64>, is_transposed: bool) {
        let factors = if is_transposed { self.factors.values().t() } else { self.factors.values() };
        let (shape, factors, b) = (factors.shape(), factors.plane(0), &mut b);
        match self.method {
            Method::Substitution if shape == Shape::Lower => {
                solve_lower_triangular_in_place(factors, b.as_mut(), Par::Seq);
            }
            Method::Substitution => solve_upper_triangular_in_place(factors, b.as_mut(), Par::Seq),
            Method::Cholesky => {
                let lower = self.factors.values().plane(0);
                solve_lower_triangular_in_place(lower, b.as_mut(), Par::Seq);
                solve_upper_triangular_in_place(lower.transpose(), b.as_mut(), Par::Seq);
            }
            Method::Lu if is_transposed => {
                solve_lower_triangular_in_place(factors, b.as_mut(), Par::Seq);
                solve_unit_upper_triangular_in_place(factors, b.as_mut(), Par::Seq);
            }
            Method::Lu => {
                solve_unit_lower_triangular_in_place(factors, b.as_mut(), Par::Seq);
                solve_upper_triangular_in_place(factors, b.as_mut(), Par::Seq);
            }
        }
    }

    /// A⁻¹ b.
    pub fn solve(&self, b: MatRef<'_, Var>) -> DMatrix<Var> {
        let (work, b) =
            (self.size().pow(2).saturating_mul(b.ncols()), Operand::read(b, Shape::Full));
        let mut values = b.values().to_owned();
        self.apply_inverse(values.plane_mut(0), false);
        entries(&record_block(Solve(self.clone()), &[&self.matrix, &b], values, work))
    }

    /// A⁻¹ b or A⁻ᵀ b, where both have lanes.
    fn divide(&self, a: DualRef<'_>, mut b: DualMatrix, is_transposed: bool) -> DualMatrix {
        let planes = b.view().planes();
        if a.planes() == 1 {
            self.apply_inverse(b.planes_mut(0..planes), is_transposed);
            return b;
        }
        self.apply_inverse(b.plane_mut(0), is_transposed);
        let (a, x) =
            (if is_transposed { a.t() } else { a }, DualMatrix::constant(b.view().plane(0)));
        for k in 1..planes {
            let shapes = [Shape::Full, a.shape(), Shape::Full];
            multiply(b.plane_mut(k), Accum::Add, -1.0, [a.plane(k), x.view().plane(0)], shapes);
        }
        self.apply_inverse(b.planes_mut(1..planes), is_transposed);
        b
    }
}

/// The values of the inverse of a triangular matrix.
pub fn invert_triangle(matrix: DualRef<'_>) -> DualMatrix {
    let (n, shape, values) = (matrix.rows(), matrix.shape(), matrix.plane(0));
    let mut inverse = DualMatrix::unset(n, n, 1, shape);
    match shape {
        Shape::Lower => invert_lower_triangular(inverse.plane_mut(0), values, Par::Seq),
        _ => invert_lower_triangular(
            inverse.plane_mut(0).transpose_mut(),
            values.transpose(),
            Par::Seq,
        ),
    }
    inverse
}

struct Solve(Factored);

impl Solve {
    /// The whole of A with its lanes, if the operand has only its lower triangle.
    fn mirrored(&self, a: DualRef<'_>) -> Option<DualMatrix> {
        (self.0.method == Method::Cholesky && a.planes() > 1).then(|| a.to_owned().mirrored())
    }
}

impl Rule for Solve {
    fn push(&self, at: Point<'_>, [da, db]: [Option<DualMatrix>; 2]) -> DualMatrix {
        let da = da.map(|da| if self.0.method == Method::Cholesky { da.mirrored() } else { da });
        let residual = match (da, db) {
            (Some(da), Some(db)) => db.plus_product(-1.0, da.view(), at.result),
            (Some(da), None) => da.view().times_within(at.result, -1.0, Shape::Full),
            (None, db) => db.expect("one operand depends on x"),
        };
        let whole = self.mirrored(at.operands[0]);
        self.0.divide(whole.as_ref().map_or(at.operands[0], DualMatrix::view), residual, false)
    }

    fn pull(
        &self,
        at: Point<'_>,
        adjoint: DualMatrix,
        active: [bool; 2],
    ) -> [Option<DualMatrix>; 2] {
        let (a, x, whole) = (at.operands[0], at.result, self.mirrored(at.operands[0]));
        let of_b = self.0.divide(whole.as_ref().map_or(a, DualMatrix::view), adjoint, true);
        drop(whole);
        let of_a = active[0].then(|| match self.0.method {
            Method::Cholesky => {
                let half = of_b.view().times_within(x.t(), -1.0, Shape::Lower);
                half.plus_product(-1.0, x, of_b.t()).with_half_diagonal()
            }
            _ => of_b.view().times_within(x.t(), -1.0, a.shape()),
        });
        [of_a, Some(of_b)]
    }

    fn reads(&self, [a, _]: [bool; 2]) -> [bool; 3] {
        [a, false, a]
    }
}
