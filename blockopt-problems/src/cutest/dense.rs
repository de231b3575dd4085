//! Every variable meets every other.

use blockopt::differentiable;

use super::{Definition, GRID, instance, tabulate};
use crate::catalogue::Instance;
use crate::catalogue::Sizes::{self, AtLeast};

const OBLONG: Sizes = Sizes::Such("p (p + 1)", |n| n.isqrt() * (n.isqrt() + 1) == n);
/// Beyond this, the square of exp(n / 10) overflows.
const PENALTY2: Sizes = Sizes::Such("2 to 3500", |n| (2..=3500).contains(&n));

pub(super) const PROBLEMS: &[Definition] = &[
    Definition("ARGLINA", AtLeast(1), |n| instance!(arglina, vec![1.0; n])),
    Definition("ARGTRIGLS", AtLeast(1), |n| instance!(argtrigls, vec![1.0 / n as f64; n])),
    Definition("BROWNAL", AtLeast(10), |n| instance!(brownal, vec![0.5; n])),
    Definition("EIGENALS", OBLONG, |n| instance!(eigenals, unit_eigenpairs(n.isqrt()))),
    Definition("MSQRTALS", GRID, matrix_square_root),
    Definition("PENALTY1", AtLeast(1), |n| instance!(penalty1, tabulate(n, |i| i))),
    Definition("PENALTY2", PENALTY2, |n| instance!(penalty2, vec![0.5; n])),
    Definition("POWER", AtLeast(1), |n| instance!(power, vec![1.0; n])),
    Definition("VARDIM", AtLeast(1), |n| instance!(vardim, tabulate(n, |i| 1.0 - i / n as f64))),
];

/// With 2n residuals. The dense terms cancel, and leave a Hessian of twice the identity.
#[differentiable]
fn arglina(x: &[f64]) -> f64 {
    let n = x.len() as f64;
    let t = 1.0 + x.iter().sum::<f64>() / n;
    x.iter().map(|v| (v - t).powi(2)).sum::<f64>() + n * t * t
}

#[differentiable]
fn argtrigls(x: &[f64]) -> f64 {
    let cosines: f64 = x.iter().map(|v| v.cos()).sum();
    let mut f = 0.0;
    for (i, v) in x.iter().enumerate() {
        let k = (i + 1) as f64;
        f += (cosines + k * (v.cos() + v.sin()) - x.len() as f64 - k).powi(2);
    }
    f
}

/// The product has ten factors for any n, where the textbook's has n.
#[differentiable]
fn brownal(x: &[f64]) -> f64 {
    let n = x.len();
    let excess = x.iter().sum::<f64>() - (n + 1) as f64;
    let product: f64 = x[..10].iter().product();
    (0..n - 1).map(|i| (x[i] + excess).powi(2)).sum::<f64>() + (product - 1.0).powi(2)
}

fn unit_eigenpairs(p: usize) -> Vec<f64> {
    (0..p).flat_map(|j| (0..=p).map(move |i| f64::from(i == 0 || i == j + 1))).collect()
}

/// x holds p columns, each an eigenvalue and then a column of Q.
#[differentiable]
fn eigenals(x: &[f64]) -> f64 {
    let p = x.len().isqrt();
    let mut f = 0.0;
    for j in 0..p {
        for i in 0..=j {
            let mut weighted = 0.0;
            let mut plain = 0.0;
            for k in 0..p {
                let product = x[i * (p + 1) + 1 + k] * x[j * (p + 1) + 1 + k];
                weighted += x[k * (p + 1)] * product;
                plain += product;
            }
            let identity = f64::from(i == j);
            f += (weighted - (j + 1) as f64 * identity).powi(2) + (plain - identity).powi(2);
        }
    }
    f
}

fn matrix_square_root(n: usize) -> Instance {
    let root = tabulate(n, |k| (k * k).sin());
    let start = root.iter().map(|entry| 0.2 * entry).collect();
    Instance::new(start, root, |root| Box::new(msqrtals::objective(root)))
}

#[differentiable]
fn msqrtals(x: &[f64], root: &[f64]) -> f64 {
    let p = x.len().isqrt();
    let mut f = 0.0;
    for i in 0..p {
        for j in 0..p {
            let mut misfit = 0.0;
            for l in 0..p {
                misfit += x[i * p + l] * x[l * p + j] - root[i * p + l] * root[l * p + j];
            }
            f += misfit * misfit;
        }
    }
    f
}

#[differentiable]
fn penalty1(x: &[f64]) -> f64 {
    let squares: f64 = x.iter().map(|v| v * v).sum();
    1e-5 * x.iter().map(|v| (v - 1.0).powi(2)).sum::<f64>() + (squares - 0.25).powi(2)
}

#[differentiable]
fn penalty2(x: &[f64]) -> f64 {
    let n = x.len();
    let squares: f64 = (0..n).map(|i| (n - i) as f64 * x[i] * x[i]).sum();
    let mut misfit = 0.0;
    for i in 1..n {
        let y = ((i + 1) as f64 / 10.0).exp() + (i as f64 / 10.0).exp();
        let growth = (x[i] / 10.0).exp();
        misfit += (growth + (x[i - 1] / 10.0).exp() - y).powi(2);
        misfit += (growth - f64::exp(-0.1)).powi(2);
    }
    (x[0] - 0.2).powi(2) + (squares - 1.0).powi(2) + 1e-5 * misfit
}

#[differentiable]
fn power(x: &[f64]) -> f64 {
    let squares: f64 = (0..x.len()).map(|i| (i + 1) as f64 * x[i] * x[i]).sum();
    squares * squares
}

#[differentiable]
fn vardim(x: &[f64]) -> f64 {
    let s: f64 = (0..x.len()).map(|i| (i + 1) as f64 * (x[i] - 1.0)).sum();
    x.iter().map(|v| (v - 1.0).powi(2)).sum::<f64>() + s * s + s.powi(4)
}
