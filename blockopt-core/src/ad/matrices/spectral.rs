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

/// Divides by gaps, and collects what cannot be divided.
struct Gaps {
    size: f64,
    neglected: Vec<Var>,
}

impl Gaps {
    fn among(values: &[f64]) -> Self {
        Self { size: values.iter().fold(0.0, |all, it| it.abs().max(all)), neglected: Vec::new() }
    }

    /// For a term of the first order.
    fn divide(&self, term: Var, gap: f64) -> Option<Var> {
        let relative = gap.abs() / self.size;
        (relative > LEAST_GAP).then(|| (term / gap).beside_singularity(relative, relative))
    }

    /// For the terms of both orders together.
    fn divide_or_neglect(&mut self, term: Var, gap: f64) -> Option<Var> {
        if gap.abs() / self.size > LEAST_GAP {
            return Some(term / gap);
        }
        self.neglected.push(term);
        None
    }
}

fn plus_identity(mut matrix: DMatrix<Var>) -> DMatrix<Var> {
    (0..matrix.nrows()).for_each(|i| matrix[(i, i)] += 1.0);
    matrix
}

/// The eigenvalues and the eigenvectors, given their values. Only the lower triangle is read.
pub fn eigen(a: &DMatrix<Var>, values: &[f64], vectors: &DMatrix<f64>) -> (Vec<Var>, DMatrix<Var>) {
    let (n, v, mut gaps) = (values.len(), constant(vectors), Gaps::among(values));
    let a = DMatrix::from_fn(n, n, |i, j| a[(i.max(j), i.min(j))]);
    let e = change(&tr_times(&v, &times(&a, &v)));
    let x = DMatrix::from_fn(n, n, |i, j| {
        gaps.divide(e[(i, j)], values[j] - values[i]).unwrap_or_default()
    });
    let (ex, gram) = (times(&e, &x), tr_times(&x, &x));
    let residual = |i: usize, j: usize| e[(i, j)] + ex[(i, j)] - x[(i, j)] * e[(j, j)];
    let turn = DMatrix::from_fn(n, n, |i, j| {
        let apart = (i != j).then(|| gaps.divide_or_neglect(residual(i, j), values[j] - values[i]));
        // Otherwise all that is asked is that the vectors stay orthonormal.
        apart.flatten().unwrap_or_else(|| gram[(i, j)] * -0.5)
    });
    note_repeated("eigenvalues", &gaps.neglected, e.as_slice(), gaps.size);
    let values = (0..n).map(|j| residual(j, j).with_value(values[j])).collect();
    (values, times(&v, &plus_identity(turn)))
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
    // U turns by X and V by Y. Their sum is divided by the gaps, and their difference by the sums.
    let halves = |combine: fn(Var, Var) -> Var, sign: f64| {
        DMatrix::from_fn(n, n, |i, j| {
            let half = gaps.divide(combine(e[(i, j)], e[(j, i)]) * 0.5, sigma[j] - sign * sigma[i]);
            half.unwrap_or_default()
        })
    };
    let (sum, difference) = (halves(|a, b| a + b, 1.0), halves(|a, b| a - b, -1.0));
    let (x, y) = (&sum + &difference, sum - difference);
    let (mut alpha, mut beta) = (times(&e, &y), tr_times(&e, &x));
    let (mut left_gram, right_gram) = (tr_times(&x, &x), tr_times(&y, &y));
    let mut sizes = e.as_slice().to_vec();
    // The longer vectors also leave their span, by Z.
    let leaving = (rows > n).then(|| {
        let outside = change(&(&images - times(&u, &e)));
        let z = DMatrix::from_fn(rows, n, |i, j| {
            gaps.divide(outside[(i, j)], sigma[j]).unwrap_or_default()
        });
        beta += tr_times(&outside, &z);
        left_gram += tr_times(&z, &z);
        sizes.extend(&outside);
        let turned = times(&outside, &y) + outside;
        DMatrix::from_fn(rows, n, |i, j| {
            let residual = turned[(i, j)] - z[(i, j)] * e[(j, j)];
            gaps.divide_or_neglect(residual, sigma[j]).unwrap_or_default()
        })
    });
    let (mut left, mut right) = (DMatrix::zeros(n, n), DMatrix::zeros(n, n));
    for (j, i) in (0..n).flat_map(|j| (0..n).map(move |i| (j, i))) {
        alpha[(i, j)] += e[(i, j)] - x[(i, j)] * e[(j, j)];
        beta[(i, j)] += e[(j, i)] - y[(i, j)] * e[(j, j)];
        let [sum, difference] = [1.0, -1.0].map(|sign| {
            let residual = (alpha[(i, j)] + beta[(i, j)] * sign) * 0.5;
            let apart =
                (i != j).then(|| gaps.divide_or_neglect(residual, sigma[j] - sign * sigma[i]));
            apart
                .flatten()
                .unwrap_or_else(|| (left_gram[(i, j)] + right_gram[(i, j)] * sign) * -0.25)
        });
        (left[(i, j)], right[(i, j)]) = (sum + difference, sum - difference);
    }
    note_repeated("singular values", &gaps.neglected, &sizes, gaps.size);
    let values =
        (0..n).map(|j| ((alpha[(j, j)] + beta[(j, j)]) * 0.5).with_value(sigma[j])).collect();
    let within = times(&u, &plus_identity(left));
    let u = match leaving {
        Some(leaving) => within + leaving,
        None => within,
    };
    (values, [u, times(&v, &plus_identity(right))])
}
