//! What else reads a record that has blocks, and the points at which a rule gives way.

use super::{noise, recorded};
use crate::support::check_exact;
use blockopt::{Objective, Sparsity, differentiable, find_root, hessian, minimize};
use nalgebra::{DMatrix, DVector};

fn data(rows: usize, cols: usize) -> DMatrix<f64> {
    DMatrix::from_fn(rows, cols, |i, j| noise(1, i, j))
}

#[differentiable]
fn weighted(x: &[f64], weights: &DMatrix<f64>) -> f64 {
    (weights * DVector::from_column_slice(x)).map(f64::cos).sum()
}

#[test]
fn the_zeros_of_data_keep_the_pattern_sparse() {
    let band = DMatrix::from_fn(39, 40, |i, j| if j == i || j == i + 1 { 0.5 } else { 0.0 });
    let mut pattern = Sparsity::new(40, 400);
    assert!(weighted::objective(&band).sparsity(&[0.3; 40], &mut pattern));
    assert!(pattern.entries().unwrap().eq((1..40).map(|i| (i, i - 1))));
}

#[differentiable]
fn partly_factored(x: &[f64]) -> f64 {
    let a = DMatrix::from_fn(10, 10, |i, j| if i == j { 3.0 + x[i % 3] } else { 0.1 });
    let b = DMatrix::from_fn(10, 10, |i, j| x[3] * noise(2, i, j));
    let c = DMatrix::from_fn(10, 10, |i, j| x[4] * noise(3, i, j));
    a.determinant().ln() + (b * c).sum() + x[5] * x[6]
}

#[test]
fn the_pattern_joins_only_the_variables_of_one_block() {
    let mut pattern = Sparsity::new(12, 100);
    assert!(partly_factored::objective().sparsity(&[0.3; 12], &mut pattern));
    let entries: Vec<_> = pattern.entries().unwrap().collect();
    assert_eq!(entries, [(1, 0), (2, 0), (2, 1), (4, 3), (6, 5)]);
}

#[differentiable]
fn roots(x: &[f64], weights: &DMatrix<f64>) -> f64 {
    let inner = DVector::from_fn(weights.ncols(), |i, _| x[i % 2].sqrt());
    (weights * inner)[0]
}

#[test]
fn a_nan_is_traced_through_a_block_or_to_it() {
    let origin = roots::objective(&data(30, 30)).find_nan(&[1.0, -1.0]).unwrap();
    assert_eq!((origin.operation, origin.operands), ("sqrt", vec![-1.0]));
    let mut weights = data(30, 30);
    weights[(0, 7)] = f64::NAN;
    let origin = roots::objective(&weights).find_nan(&[1.0, 1.0]).unwrap().to_string();
    assert!(origin.starts_with(&format!("`*` at {}", file!())), "{origin}");
    assert!(origin.ends_with("made NaN from its matrices"), "{origin}");
}

#[test]
fn a_weight_of_zero_hides_an_infinite_slope() {
    let weights = DMatrix::from_fn(30, 32, |_, j| if j % 2 == 0 { 0.125 } else { 0.0 });
    check_exact(&roots::objective(&weights), &[1.0, 0.0], &[1.0, 0.0], &[-0.5, 0.0, 0.0, 0.0]);
}

/// The shift at which a determinant is 2.
#[differentiable]
fn shift(x: &[f64], a: &DMatrix<f64>) -> f64 {
    let volume =
        |t: f64| (a * x[0] + DMatrix::identity(9, 9) * (t + x[1] * x[1])).determinant() - 2.0;
    find_root(volume, 0.7, 3.0).unwrap()
}

#[test]
fn a_root_is_followed_through_blocks() {
    crate::check(&shift::objective(&data(9, 9)), &[0.1, 0.2]);
}

