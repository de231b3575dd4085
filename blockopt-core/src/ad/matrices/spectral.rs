//! Symmetric eigenproblems and singular values, about the library's own values and vectors.
//!
//! In the basis of those vectors the matrix is diagonal plus E, which is 0 at x. Expanding A V = V Λ,
//! or A V = U Σ and Aᵀ U = V Σ, to second order in E gives the derivatives: J. H. Wilkinson, "The
//! Algebraic Eigenvalue Problem" (1965), chapter 2, and Giles.
//!
//! The vectors turn towards each other by E over the gap between their values. Where a value repeats
//! they are not turned, which is exact if it stays repeated near x. Otherwise the tape takes a limit,
//! as it does if a small gap has cost digits.

use super::formula::{change, constant, times, tr_times};
use crate::ad::Var;
use crate::ad::tape::note_repeated;
use nalgebra::DMatrix;

/// Values that are no further apart, for the size of the largest, are the same but for rounding.
const LEAST_GAP: f64 = 32.0 * f64::EPSILON;

/// Whether a term is of the first order, or holds both.
#[derive(Clone, Copy, PartialEq)]
enum Order {
    First,
    Both,
}

/// Divides by the gaps between values, and collects what cannot be divided.
struct Gaps<'a> {
    values: &'a [f64],
    size: f64,
    neglected: Vec<Var>,
}

impl<'a> Gaps<'a> {
    fn among(values: &'a [f64]) -> Self {
        let size = values.iter().fold(0.0, |all, it| it.abs().max(all));
        Self { values, size, neglected: Vec::new() }
    }

    fn divide(&mut self, term: Var, gap: f64, order: Order) -> Var {
        let relative = gap.abs() / self.size;
        match (relative > LEAST_GAP, order) {
            (true, Order::First) => (term / gap).beside_singularity(relative, relative),
            (true, Order::Both) => term / gap,
            (false, _) => {
                self.neglected.extend((order == Order::Both).then_some(term));
                Var::constant(0.0)
            }
        }
    }

    /// The skew-symmetric matrix of (rᵢⱼ ± rⱼᵢ) / 2 (λⱼ ∓ λᵢ). Each pair shares one number: over a small
    /// gap, their rounding would otherwise stretch the vectors, and not only turn them.
    fn rotation(&mut self, r: &DMatrix<Var>, sign: f64, order: Order) -> DMatrix<Var> {
        let n = self.values.len();
        let mut rotation = DMatrix::zeros(n, n);
        for (i, j) in (0..n).flat_map(|j| (j + 1..n).map(move |i| (i, j))) {
            let term = if sign > 0.0 { r[(i, j)] + r[(j, i)] } else { r[(i, j)] - r[(j, i)] };
            let angle = self.divide(term * 0.5, self.values[j] - sign * self.values[i], order);
            (rotation[(i, j)], rotation[(j, i)]) = (angle, -angle);
        }
        rotation
    }
}

/// I + K − G / 2, which has orthonormal columns if G is the Gram matrix of their first-order change.
fn turn(rotation: DMatrix<Var>, gram: &DMatrix<Var>) -> DMatrix<Var> {
    let mut turn = rotation.zip_map(gram, |angle, gram| angle - gram * 0.5);
    (0..turn.nrows()).for_each(|i| turn[(i, i)] += 1.0);
    turn
}

/// `sum` − X diag(E): what is left of an equation to second order, where the vectors turn by X.
fn residual(sum: DMatrix<Var>, x: &DMatrix<Var>, e: &DMatrix<Var>) -> DMatrix<Var> {
    sum.map_with_location(|i, j, sum| sum - x[(i, j)] * e[(j, j)])
}

/// The eigenvalues and the eigenvectors, given their values. Only the lower triangle is read.
pub fn eigen(a: &DMatrix<Var>, values: &[f64], vectors: &DMatrix<f64>) -> (Vec<Var>, DMatrix<Var>) {
    let (n, v, mut gaps) = (values.len(), constant(vectors), Gaps::among(values));
    let a = DMatrix::from_fn(n, n, |i, j| a[(i.max(j), i.min(j))]);
    let e = change(&tr_times(&v, &times(&a, &v)));
    let x = gaps.rotation(&e, 1.0, Order::First);
    let r = residual(times(&e, &x) + &e, &x, &e);
    let turn = turn(gaps.rotation(&r, 1.0, Order::Both), &tr_times(&x, &x));
    note_repeated("eigenvalues", &gaps.neglected, e.as_slice(), gaps.size);
    ((0..n).map(|j| r[(j, j)].with_value(values[j])).collect(), times(&v, &turn))
}

/// The singular values, U and V of the thin decomposition, given their values.
pub fn singular(
    a: &DMatrix<Var>,
    sigma: &[f64],
    [u, v]: [&DMatrix<f64>; 2],
) -> (Vec<Var>, [DMatrix<Var>; 2]) {
    if a.nrows() < a.ncols() {
        let (values, [v, u]) = singular(&a.transpose(), sigma, [v, u]);
        return (values, [u, v]);
    }
    let ((rows, n), [u, v], mut gaps) = (a.shape(), [u, v].map(constant), Gaps::among(sigma));
    let images = times(a, &v);
    let e = change(&tr_times(&u, &images));
    // U turns by X and V by Y. Their mean is divided by the gaps, and half their difference by the sums.
    let [mean, half] = [1.0, -1.0].map(|sign| gaps.rotation(&e, sign, Order::First));
    let (x, y) = (&mean + &half, mean - half);
    let alpha = residual(times(&e, &y) + &e, &x, &e);
    let mut beta = residual(tr_times(&e, &x) + e.transpose(), &y, &e);
    let (mut left_gram, mut sizes) = (tr_times(&x, &x), e.as_slice().to_vec());
    // The longer vectors also leave their span, by Z.
    let leaving = (rows > n).then(|| {
        let outside = change(&(&images - times(&u, &e)));
        let z = outside.map_with_location(|_, j, it| gaps.divide(it, sigma[j], Order::First));
        beta += tr_times(&outside, &z);
        left_gram += tr_times(&z, &z);
        sizes.extend(&outside);
        let r = residual(times(&outside, &y) + outside, &z, &e);
        r.map_with_location(|_, j, it| gaps.divide(it, sigma[j], Order::Both))
    });
    let sides = [1.0, -1.0].map(|sign| alpha.zip_map(&beta, |a, b| a * 0.5 + b * (0.5 * sign)));
    let mean = gaps.rotation(&sides[0], 1.0, Order::Both);
    let half = gaps.rotation(&sides[1], -1.0, Order::Both);
    note_repeated("singular values", &gaps.neglected, &sizes, gaps.size);
    let values = (0..n).map(|j| sides[0][(j, j)].with_value(sigma[j])).collect();
    let u = leaving.into_iter().fold(times(&u, &turn(&mean + &half, &left_gram)), |u, z| u + z);
    (values, [u, times(&v, &turn(mean - half, &tr_times(&y, &y)))])
}
