//! Symmetric eigenproblems and singular values.
//!
//! nalgebra iterates until the values have converged, which the derivatives may not have: on a
//! diagonal matrix it takes no step at all. So they come from two steps of Newton's method that
//! start at the answer, and each of which makes at least one more order exact. The steps are those
//! of T. Ogita and K. Aishima, "Iterative refinement for symmetric eigenvalue decomposition" (2018)
//! and "Iterative refinement for singular value decomposition based on matrix multiplication" (2020).
//!
//! They divide by the gaps between the values. Where one is small, the library's steps stand, and
//! the tape takes a limit from points at which it is not.

use super::rotation::adopt;
use super::watch::{Mend, Operand};
use crate::ad::Var;
use nalgebra::allocator::Allocator;
use nalgebra::{DMatrix, DVector, DefaultAllocator, Dim, DimMin, DimMinimum, Matrix, SVD};
use nalgebra::{Storage, StorageMut, SymmetricEigen};

/// The smallest gap, relative to the values on its two sides.
const LEAST_GAP: f64 = 1e-2;

fn values<R: Dim, C: Dim>(matrix: &Matrix<Var, R, C, impl Storage<Var, R, C>>) -> DMatrix<f64> {
    DMatrix::from_fn(matrix.nrows(), matrix.ncols(), |i, j| matrix[(i, j)].primal())
}

/// Whether the matrix moves with x, and these numbers lie well apart.
fn can_refine(matrix: &DMatrix<Var>, numbers: impl IntoIterator<Item = f64>) -> bool {
    let mut numbers: Vec<_> = numbers.into_iter().collect();
    numbers.sort_by(f64::total_cmp);
    let size = numbers.iter().fold(0.0_f64, |all, it| all.max(it.abs()));
    // Small values need only be apart for their own size, above the rounding of the largest.
    let are_apart = |pair: &[f64]| {
        pair[1] - pair[0] > LEAST_GAP * pair[0].abs().max(pair[1].abs()).max(1e-6 * size)
    };
    numbers.iter().all(|it| it.is_finite())
        && numbers.windows(2).all(are_apart)
        && !matrix.iter().all(|it| it.is_constant())
}

/// A correction that changes only the derivatives: the values must stay the library's.
fn at_rest(correction: DMatrix<Var>) -> DMatrix<Var> {
    correction.map(|entry| entry.with_value(0.0))
}

/// How far the columns are from orthonormal.
fn defect(vectors: &DMatrix<Var>) -> DMatrix<Var> {
    DMatrix::identity(vectors.ncols(), vectors.ncols()) - vectors.tr_mul(vectors)
}

/// The eigenvalues and the eigenvectors, given the values of the latter.
fn eigen(matrix: &DMatrix<Var>, vectors: DMatrix<f64>) -> (DVector<Var>, DMatrix<Var>) {
    let n = matrix.nrows();
    // The library reads only the lower triangle.
    let matrix = DMatrix::from_fn(n, n, |i, j| matrix[(i.max(j), i.min(j))]);
    let (mut values, mut vectors) = (DVector::zeros(n), vectors.map(Var::constant));
    for _ in 0..2 {
        let (r, s) = (defect(&vectors), vectors.tr_mul(&(&matrix * &vectors)));
        values = DVector::from_fn(n, |i, _| s[(i, i)] / (1.0 - r[(i, i)]));
        let step = DMatrix::from_fn(n, n, |i, j| match i == j {
            true => r[(i, i)] * 0.5,
            false => (s[(i, j)] + values[j] * r[(i, j)]).with_value(0.0) / (values[j] - values[i]),
        });
        vectors += &vectors * at_rest(step);
    }
    (values, vectors)
}

