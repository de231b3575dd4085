//! One sum in several spellings, whose derivatives should cost alike.

use crate::models::{Measure, Model};
use blockopt::differentiable;

type Row = (f64, f64);

#[differentiable]
fn written_out(x: &[f64], rows: &[Row]) -> f64 {
    rows.iter().map(|&(t, y)| (x[0] * t / (x[1] + t) + x[2] - y).powi(2)).sum()
}

#[differentiable]
fn times_one(x: &[f64], rows: &[Row]) -> f64 {
    rows.iter().map(|&(t, y)| (x[0] * t / (x[1] + t) + x[2] - y).powi(2)).sum::<f64>() * 1.0
}

#[differentiable]
fn term(x: &[f64], (t, y): Row) -> f64 {
    (x[0] * t / (x[1] + t) + x[2] - y).powi(2)
}

#[differentiable]
fn term_in_helper(x: &[f64], rows: &[Row]) -> f64 {
    rows.iter().map(|&row| term(x, row)).sum()
}

#[differentiable]
fn sum_in_helper(x: &[f64], rows: &[Row]) -> f64 {
    written_out(x, rows)
}

macro_rules! spellings {
    ($($name:ident),*) => {
        [$((stringify!($name), |measure: Measure| {
            let rows = Vec::from_iter((0..20_000).map(|i| (1.0 + 1e-3 * f64::from(i), 0.7)));
            measure(&$name::objective(&rows), &|x| written_out(x, &rows), &[1.2, 0.8, 0.1]);
        })),*]
    };
}

/// Each spelling, by name.
pub const SPELLINGS: [(&str, Model); 4] =
    spellings!(written_out, times_one, term_in_helper, sum_in_helper);
