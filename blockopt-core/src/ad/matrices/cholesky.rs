//! A = L Lᵀ, from the lower triangle of A.
//!
//! L̇ = L Φ(L⁻¹ Ȧ L⁻ᵀ), and Ā is L⁻ᵀ Φ(Lᵀ L̄) L⁻¹ folded onto the lower triangle. Φ keeps that triangle
//! and halves the diagonal. I. Murray, "Differentiation of the Cholesky decomposition" (2016).

use super::formula::{entries, planes, values, view};
use super::solve::{Factored, Method, invert_triangle};
use crate::ad::Var;
use crate::ad::tape::blocks::{DualMatrix, DualRef, Operand, Point, Rule, Shape};
use crate::ad::tape::blocks::{recall, record_block, remember};
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::{MatRef, Par};
use nalgebra::DMatrix;
use std::cell::OnceCell;

/// If a pivot is a smaller part of its entry, rounding may decide whether there is a factor.
const LEAST_PIVOT: f64 = 1e-11;

#[derive(Default)]
struct Cholesky {
    inverse: OnceCell<DualMatrix>,
}

impl Cholesky {
    /// Shows `body` L⁻¹, with the lanes of L.
    fn with_inverse<R>(&self, l: DualRef<'_>, body: impl FnOnce(DualRef<'_>) -> R) -> R {
        let values = self.inverse.get_or_init(|| invert_triangle(l)).view();
        if l.planes() == 1 { body(values) } else { body(l.inverse(values).view()) }
    }
}

impl Rule for Cholesky {
    fn push(&self, at: Point<'_>, [tangent, _]: [Option<DualMatrix>; 2]) -> DualMatrix {
        let tangent = tangent.expect("the matrix depends on x").mirrored();
        let phi = self.with_inverse(at.result, |m| {
            m.times(tangent.view()).view().times_within(m.t(), 1.0, Shape::Lower)
        });
        at.result.times(phi.with_half_diagonal().view())
    }

    fn pull(&self, at: Point<'_>, adjoint: DualMatrix, _: [bool; 2]) -> [Option<DualMatrix>; 2] {
        if adjoint.view().is_diagonal() {
            // As for a determinant. Φ is then diagonal, and the product is symmetric.
            let phi =
                at.result.diagonal().view().with_scaled_rows(adjoint.view().diagonal().view());
            drop(adjoint);
            let share = self.with_inverse(at.result, |m| {
                m.t().times_within(m.with_scaled_rows(phi.view()).view(), 1.0, Shape::Lower)
            });
            return [Some(share.with_half_diagonal()), None];
        }
        let phi =
            at.result.t().times_within(adjoint.view(), 1.0, Shape::Lower).with_half_diagonal();
        drop(adjoint);
        let share = self.with_inverse(at.result, |m| m.t().times(phi.view().times(m).view()));
        [Some(share.folded()), None]
    }

    fn reads(&self, _: [bool; 2]) -> [bool; 3] {
        [false, false, true]
    }
}

/// The values of L by faer, if A is positive definite beyond doubt.
fn safe_factor(a: DualRef<'_>) -> Option<DualMatrix> {
    let (n, mut l) = (a.rows(), a.to_owned());
    let mut memory =
        MemBuffer::new(cholesky_in_place_scratch::<f64>(n, Par::Seq, Default::default()));
    let stack = MemStack::new(&mut memory);
    cholesky_in_place(l.plane_mut(0), Default::default(), Par::Seq, stack, Default::default())
        .ok()?;
    let is_safe = |i: usize| l.view().plane(0)[(i, i)].powi(2) > LEAST_PIVOT * a.plane(0)[(i, i)];
    (0..n).all(is_safe).then(|| l.masked(Shape::Lower))
}

/// L, with the entries of A above its diagonal as nalgebra leaves them. `None` where that fails.
pub fn cholesky(a: MatRef<'_, Var>) -> Option<DMatrix<Var>> {
    let (n, matrix) = (a.nrows(), Operand::read(a, Shape::Lower));
    let lower = match safe_factor(matrix.values()) {
        Some(lower) => lower,
        None => planes(values(a).cholesky()?.l_dirty()).masked(Shape::Lower),
    };
    let factors = record_block(Cholesky::default(), &[&matrix], lower, n.saturating_pow(3) / 3);
    let mut packed = entries(&factors);
    for (j, column) in packed.as_mut_slice().chunks_exact_mut(n).enumerate() {
        column[..j].iter_mut().zip(a.col(j).iter()).for_each(|(own, above)| *own = *above);
    }
    remember(packed[0], Factored { matrix, factors, method: Method::Cholesky });
    Some(packed)
}

/// The matrix that `l` is the factor of, unless `l` was made otherwise or has been updated.
fn origin(l: &DMatrix<Var>) -> Option<Factored> {
    let factored = recall::<Factored>(l[0]).filter(|it| it.method == Method::Cholesky)?;
    factored.factors.has_entries(view(l)).then(|| Factored::clone(&factored))
}

/// (L Lᵀ)⁻¹ b.
pub fn solve(l: &DMatrix<Var>, b: MatRef<'_, Var>) -> DMatrix<Var> {
    origin(l).map(|factored| factored.solve(b)).unwrap_or_else(|| {
        let half = Factored::triangle(view(l), Shape::Lower).solve(b);
        Factored::triangle(view(l).transpose(), Shape::Upper).solve(view(&half))
    })
}

/// (L Lᵀ)⁻¹.
pub fn inverse(l: &DMatrix<Var>) -> DMatrix<Var> {
    let by_solves = || solve(l, view(&DMatrix::<Var>::identity(l.nrows(), l.nrows())));
    origin(l).map_or_else(by_solves, |factored| factored.inverse())
}