/// The singular values, and both sets of vectors, given the values of those.
fn singular(a: &DMatrix<Var>, [u, v]: [DMatrix<f64>; 2]) -> (DVector<Var>, [DMatrix<Var>; 2]) {
    let n = u.ncols();
    let (mut sigma, [mut u, mut v]) = (DVector::zeros(n), [u, v].map(|it| it.map(Var::constant)));
    for _ in 0..2 {
        let (av, r, s) = (a * &v, defect(&u), defect(&v));
        let t = u.tr_mul(&av);
        sigma = DVector::from_fn(n, |i, _| t[(i, i)] / (1.0 - (r[(i, i)] + s[(i, i)]) * 0.5));
        let step = |own: &DMatrix<Var>, is_left: bool| {
            DMatrix::from_fn(n, n, |i, j| {
                let (alpha, beta) =
                    (t[(i, j)] + sigma[j] * r[(i, j)], t[(j, i)] + sigma[j] * s[(i, j)]);
                let (alpha, beta) = if is_left { (alpha, beta) } else { (beta, alpha) };
                match i == j {
                    true => own[(i, i)] * 0.5,
                    false => {
                        (alpha * sigma[j] + beta * sigma[i]).with_value(0.0)
                            / ((sigma[j] - sigma[i]) * (sigma[j] + sigma[i]))
                    }
                }
            })
        };
        let mut changes = [&u * step(&r, true), &v * step(&s, false)];
        // The longer vectors also turn out of their span.
        let outside = |image: DMatrix<Var>, vectors: &DMatrix<Var>, defect: &DMatrix<Var>| {
            let within = vectors.tr_mul(&image);
            let rest = image - vectors * (defect * &within + within);
            DMatrix::from_fn(rest.nrows(), n, |i, j| rest[(i, j)] / sigma[j])
        };
        if u.nrows() > n {
            changes[0] += outside(av, &u, &r);
        } else if v.nrows() > n {
            changes[1] += outside(a.tr_mul(&u), &v, &s);
        }
        let [left, right] = changes;
        (u, v) = (u + at_rest(left), v + at_rest(right));
    }
    (sigma, [u, v])
}

/// The refined decomposition, from the vectors that are `known`.
fn refined_svd(
    a: &DMatrix<Var>,
    known: [Option<DMatrix<f64>>; 2],
) -> Option<(DVector<Var>, [DMatrix<Var>; 2])> {
    let plain = values(a);
    plain.iter().all(|it| it.is_finite()).then_some(())?;
    let unit = |mut images: DMatrix<f64>| {
        images.column_iter_mut().for_each(|mut column| column.unscale_mut(column.norm()));
        images
    };
    let vectors = match known {
        [Some(u), Some(v)] => [u, v],
        [Some(u), None] => [u.clone(), unit(plain.tr_mul(&u))],
        [None, Some(v)] => [unit(&plain * &v), v],
        [None, None] => {
            let svd = plain.clone().svd(true, true);
            [svd.u?, svd.v_t?.transpose()]
        }
    };
    let sigma = vectors[0].tr_mul(&(plain * &vectors[1])).diagonal();
    can_refine(a, sigma.iter().copied().chain([0.0])).then(|| singular(a, vectors))
}

/// Mends the result of a method that gives the values alone.
pub(super) fn mend_values<R: Dim, C: Dim>(
    method: &str,
    matrix: &DMatrix<Var>,
    own: &mut Matrix<Var, R, C, impl StorageMut<Var, R, C>>,
) -> Option<()> {
    match method {
        "singular_values" => adopt(own, refined_svd(matrix, [None, None])?.0.as_slice()),
        "symmetric_eigenvalues" if can_refine(matrix, own.iter().map(|it| it.primal())) => {
            adopt(own, eigen(matrix, values(matrix).symmetric_eigen().eigenvectors).0.as_slice())
        }
        _ => None,
    }
}

impl<D: Dim> Mend for SymmetricEigen<Var, D>
where
    DefaultAllocator: Allocator<D, D> + Allocator<D>,
{
    fn mend(&mut self, _: &str, operands: &[Operand; 3], _: bool) -> Option<()> {
        let Operand::Matrix(matrix) = &operands[0] else { return None };
        can_refine(matrix, self.eigenvalues.iter().map(|it| it.primal())).then_some(())?;
        let (numbers, vectors) = eigen(matrix, values(&self.eigenvectors));
        let own = self.eigenvalues.iter_mut().chain(&mut self.eigenvectors);
        adopt(own, &[numbers.as_slice(), vectors.as_slice()].concat())
    }
}

impl<R: DimMin<C>, C: Dim> Mend for SVD<Var, R, C>
where
    DefaultAllocator: Allocator<DimMinimum<R, C>, C>
        + Allocator<R, DimMinimum<R, C>>
        + Allocator<DimMinimum<R, C>>,
{
    fn mend(&mut self, _: &str, operands: &[Operand; 3], is_suspect: bool) -> Option<()> {
        let Operand::Matrix(matrix) = &operands[0] else { return None };
        let known =
            [self.u.as_ref().map(values), self.v_t.as_ref().map(|it| values(it).transpose())];
        (is_suspect || known.iter().any(Option::is_some)).then_some(())?;
        let (sigma, [u, v]) = refined_svd(matrix, known)?;
        let mut better = sigma.as_slice().to_vec();
        better.extend(u.iter().filter(|_| self.u.is_some()));
        better.extend(v.transpose().iter().filter(|_| self.v_t.is_some()));
        let vectors = self.u.iter_mut().flatten().chain(self.v_t.iter_mut().flatten());
        adopt(self.singular_values.iter_mut().chain(vectors), &better)
    }
}
