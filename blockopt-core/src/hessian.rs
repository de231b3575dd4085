//! The Hessian of any objective, whole or times one vector.

use crate::Objective;
use crate::ad::WIDTH;
use crate::differences::with_differences;

/// The Hessian at `x`: n × n, symmetric and row-major. It takes ⌈n / 8⌉ calls of `gad`.
pub fn hessian<O: Objective + ?Sized>(objective: &O, x: &[f64]) -> Vec<f64> {
    let n = x.len();
    let (mut matrix, mut g) = (vec![0.0; n * n], vec![0.0; n]);
    let (mut s, mut y) = (Vec::new(), Vec::new());
    for first in (0..n).step_by(WIDTH) {
        let width = WIDTH.min(n - first);
        s.clear();
        s.resize(n * width, 0.0);
        y.resize(n * width, 0.0);
        (0..width).for_each(|lane| s[(first + lane) * width + lane] = 1.0);
        // The caller may itself be an objective, inside a `gad` that may take no differences.
        with_differences(|| objective.gad(x, &s, &mut g, &mut y));
        for (row, products) in matrix.chunks_exact_mut(n).zip(y.chunks_exact(width)) {
            row[first..first + width].copy_from_slice(products);
        }
    }
    for i in 0..n {
        for j in 0..i {
            let mean = matrix[i * n + j].midpoint(matrix[j * n + i]);
            (matrix[i * n + j], matrix[j * n + i]) = (mean, mean);
        }
    }
    matrix
}

/// The product ∇²f(x) `direction`, from one call of `gad`.
///
/// # Panics
/// If `direction` is not as long as `x`.
#[track_caller]
pub fn hessian_product<O: Objective + ?Sized>(
    objective: &O,
    x: &[f64],
    direction: &[f64],
) -> Vec<f64> {
    let n = x.len();
    assert!(direction.len() == n, "the direction has {} entries, but x has {n}", direction.len());
    let mut product = vec![0.0; n];
    with_differences(|| objective.gad(x, direction, &mut vec![0.0; n], &mut product));
    product
}
