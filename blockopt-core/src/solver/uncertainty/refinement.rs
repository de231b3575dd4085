//! Inverts a Hessian whose entries round its least curvature away, as a line's against Unix time do.
//!
//! A product along the weak direction itself cancels inside the model, before anything is squared,
//! and so keeps the digits. The Hessian is therefore taken again, in the basis of its eigenvectors.

use super::parabola::Parabola;
use crate::linalg::{DenseCholesky, Matrix, Shift, SymmetricEigen, add_scaled, dot};
use crate::solver::hessian::Site;

/// A scaled eigenvalue below this is worth refining,
pub(super) const ILL_CONDITIONED: f64 = 1e-10;
/// and below this it is the rounding of the data.
const RESOLVABLE: f64 = 1e-24;

/// The inverse on the `free` variables, if values of f bear out the curvature found.
pub(super) fn inverse(
    site: &mut Site<'_, '_>,
    hessian: &Matrix,
    scale: &[f64],
    free: &[usize],
    parabola: Parabola,
) -> Option<Matrix> {
    let (n, m) = (scale.len(), free.len());
    let mut matrix = Matrix::default();
    matrix.reshape(m, m);
    for (b, &j) in free.iter().enumerate() {
        for (entry, &i) in matrix.col_mut(b).iter_mut().zip(free) {
            *entry = hessian.col(j)[i] / scale[i] / scale[j];
        }
    }
    let mut eigen = SymmetricEigen::default();
    eigen.compute(matrix.view()).then_some(())?;
    let unscaled = |k: usize| {
        let mut direction = vec![0.0; n];
        free.iter().zip(eigen.vectors.col(k)).for_each(|(&i, q)| direction[i] = q / scale[i]);
        direction
    };
    let basis: Vec<Vec<f64>> = (0..m).map(unscaled).collect();
    // Each entry comes from the product of the weaker of its two directions.
    for k in 0..m {
        site.multiply(1, |_, s| s.copy_from_slice(&basis[k]));
        for (l, other) in basis.iter().enumerate().skip(k) {
            let entry = dot(other, site.products());
            (matrix.col_mut(k)[l], matrix.col_mut(l)[k]) = (entry, entry);
        }
    }
    for k in (0..m).filter(|&k| eigen.values[k] < ILL_CONDITIONED) {
        let curvature = matrix.col(k)[k];
        (curvature > RESOLVABLE && parabola.holds(site, &basis[k], curvature)).then_some(())?;
    }
    let roots: Vec<f64> = (0..m).map(|k| matrix.col(k)[k].sqrt()).collect();
    let mut cholesky = DenseCholesky::default();
    let mut factor = |sigma| cholesky.factor(&matrix, Shift { sigma, scale: &roots, pinned: &[] });
    (factor(-ILL_CONDITIONED.sqrt()) && factor(0.0)).then_some(())?;
    let mut inverse = Matrix::default();
    inverse.reshape(n, n).fill(0.0);
    for &j in free {
        let mut weights: Vec<f64> = basis.iter().map(|direction| direction[j]).collect();
        cholesky.solve(&mut weights);
        for (direction, weight) in basis.iter().zip(weights) {
            add_scaled(inverse.col_mut(j), weight, direction);
        }
    }
    Some(inverse)
}
