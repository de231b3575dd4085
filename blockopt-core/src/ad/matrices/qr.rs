//! A = Q R, with a positive diagonal in R, and nalgebra's own values.
//!
//! With R₀ the value of R at x, B = A R₀⁻¹ has orthonormal columns there. If BᵀB = T Tᵀ, then
//! Q = B T⁻ᵀ and R = Tᵀ R₀ for every x, and this Cholesky factor is as well conditioned as can be. It is the
//! second step of Y. Yamamoto and others, "Roundoff error analysis of the CholeskyQR2 algorithm" (2015).
//!
//! nalgebra stores reflections. Their vectors are the L of I − Q S = L U, where S holds signs: G. Ballard
//! and others, "Reconstructing Householder vectors from tall-skinny QR" (2015).

use super::formula::{constant, multiply, tr_times, view, with_values};
use super::solve::Factored;
use super::{cholesky, lu};
use crate::ad::Var;
use crate::ad::tape::blocks::Shape;
use faer::MatRef;
use nalgebra::{DMatrix, DVector, Dyn, QR};

/// A column with a smaller part outside the span of those before it leaves Q undetermined.
const LEAST_SINE: f64 = 1e-10;

pub struct Factors {
    pub q: DMatrix<Var>,
    pub r: DMatrix<Var>,
}

/// `None` if the leading columns are dependent.
pub fn factors(a: MatRef<'_, Var>, plain: &QR<f64, Dyn, Dyn>) -> Option<Factors> {
    let (q, r) = (plain.q(), plain.r());
    let (n, cols) = r.shape();
    (0..n).all(|j| r[(j, j)] > LEAST_SINE * r.column(j).norm()).then_some(())?;
    let leading = constant(&r.columns(0, n).into_owned());
    let b = Factored::triangle(view(&leading).transpose(), Shape::Lower)
        .solve(a.subcols(0, n).transpose());
    let t = cholesky::cholesky(view(&multiply(view(&b), view(&b).transpose())))?.lower_triangle();
    let q =
        with_values(&Factored::triangle(view(&t), Shape::Lower).solve(view(&b)).transpose(), &q);
    let mut all = tr_times(&t, &leading).upper_triangle().resize(n, cols, Var::default());
    all.columns_mut(n, cols - n).copy_from(&multiply(view(&q).transpose(), a.subcols(n, cols - n)));
    Some(Factors { r: with_values(&all, &r), q })
}

impl Factors {
    /// What nalgebra stores, given its values: the unit vectors of the reflections under the rest of
    /// R, and the diagonal of R with their signs.
    pub fn reflections(&self, packed: &DMatrix<f64>) -> (DMatrix<Var>, DVector<Var>) {
        let (rows, n) = self.q.shape();
        let signs: Vec<f64> = (0..n).map(|j| -packed[(j, j)].signum()).collect();
        // Each reflection also multiplies the rows from its own on by its sign.
        let running: Vec<f64> = signs
            .iter()
            .scan(1.0, |all, sign| {
                *all *= sign;
                Some(*all)
            })
            .collect();
        let a = DMatrix::from_fn(rows, n, |i, j| {
            self.q[(i, j)] * -running[j] + f64::from(u8::from(i == j))
        });
        let l =
            DMatrix::from_fn(
                rows,
                n,
                |i, j| if i < j { 0.0 } else { packed[(i, j)] / packed[(j, j)] },
            );
        let mut u = a.rows(0, n).map(Var::primal);
        l.rows(0, n).solve_lower_triangular_unchecked_mut(&mut u);
        let lu = lu::factors(
            &a,
            &DMatrix::from_fn(rows, n, |i, j| if i <= j { u[(i, j)] } else { l[(i, j)] }),
        );
        // The pivot is 2 over the squared length of its column of L.
        let heads: Vec<Var> = (0..n).map(|j| (lu[(j, j)] * 0.5).sqrt() * -signs[j]).collect();
        let entry = |i: usize, j: usize| match i.cmp(&j) {
            std::cmp::Ordering::Less => self.r[(i, j)],
            std::cmp::Ordering::Equal => heads[j],
            std::cmp::Ordering::Greater => lu[(i, j)] * heads[j],
        };
        let stored = with_values(&DMatrix::from_fn(rows, packed.ncols(), entry), packed);
        (stored, DVector::from_fn(n, |j, _| self.r[(j, j)] * signs[j]))
    }

    /// A⁻¹ b, for a square A.
    pub fn solve(&self, b: MatRef<'_, Var>) -> DMatrix<Var> {
        let rotated = multiply(view(&self.q).transpose(), b);
        Factored::triangle(view(&self.r), Shape::Upper).solve(view(&rotated))
    }
}
