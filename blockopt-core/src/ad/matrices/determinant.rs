//! det A, also where A is singular.

use super::formula::{change, constant, entries, view};
use super::solve::Factored;
use crate::ad::Var;
use crate::ad::tape::blocks::{DualMatrix, Point, Rule, Shape, record_block};
use nalgebra::DMatrix;

/// Second derivatives from the inverse lose as many digits as the condition number has.
const MOST_CONDITION: f64 = 1e6;

/// ln |det A| less its value at x. Its tangent is tr(A⁻¹ Ȧ), and its gradient is A⁻ᵀ (Giles).
struct Logarithm {
    inverse: DualMatrix,
}

impl Logarithm {
    fn gradient(&self, at: Point<'_>) -> DualMatrix {
        at.operands[0].t().inverse(self.inverse.t())
    }
}

impl Rule for Logarithm {
    fn push(&self, at: Point<'_>, [tangent, _]: [Option<DualMatrix>; 2]) -> DualMatrix {
        let tangent = tangent.expect("the matrix depends on x");
        self.gradient(at).flattened().t().times(tangent.flattened().view())
    }

    fn pull(&self, at: Point<'_>, adjoint: DualMatrix, _: [bool; 2]) -> [Option<DualMatrix>; 2] {
        let share = self.gradient(at).flattened().view().times(adjoint.view());
        [Some(share.with_rows(at.operands[0].rows())), None]
    }

    fn reads(&self, _: [bool; 2]) -> [bool; 3] {
        [true, false, false]
    }
}

/// The determinant of A, which has this value up to the sign of a permutation.
pub fn determinant(a: &Factored, sign: f64, value: f64) -> Var {
    if !a.matrix.is_active() {
        return Var::constant(value);
    }
    let inverse = a.inverse_values();
    let condition = a.matrix.values().plane(0).norm_max() * inverse.view().plane(0).norm_max();
    let is_regular =
        condition <= MOST_CONDITION && inverse.entries().iter().all(|it| it.is_finite());
    if !is_regular && value.is_finite() {
        return (without_division(entries(&a.matrix)) * sign).with_value(value);
    }
    let zero = DualMatrix::identity(1).without_diagonal();
    let logarithm =
        record_block(Logarithm { inverse }, &[&a.matrix], zero, a.size().saturating_pow(3));
    logarithm.entries()[0].exp() * value
}

/// Full pivoting gives P A Q = L D U at x, with L and U well conditioned whatever the rank.
/// B = L⁻¹ P A Q U⁻¹ has the determinant of ±A for every x, and is diagonal at this one. So to second
/// order, Leibniz's formula has only the identity and the transpositions.
fn without_division(mut a: DMatrix<Var>) -> Var {
    let (n, plain) = (a.nrows(), a.map(Var::primal).full_piv_lu());
    plain.p().permute_rows(&mut a);
    plain.q().permute_columns(&mut a);
    let (l, u) = (plain.l(), plain.u());
    let unit = |j: usize, i: usize| match u[(i, i)] {
        0.0 => f64::from(u8::from(i == j)),
        pivot => u[(i, j)] / pivot,
    };
    let divided = |lower: &DMatrix<f64>, b: &DMatrix<Var>| {
        Factored::triangle(view(&constant(lower)), Shape::Lower).solve(view(b)).transpose()
    };
    let b = change(&divided(&DMatrix::from_fn(n, n, unit), &divided(&l, &a)));
    let pivots = u.diagonal();
    let mut after = vec![1.0; n];
    (1..n).rev().for_each(|j| after[j - 1] = after[j] * pivots[j]);
    let mut total: Var = (0..n).map(|i| b[(i, i)] + pivots[i]).product();
    let mut before = 1.0;
    for i in 0..n {
        let mut others = before;
        for j in i + 1..n {
            total -= b[(i, j)] * b[(j, i)] * (others * after[j]);
            others *= pivots[j];
        }
        before *= pivots[i];
    }
    total * (plain.p().determinant::<f64>() * plain.q().determinant::<f64>())
}