#[differentiable(gradient)]
fn by_hand(x: &[f64], g: &mut [f64], a: &DMatrix<f64>) -> f64 {
    let image = a * DVector::from_column_slice(x);
    g.copy_from_slice(a.tr_mul(&image.map(f64::cos)).as_slice());
    image.map(f64::sin).sum()
}

#[test]
fn gradient_code_has_blocks_too() {
    crate::check(&by_hand::objective(&data(60, 10)), &[0.1; 10]);
}

#[differentiable]
fn volume(scale: f64, n: usize) -> f64 {
    DMatrix::from_fn(n, n, |i, j| if i == j { 1.0 } else { scale * noise(1, i, j) }).determinant()
}

#[differentiable]
fn with_a_helper(x: &[f64], n: usize) -> f64 {
    volume(x[0] * x[1], n) + x[1].sin()
}

#[test]
fn a_helper_with_a_large_matrix_takes_its_objective_to_the_tape() {
    for n in [9, 30] {
        let (objective, x) = (with_a_helper::objective(n), [0.2, 0.3]);
        crate::check(&objective, &x);
        let stays = blockopt::__private::stays_direct(|| _ = objective.gradient(&x, &mut [0.0; 2]));
        assert!(n == 9 || !stays);
    }
}

#[differentiable]
fn covariance(x: &[f64], n: usize) -> DMatrix<f64> {
    DMatrix::from_fn(n, n, |i, j| {
        let distance = (i.abs_diff(j) as f64 / x[0]).powi(2);
        x[1] * (-distance).exp() + if i == j { x[2] } else { 0.0 }
    })
}

#[differentiable]
fn nll(x: &[f64], n: usize) -> f64 {
    let Some(factor) = covariance(x, n).cholesky() else { return f64::INFINITY };
    let seen = DVector::from_fn(n, |i, _| noise(1, i, 0));
    seen.dot(&factor.solve(&seen)) + factor.ln_determinant()
}

#[differentiable]
fn nll_by_eigenvalues(x: &[f64], n: usize) -> f64 {
    let eigen = covariance(x, n).symmetric_eigen();
    let rotated = eigen.eigenvectors.tr_mul(&DVector::from_fn(n, |i, _| noise(1, i, 0)));
    rotated.zip_map(&eigen.eigenvalues, |r, value| r * r / value + value.ln()).sum()
}

#[differentiable]
fn nll_by_singular_values(x: &[f64], n: usize) -> f64 {
    let (svd, seen) =
        (covariance(x, n).svd(true, true), DVector::from_fn(n, |i, _| noise(1, i, 0)));
    seen.dot(&svd.solve(&seen, 0.0).unwrap()) + svd.singular_values.map(f64::ln).sum()
}

#[test]
fn a_spectrum_that_decays_into_rounding_keeps_its_derivatives() {
    for length in [2.0, 5.0, 30.0] {
        let (x, mut g) = ([length, 1.0, 0.1], [0.0; 3]);
        nll::objective(40).gradient(&x, &mut g);
        let h = hessian(&nll::objective(40), &x);
        check_exact(&nll_by_eigenvalues::objective(40), &x, &g, &h);
        check_exact(&nll_by_singular_values::objective(40), &x, &g, &h);
    }
}

#[test]
fn a_matrix_that_is_not_definite_has_no_factor() {
    crate::support::check_value(&nll::objective(20), &[2.0, 1.0, -0.9], f64::INFINITY);
    crate::support::check_value(&nll::objective(20), &[2.0, f64::NAN, 1.0], f64::INFINITY);
}

#[differentiable]
fn large_product(x: &[f64], thin: &DMatrix<f64>) -> f64 {
    let a = DMatrix::from_fn(750, 750, |i, j| x[(i + j) % 9]);
    (a * thin).column(0).rows(0, 9).map(f64::sin).sum()
}

