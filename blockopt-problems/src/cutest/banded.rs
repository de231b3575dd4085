//! Chains: each term joins a few neighbouring variables.

use blockopt::differentiable;

use super::{Definition, instance, tabulate};
use crate::catalogue::Instance;
use crate::catalogue::Sizes::{self, AtLeast};

const EVEN: Sizes = Sizes::Such("even, from 4", |n| n >= 4 && n % 2 == 0);
const FOURS: Sizes = Sizes::Such("a multiple of 4", |n| n % 4 == 0);

pub(super) const PROBLEMS: &[Definition] = &[
    Definition("BROYDN3DLS", AtLeast(2), |n| instance!(broydn3dls, vec![-1.0; n])),
    Definition("COSINE", AtLeast(2), |n| instance!(cosine, vec![1.0; n])),
    Definition("CRAGGLVY", EVEN, |n| instance!(cragglvy, tabulate(n, |i| i.min(2.0)))),
    Definition("CURLY10", AtLeast(2), |n| scaled_curly(vec![1.0; n])),
    Definition("SCURLY10", AtLeast(2), |n| {
        scaled_curly(tabulate(n, |i| (12.0 * (i - 1.0) / (n - 1) as f64).exp()))
    }),
    Definition("DIXON3DQ", AtLeast(2), |n| instance!(dixon3dq, vec![-1.0; n])),
    Definition("DQRTIC", AtLeast(1), |n| instance!(dqrtic, vec![2.0; n])),
    Definition("EDENSCH", AtLeast(2), |n| instance!(edensch, vec![8.0; n])),
    Definition("ENGVAL1", AtLeast(2), |n| instance!(engval1, vec![2.0; n])),
    Definition("FREUROTH", AtLeast(2), |n| {
        instance!(freuroth, [vec![0.5, -2.0], vec![0.0; n - 2]].concat())
    }),
    Definition("GENROSE", AtLeast(2), |n| instance!(genrose, tabulate(n, |i| i / (n + 1) as f64))),
    Definition("POWELLSG", FOURS, |n| instance!(powellsg, [3.0, -1.0, 0.0, 1.0].repeat(n / 4))),
    Definition("TRIDIA", AtLeast(2), |n| instance!(tridia, vec![1.0; n])),
    Definition("WOODS", FOURS, |n| instance!(woods, [-3.0, -1.0].repeat(n / 2))),
];

#[differentiable]
fn broydn3dls(x: &[f64]) -> f64 {
    let n = x.len();
    let mut f = 0.0;
    for i in 0..n {
        let before = if i > 0 { x[i - 1] } else { 0.0 };
        let after = if i + 1 < n { x[i + 1] } else { 0.0 };
        f += ((3.0 - 2.0 * x[i]) * x[i] - before - 2.0 * after + 1.0).powi(2);
    }
    f
}

#[differentiable]
fn cosine(x: &[f64]) -> f64 {
    x.windows(2).map(|p| (p[0] * p[0] - 0.5 * p[1]).cos()).sum()
}

#[differentiable]
fn cragglvy(x: &[f64]) -> f64 {
    let mut f = 0.0;
    for i in 0..x.len() / 2 - 1 {
        let (a, b, c, d) = (x[2 * i], x[2 * i + 1], x[2 * i + 2], x[2 * i + 3]);
        f += (a.exp() - b).powi(4) + 100.0 * (b - c).powi(6) + ((c - d).tan() + c - d).powi(4);
        f += a.powi(8) + (d - 1.0).powi(2);
    }
    f
}

fn scaled_curly(scales: Vec<f64>) -> Instance {
    let n = scales.len();
    let start = (1..).zip(&scales).map(|(i, s)| 1e-4 * s * f64::from(i) / (n + 1) as f64).collect();
    Instance::new(start, scales, |scales| Box::new(curly10::objective(scales)))
}

#[differentiable]
fn curly10(x: &[f64], scales: &[f64]) -> f64 {
    let n = x.len();
    let mut f = 0.0;
    for i in 0..n {
        let q: f64 = (i..n.min(i + 11)).map(|j| scales[j] * x[j]).sum();
        f += q.powi(4) - 20.0 * q * q - 0.1 * q;
    }
    f
}

#[differentiable]
fn dixon3dq(x: &[f64]) -> f64 {
    let n = x.len();
    let links: f64 = (1..n - 1).map(|i| (x[i] - x[i + 1]).powi(2)).sum();
    (x[0] - 1.0).powi(2) + links + (x[n - 1] - 1.0).powi(2)
}

#[differentiable]
fn dqrtic(x: &[f64]) -> f64 {
    (0..x.len()).map(|i| (x[i] - (i + 1) as f64).powi(4)).sum()
}

#[differentiable]
fn edensch(x: &[f64]) -> f64 {
    let mut f = 16.0;
    for p in x.windows(2) {
        f += (p[0] - 2.0).powi(4) + (p[0] * p[1] - 2.0 * p[1]).powi(2) + (p[1] + 1.0).powi(2);
    }
    f
}

#[differentiable]
fn engval1(x: &[f64]) -> f64 {
    x.windows(2).map(|p| (p[0] * p[0] + p[1] * p[1]).powi(2) - 4.0 * p[0] + 3.0).sum()
}

#[differentiable]
fn freuroth(x: &[f64]) -> f64 {
    let mut f = 0.0;
    for p in x.windows(2) {
        let (a, b) = (p[0], p[1]);
        f += (a - 13.0 - 2.0 * b + (5.0 - b) * b * b).powi(2);
        f += (a - 29.0 - 14.0 * b + (1.0 + b) * b * b).powi(2);
    }
    f
}

#[differentiable]
fn genrose(x: &[f64]) -> f64 {
    let mut f = 1.0;
    for p in x.windows(2) {
        f += 100.0 * (p[1] - p[0] * p[0]).powi(2) + (p[1] - 1.0).powi(2);
    }
    f
}

#[differentiable]
fn powellsg(x: &[f64]) -> f64 {
    let mut f = 0.0;
    for block in x.chunks_exact(4) {
        let (a, b, c, d) = (block[0], block[1], block[2], block[3]);
        f += (a + 10.0 * b).powi(2) + 5.0 * (c - d).powi(2);
        f += (b - 2.0 * c).powi(4) + 10.0 * (a - d).powi(4);
    }
    f
}

#[differentiable]
fn tridia(x: &[f64]) -> f64 {
    let links: f64 = (1..x.len()).map(|i| (i + 1) as f64 * (2.0 * x[i] - x[i - 1]).powi(2)).sum();
    (x[0] - 1.0).powi(2) + links
}

#[differentiable]
fn woods(x: &[f64]) -> f64 {
    let mut f = 0.0;
    for block in x.chunks_exact(4) {
        let (a, b, c, d) = (block[0], block[1], block[2], block[3]);
        f += 100.0 * (b - a * a).powi(2) + (1.0 - a).powi(2);
        f += 90.0 * (d - c * c).powi(2) + (1.0 - c).powi(2);
        f += 10.0 * (b + d - 2.0).powi(2) + 0.1 * (b - d).powi(2);
    }
    f
}
