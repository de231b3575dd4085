use super::{DenseCholesky, Shift, SparseCholesky};
use crate::linalg::{Matrix, SparseSymmetric, add_scaled};

const N: usize = 60;

/// A matrix whose diagonal is −1, so that it needs a shift.
fn matrix(n: usize, linked: fn(usize, usize) -> bool) -> SparseSymmetric {
    let pairs = (0..n).flat_map(|j| (j + 1..n).map(move |i| (i, j)));
    let mut matrix = SparseSymmetric::zeros(n, pairs.filter(|&(i, j)| linked(i, j)));
    for i in 0..n {
        for k in matrix.span(i) {
            let on_diagonal = matrix.columns[k] as usize == i;
            matrix.values[k] = if on_diagonal { -1.0 } else { (k as f64).sin() };
        }
    }
    matrix
}

fn as_dense(sparse: &SparseSymmetric) -> Matrix {
    let n = sparse.size();
    let mut dense = Matrix::zeros(n, n);
    for j in 0..n {
        let unit: Vec<f64> = (0..n).map(|i| f64::from(i == j)).collect();
        sparse.multiply(&unit, dense.col_mut(j));
    }
    dense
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
        let sparse = matrix(N, *linked);
        let dense = as_dense(&sparse);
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

/// The total error in solving for a known vector, with 2 n added to the diagonal.
fn error_of_solve(
    matrix: &SparseSymmetric,
    mut factored: impl FnMut(Shift<'_>, &mut [f64]),
) -> f64 {
    let n = matrix.size();
    let (sigma, mut v) = (2.0 * n as f64, vec![0.0; n]);
    let known: Vec<f64> = (0..n).map(|i| (i as f64).cos()).collect();
    matrix.multiply(&known, &mut v);
    add_scaled(&mut v, sigma, &known);
    factored(Shift { sigma, scale: &vec![1.0; n], pinned: &[] }, &mut v);
    v.iter().zip(known).map(|(v, known)| (v - known).abs()).sum()
}

#[test]
fn groups_of_rows_and_columns_leave_none_out_at_any_size() {
    for n in 1..24 {
        let (band, full) = (matrix(n, |i, j| i - j == 1), matrix(n, |_, _| true));
        assert!(error_of_sparse_solve(&band) < 1e-13, "{n}");
        let error = error_of_solve(&full, |shift, v| {
            let mut whole = DenseCholesky::default();
            assert!(whole.factor(&as_dense(&full), shift));
            whole.solve(v);
        });
        assert!(error < 1e-13, "{n}");
    }
}

fn error_of_sparse_solve(matrix: &SparseSymmetric) -> f64 {
    error_of_solve(matrix, |shift, v| {
        let mut factor = SparseCholesky::plan(matrix, usize::MAX).unwrap();
        assert!(factor.factor(matrix, shift));
        factor.solve(v);
    })
}

#[test]
fn a_factor_with_much_fill_is_solved_in_panels() {
    let cube = matrix(1_000, |i, j| [1, 10, 100].contains(&(i - j)));
    let plan = SparseCholesky::plan(&cube, usize::MAX).unwrap();
    assert!(matches!(plan, SparseCholesky::General(factor) if factor.has_panels()));
    assert!(error_of_sparse_solve(&cube) < 1e-12);
}