#[test]
fn the_lanes_of_a_large_block_pass_in_turns() {
    let (thin, x) = (data(750, 1), [0.1; 9]);
    let weight =
        |i: usize, k: usize| (0..750).filter(|j| (i + j) % 9 == k).map(|j| thin[j]).sum::<f64>();
    let found = hessian(&large_product::objective(&thin), &x);
    for (at, found) in found.into_iter().enumerate() {
        let terms = (0..9).map(|i| weight(i, at / 9) * weight(i, at % 9));
        let expected = -(0.1 * thin.sum()).sin() * terms.sum::<f64>();
        assert!((found - expected).abs() < 1e-9, "{found}, {expected}");
    }
}

#[test]
fn a_gaussian_process_records_as_much_as_its_matrix_has_entries() {
    let [small, large] = [30, 60].map(|n| recorded(&nll::objective(n), &[2.0, 1.0, 0.1]));
    assert!(large < 4.1 * small, "{small}, {large}");
}

#[differentiable]
fn singular(x: &[f64], by_factors: bool) -> f64 {
    let a = DMatrix::from_fn(9, 9, |i, j| match (i, j) {
        (..2, ..2) => x[2 * i + j],
        _ => f64::from(u8::from(i == j)),
    });
    if by_factors {
        let factors = a.lu();
        return factors.u().diagonal().product() * factors.p().determinant::<f64>();
    }
    a.clone().try_inverse().map_or(a.determinant(), |_| a.determinant())
}

#[test]
fn the_determinant_of_a_singular_matrix_is_exact() {
    let mut h = [0.0; 16];
    [h[3], h[6], h[9], h[12]] = [1.0, -1.0, -1.0, 1.0];
    for x in [[0.0; 4], [1.0, 2.0, 2.0, 4.0], [1e-9, 0.0, 0.0, 1e-12]] {
        check_exact(&singular::objective(false), &x, &[x[3], -x[2], -x[1], x[0]], &h);
    }
    crate::support::check(&singular::objective(true), &[1.0, 2.0, 2.0, 4.0]);
}

#[differentiable]
fn leading_direction(x: &[f64]) -> f64 {
    let eigen = DMatrix::from_row_slice(2, 2, &[1.0 + x[0], x[1], x[1], 1.0]).symmetric_eigen();
    eigen.eigenvectors[(0, eigen.eigenvalues.imax())].powi(2)
}

#[test]
fn the_vector_of_a_repeated_eigenvalue_is_refused_by_name() {
    let error = minimize(&leading_direction::objective(), &[0.0; 2]).unwrap_err().to_string();
    assert!(error.contains("repeated eigenvalues"), "{error}");
}

#[differentiable]
fn largest(x: &[f64]) -> f64 {
    DMatrix::from_row_slice(2, 2, &[1.0 + x[0], x[1], x[1], 1.0 - x[0]])
        .symmetric_eigenvalues()
        .max()
}

#[test]
fn an_eigenvalue_beside_another_keeps_its_own_derivatives() {
    let gap = 2_f64.powi(-20);
    check_exact(&largest::objective(), &[gap, 0.0], &[1.0, 0.0], &[0.0, 0.0, 0.0, 1.0 / gap]);
}

/// Has the names of nalgebra's methods, and other meanings.
#[differentiable]
struct Counter(f64);

#[differentiable]
impl Counter {
    fn solve(&mut self, steps: &mut usize) -> f64 {
        *steps += 1;
        self.0 *= self.0;
        self.0
    }

    fn inverse(self) -> f64 {
        1.0 / self.0
    }
}

#[differentiable(tape)]
fn namesakes(x: &[f64]) -> f64 {
    let (mut counter, mut at) = (Counter(x[0]), 0);
    let steps = &mut at;
    let total = counter.solve(steps) * Counter(x[1]).solve(steps);
    let mut indices = 0..2;
    total + counter.inverse() * x[indices.next().unwrap()].exp() + (at + indices.len()) as f64
}

#[test]
fn other_methods_of_the_same_names_run_once_and_as_written() {
    crate::check(&namesakes::objective(), &[0.7, 1.3]);
}
