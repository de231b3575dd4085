//! x as a vector of a library.

use super::{X, assert_direct};
use crate::support::check;
use blockopt::differentiable;
use nalgebra::{DVector, Vector4};
use ndarray::{Array1, ArrayBase, Data, Ix1};

#[test]
fn a_vector_that_is_only_read_by_entries_stays_direct() {
    #[differentiable]
    fn column(p: &DVector<f64>) -> f64 {
        (0..p.len()).map(|i| p[i].powi(3)).sum::<f64>() * p.iter().sum::<f64>()
    }
    #[differentiable]
    fn array(p: &Array1<f64>) -> f64 {
        p[0] * p[1].sin() + p.iter().rev().zip(p.iter()).map(|(a, b)| a * b).sum::<f64>()
    }
    check(&column::objective(), &X);
    check(&array::objective(), &X);
    assert_direct(column::objective().engine());
    assert_direct(array::objective().engine());
}

#[test]
fn a_small_vector_stays_direct() {
    #[differentiable]
    fn f(p: Vector4<f64>, centre: &Vector4<f64>) -> f64 {
        (p - centre).norm() * p.w
    }
    let centre = Vector4::x();
    check(&f::objective(&centre), &X);
    assert_direct(f::objective(&centre).engine());
}

#[differentiable]
fn by_other_indices(p: &Array1<f64>) -> f64 {
    let at = [1];
    p[[0]] * p[at]
}

#[differentiable]
fn by_pairs(p: &DVector<f64>) -> f64 {
    let at = (1, 0);
    p[at] * p[2]
}

#[differentiable]
fn bump(theta: &ArrayBase<impl Data<Elem = f64>, Ix1>) -> f64 {
    theta.mapv(|v| (-v * v).exp()).sum()
}

#[differentiable]
fn any_storage(p: &Array1<f64>, data: &Array1<f64>) -> f64 {
    bump(p) * bump(data)
}

checks! {
    other_indices: by_other_indices::objective();
    pairs: by_pairs::objective();
    storage: any_storage::objective(&Array1::ones(2));
}
