//! P A = L U, with nalgebra's own pivots and values.
//!
//! With F = L⁻¹ P Ȧ U⁻¹, L̇ is L times the part of F below the diagonal, and U̇ is the rest of F times
//! U. F. R. de Hoog, R. S. Anderssen and M. A. Lukas, "Differentiation of matrix functionals using
//! triangular factorization" (2011).

use super::formula::{entries, owned, values, view, with_values};
use super::solve::{Factored, Method, invert_triangle};
use crate::ad::Var;
use crate::ad::tape::blocks::{DualMatrix, DualRef, Operand, Point, Rule, Shape};
use crate::ad::tape::blocks::{MOST_WORK_BY_ENTRIES, record_block};
use faer::MatRef;
use nalgebra::{DMatrix, Dyn, LU};
use std::rc::Rc;

/// With a pivot that is a smaller part of the largest, the factors' derivatives may be only rounding.
const LEAST_PIVOT: f64 = 1e-12;

struct Lu {
    is_singular: bool,
}

impl Lu {
    /// L, U and their inverses.
    fn factors(&self, packed: DualRef<'_>) -> [DualMatrix; 4] {
        let l = packed.to_owned().masked(Shape::Lower).with_unit_diagonal();
        let u = packed.to_owned().masked(Shape::Upper);
        let [of_l, mut of_u] =
            [&l, &u].map(|it| it.view().inverse(invert_triangle(it.view()).view()));
        if self.is_singular {
            // The call is then recorded entry by entry, and takes a limit.
            of_u.entries_mut().fill(f64::NAN);
        }
        [l, u, of_l, of_u]
    }
}

impl Rule for Lu {
    fn push(&self, at: Point<'_>, [tangent, _]: [Option<DualMatrix>; 2]) -> DualMatrix {
        let [l, u, of_l, of_u] = self.factors(at.result);
        let f =
            of_l.view().times(tangent.expect("it depends on x").view()).view().times(of_u.view());
        let below = f.view().to_owned().masked(Shape::Lower).without_diagonal();
        l.view().times(below.view()).plus(&f.masked(Shape::Upper).view().times(u.view()))
    }

    fn pull(&self, at: Point<'_>, adjoint: DualMatrix, _: [bool; 2]) -> [Option<DualMatrix>; 2] {
        let [l, u, of_l, of_u] = self.factors(at.result);
        let below = adjoint.view().to_owned().masked(Shape::Lower).without_diagonal();
        let f = l.t().times_within(below.view(), 1.0, Shape::Lower).without_diagonal();
        let f = f.plus(&adjoint.masked(Shape::Upper).view().times_within(u.t(), 1.0, Shape::Upper));
        [Some(of_l.t().times(f.view()).view().times(of_u.t())), None]
    }

    fn reads(&self, _: [bool; 2]) -> [bool; 3] {
        [false, false, true]
    }
}

/// nalgebra's factorization of the values, and P A.
pub fn pivoted(a: MatRef<'_, Var>) -> (LU<f64, Dyn, Dyn>, DMatrix<Var>) {
    let (plain, mut rows) = (values(a).lu(), owned(a));
    plain.p().permute_rows(&mut rows);
    (plain, rows)
}

/// A square matrix, and the values of its factors without pivoting.
pub fn factored(a: MatRef<'_, Var>, packed: MatRef<'_, f64>) -> Factored {
    let factors = Operand::constant(DualMatrix::constant(packed));
    Factored { matrix: Operand::read(a, Shape::Full), factors, method: Method::Lu }
}

/// The factors of a square matrix, in one.
pub fn square_factors(a: &Factored) -> Rc<Operand> {
    let (values, work) = (a.factors.values(), a.size().saturating_pow(3));
    let pivots = (0..a.size()).map(|i| values.plane(0)[(i, i)].abs());
    let (least, most) = pivots.fold((f64::INFINITY, 0.0), |(a, b), it| (it.min(a), it.max(b)));
    let is_singular = least <= LEAST_PIVOT * most && work <= MOST_WORK_BY_ENTRIES;
    record_block(Lu { is_singular }, &[&a.matrix], values.to_owned(), work)
}

/// The factors of any matrix without pivoting, given their values.
pub fn factors(a: &DMatrix<Var>, packed: &DMatrix<f64>) -> DMatrix<Var> {
    let (rows, cols) = a.shape();
    let n = rows.min(cols);
    let square = factored(view(a).submatrix(0, 0, n, n), view(packed).submatrix(0, 0, n, n));
    let mut square = entries(&square_factors(&square));
    let mut all = square.clone().resize(rows, cols, Var::default());
    if rows > n {
        // L₂ U = A₂.
        let lower = Factored::triangle(view(&square).transpose(), Shape::Lower);
        all.rows_mut(n, rows - n)
            .tr_copy_from(&lower.solve(view(a).subrows(n, rows - n).transpose()));
    } else if cols > n {
        // L U₂ = A₂.
        square.fill_diagonal(Var::constant(1.0));
        let lower = Factored::triangle(view(&square), Shape::Lower);
        all.columns_mut(n, cols - n).copy_from(&lower.solve(view(a).subcols(n, cols - n)));
    }
    with_values(&all, packed)
}
