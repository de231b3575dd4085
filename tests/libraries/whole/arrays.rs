//! ndarray's `dot`, on each layout and with data on either side.

use super::{noise, recorded};
use blockopt::differentiable;
use ndarray::prelude::*;

#[differentiable]
fn products(x: &[f64], data: &Array2<f64>, form: usize) -> f64 {
    let n = data.nrows();
    let w = Array2::from_shape_fn((n, n), |(i, j)| x[(i + 2 * j) % x.len()] * noise(4, i, j));
    let result = match form {
        0 => data.dot(&w),
        1 => w.dot(data),
        2 => data.t().dot(&w.t()),
        3 => w.slice(s![..;-1, ..;2]).dot(&data.slice(s![..;2, 1..])),
        4 => w.to_shared().dot(&*w),
        5 => data.dot(&w.column(1)).insert_axis(Axis(0)),
        6 => data.row(0).dot(&w).insert_axis(Axis(0)),
        _ => Array2::from_elem((1, 1), w.flatten().dot(&data.flatten())),
    };
    // The order in memory must be ndarray's own.
    let entries = result.as_slice_memory_order().unwrap();
    entries.iter().enumerate().map(|(at, v)| noise(0, at, 0) * v.sin()).sum()
}

#[test]
fn dot() {
    let data = |n: usize| Array2::from_shape_fn((n, n), |(i, j)| noise(1, i, j));
    let x: Vec<f64> = (0..9).map(|k| 0.3 * noise(2, k, 0)).collect();
    for form in 0..8 {
        crate::check(&products::objective(&data(24), form), &x);
        let by_size = [24, 48].map(|n| recorded(&products::objective(&data(n), form), &x));
        assert!(by_size[1] < 4.2 * by_size[0], "form {form}: {by_size:?}");
    }
}

#[test]
#[should_panic(expected = "not compatible for matrix multiplication")]
fn shapes_that_do_not_fit_are_reported_by_ndarray() {
    let data = Array2::zeros((24, 25));
    blockopt::Objective::gradient(&products::objective(&data, 0), &[1.0], &mut [0.0]);
}
