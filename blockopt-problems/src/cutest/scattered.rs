//! Sparse Hessians that are no narrow band: arrowheads, grids and scattered entries.

use blockopt::differentiable;

use super::{Definition, GRID, depth, instance, tabulate, tabulate_grid};
use crate::catalogue::Sizes::{self, AtLeast};

const THREES: Sizes = Sizes::Such("a multiple of 3", |n| n % 3 == 0);

pub(super) const PROBLEMS: &[Definition] = &[
    Definition("ARWHEAD", AtLeast(2), |n| instance!(arwhead, vec![1.0; n])),
    Definition("BDQRTIC", AtLeast(5), |n| instance!(bdqrtic, vec![1.0; n])),
    Definition("DIXMAANJ", THREES, |n| instance!(dixmaanj, vec![2.0; n])),
    Definition("LIARWHD", AtLeast(2), |n| instance!(liarwhd, vec![4.0; n])),
    Definition("NONCVXU2", AtLeast(2), |n| instance!(noncvxu2, tabulate(n, |i| i))),
    Definition("NONDQUAR", AtLeast(3), |n| {
        instance!(nondquar, tabulate(n, |i| 2.0 * (i % 2.0) - 1.0))
    }),
    Definition("SPARSINE", AtLeast(2), |n| instance!(sparsine, vec![0.5; n])),
    Definition("FMINSRF2", GRID, |n| instance!(fminsrf2, tilted_rim(n))),
];

#[differentiable]
fn arwhead(x: &[f64]) -> f64 {
    let last = x[x.len() - 1];
    (0..x.len() - 1).map(|i| (x[i] * x[i] + last * last).powi(2) - 4.0 * x[i] + 3.0).sum()
}

#[differentiable]
fn bdqrtic(x: &[f64]) -> f64 {
    let last = x[x.len() - 1];
    let mut f = 0.0;
    for i in 0..x.len() - 4 {
        let squares: f64 = (0..4).map(|k| (k + 1) as f64 * x[i + k].powi(2)).sum();
        f += (3.0 - 4.0 * x[i]).powi(2) + (squares + 5.0 * last * last).powi(2);
    }
    f
}

#[differentiable]
fn dixmaanj(x: &[f64]) -> f64 {
    let n = x.len();
    let m = n / 3;
    let mut f = 1.0;
    for i in 0..n {
        let weight = ((i + 1) as f64 / n as f64).powi(2);
        f += weight * x[i] * x[i];
        if i + 1 < n {
            f += 0.0625 * (x[i] * (x[i + 1] + x[i + 1] * x[i + 1])).powi(2);
        }
        if i < 2 * m {
            f += 0.0625 * x[i] * x[i] * x[i + m].powi(4);
        }
        if i < m {
            f += 0.0625 * weight * x[i] * x[i + 2 * m];
        }
    }
    f
}

#[differentiable]
fn liarwhd(x: &[f64]) -> f64 {
    x.iter().map(|v| 4.0 * (v * v - x[0]).powi(2) + (v - 1.0).powi(2)).sum()
}

#[differentiable]
fn noncvxu2(x: &[f64]) -> f64 {
    let n = x.len();
    let mut f = 0.0;
    for i in 0..n {
        let q = x[i] + x[(3 * i + 1) % n] + x[(7 * i + 4) % n];
        f += q * q + 4.0 * q.cos();
    }
    f
}

#[differentiable]
fn nondquar(x: &[f64]) -> f64 {
    let n = x.len();
    let quartics: f64 = (0..n - 2).map(|i| (x[i] + x[i + 1] + x[n - 1]).powi(4)).sum();
    quartics + (x[0] - x[1]).powi(2) + (x[n - 2] - x[n - 1]).powi(2)
}

const STRIDES: [usize; 6] = [1, 2, 3, 5, 7, 11];

#[differentiable]
fn sparsine(x: &[f64]) -> f64 {
    let n = x.len();
    let mut f = 0.0;
    for i in 1..=n {
        let q: f64 = STRIDES.iter().map(|k| x[(k * i - 1) % n].sin()).sum();
        f += 0.5 * i as f64 * q * q;
    }
    f
}

fn tilted_rim(n: usize) -> Vec<f64> {
    let p = n.isqrt();
    tabulate_grid(n, |i, j| match depth(p, i, j) {
        0 => 1.0 + (8 * i + 4 * j) as f64 / (p - 1) as f64,
        _ => 0.0,
    })
}

#[differentiable]
fn fminsrf2(x: &[f64]) -> f64 {
    let p = x.len().isqrt();
    let cells = (p - 1).pow(2) as f64;
    let mut area = 0.0;
    for j in 0..p - 1 {
        for i in 0..p - 1 {
            let k = i + j * p;
            let (a, b) = (x[k] - x[k + p + 1], x[k + 1] - x[k + p]);
            area += (1.0 + 0.5 * cells * (a * a + b * b)).sqrt();
        }
    }
    area / cells + x[(p / 2 - 1) * (p + 1)].powi(2) / x.len() as f64
}
