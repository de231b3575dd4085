use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::{Inertia, Ldlt};
use crate::linalg::{Matrix, SparseSymmetric, SymmetricEigen, largest_magnitude};

/// A matrix with this share of its entries, and with zeros on half of its diagonal.
fn random_matrix(n: usize, share: f64, random: &mut Xoshiro256PlusPlus) -> SparseSymmetric {
    let below = (0..n).flat_map(|j| (j + 1..n).map(move |i| (i, j)));
    let entries: Vec<_> =
        below.filter(|&(i, j)| i == j + n / 2 || random.random_bool(share)).collect();
    let mut matrix = SparseSymmetric::zeros(n, entries.into_iter());
    matrix.values.fill_with(|| random.random_range(-1.0..1.0));
    (n.div_ceil(2)..n).for_each(|i| matrix.values[matrix.row_starts[i + 1] as usize - 1] = 0.0);
    matrix
}

fn negative_eigenvalues(matrix: &SparseSymmetric) -> usize {
    let (n, mut eigen) = (matrix.size(), SymmetricEigen::default());
    let mut dense = Matrix::zeros(n, n);
    for (i, k) in (0..n).flat_map(|i| matrix.span(i).map(move |k| (i, k))) {
        let j = matrix.columns[k] as usize;
        (dense.col_mut(i)[j], dense.col_mut(j)[i]) = (matrix.values[k], matrix.values[k]);
    }
    assert!(eigen.compute(dense.view()));
    eigen.values.iter().filter(|value| **value < 0.0).count()
}

#[test]
fn solutions_and_inertia_are_right_at_every_density() {
    let random = &mut Xoshiro256PlusPlus::seed_from_u64(1);
    for n in [1, 2, 7, 40, 41, 90, 200] {
        for share in [0.0, 0.01, 0.05, 0.3, 1.0] {
            let matrix = random_matrix(n, share, random);
            let mut ldlt = Ldlt::plan(&matrix);
            let inertia = Inertia { negative: negative_eigenvalues(&matrix), zero: 0 };
            assert_eq!(ldlt.factor(&matrix, 0.1), Ok(inertia), "n = {n}, share {share}");
            let mut x: Vec<f64> = vec![1.0; n];
            ldlt.solve(&mut x);
            let mut product = vec![0.0; n];
            matrix.multiply(&x, &mut product);
            let error = product.iter().fold(0.0, |most, b| (b - 1.0).abs().max(most));
            assert!(error < 1e-11 * largest_magnitude(&x), "n = {n}, share {share}: {error}");
        }
    }
}

#[test]
fn a_dependent_row_is_a_zero_eigenvalue() {
    let mut matrix = SparseSymmetric::zeros(4, [(2, 0), (3, 0), (2, 1), (3, 1)].into_iter());
    matrix.values = vec![0.7, 0.9, 0.1, 0.3, 0.0, 0.1 * 3.0, 0.3 * 3.0, 0.0];
    assert_eq!(Ldlt::plan(&matrix).factor(&matrix, 0.1), Ok(Inertia { negative: 1, zero: 1 }));
}

#[test]
fn a_vast_null_space_is_refused_before_it_fills_a_front() {
    const N: usize = 50_000;
    let mut matrix = SparseSymmetric::zeros(N + 1, (0..N).map(|j| (N, j)));
    matrix.values[N..2 * N].fill(1.0);
    assert!(Ldlt::plan(&matrix).factor(&matrix, 0.1).is_err_and(|index| index < N));
}
