use super::{DenseCholesky, Shift, SparseCholesky};
use crate::linalg::{Matrix, SparseSymmetric};

const N: usize = 60;

/// A matrix whose diagonal is −1, so that it needs a shift.
fn matrix(linked: fn(usize, usize) -> bool) -> SparseSymmetric {
    let pairs = (0..N).flat_map(|j| (j + 1..N).map(move |i| (i, j)));
    let mut matrix = SparseSymmetric::zeros(N, pairs.filter(|&(i, j)| linked(i, j)));
    for i in 0..N {
        for k in matrix.span(i) {
            let on_diagonal = matrix.columns[k] as usize == i;
            matrix.values[k] = if on_diagonal { -1.0 } else { (k as f64).sin() };
        }
    }
    matrix
}

#[test]
fn every_factor_solves_the_shifted_system_on_the_free_variables() {
    let patterns: [fn(usize, usize) -> bool; 5] = [
        |i, j| i - j == 1,
        |i, j| i - j <= 20,
        |i, j| i - j <= 2 || i == N - 1,
        |_, j| j == 0,
        |i, j| i - j == 1 || i - j == 25,
    ];
    let scale: Vec<f64> = (0..N).map(|i| 1.0 + i as f64 / 10.0).collect();
    let every_seventh: Vec<bool> = (0..N).map(|i| i % 7 == 3).collect();
    for (linked, pinned) in patterns.iter().flat_map(|p| [(p, &[][..]), (p, &every_seventh)]) {
        let sparse = matrix(*linked);
        let mut dense = Matrix::zeros(N, N);
        for j in 0..N {
            let unit: Vec<f64> = (0..N).map(|i| f64::from(i == j)).collect();
            sparse.multiply(&unit, dense.col_mut(j));
        }
        let mut by_pattern = SparseCholesky::plan(&sparse, usize::MAX).unwrap();
        let mut whole = DenseCholesky::default();
        let unshifted = Shift { sigma: 0.0, scale: &scale, pinned };
        assert!(!by_pattern.factor(&sparse, unshifted) && !whole.factor(&dense, unshifted));
        let shift = Shift { sigma: 30.0, ..unshifted };
        assert!(by_pattern.factor(&sparse, shift) && whole.factor(&dense, shift));

        let mut right: Vec<f64> = (0..N).map(|i| (i as f64).cos()).collect();
        crate::linalg::mask(&mut right, pinned);
        let (mut v, mut w, mut product) = (right.clone(), right.clone(), vec![0.0; N]);
        by_pattern.solve(&mut v);
        whole.solve(&mut w);
        sparse.multiply(&v, &mut product);
        for i in 0..N {
            let residual = product[i] + 30.0 * scale[i] * scale[i] * v[i] - right[i];
            assert!(if shift.is_pinned(i) { v[i] == 0.0 } else { residual.abs() < 1e-12 });
            assert!((v[i] - w[i]).abs() < 1e-12);
        }
    }
}
