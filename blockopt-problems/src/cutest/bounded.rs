//! Problems with bounds on their variables.

use blockopt::differentiable;

use super::{Definition, GRID, depth, instance, tabulate, tabulate_grid};
use crate::catalogue::Instance;
use crate::catalogue::Sizes::{AtLeast, Fixed};
use crate::workloads::rosenbrock;

const INF: f64 = f64::INFINITY;

pub(super) const PROBLEMS: &[Definition] = &[
    Definition("HS1", Fixed, |_| instance!(rosenbrock, [-2.0, 1.0]).within([-INF, -1.5], [INF; 2])),
    Definition("HS3", Fixed, |_| instance!(hs3, [10.0, 1.0]).within([-INF, 0.0], [INF; 2])),
    Definition("HS4", Fixed, |_| instance!(hs4, [1.125, 0.125]).within([1.0, 0.0], [INF; 2])),
    Definition("HS5", Fixed, |_| instance!(mccormck, [0.0; 2]).within([-1.5, -3.0], [4.0, 3.0])),
    Definition("HS38", Fixed, |_| {
        instance!(hs38, [-3.0, -1.0, -3.0, -1.0]).within([-10.0; 4], [10.0; 4])
    }),
    Definition("HS45", Fixed, |_| instance!(hs45, [2.0; 5]).within([0.0; 5], tabulate(5, |i| i))),
    Definition("HATFLDA", Fixed, |_| instance!(hatflda, [0.1; 4]).within([1e-7; 4], [INF; 4])),
    Definition("MCCORMCK", AtLeast(2), |n| {
        instance!(mccormck, vec![0.0; n]).within(vec![-1.5; n], vec![3.0; n])
    }),
    Definition("NONSCOMP", AtLeast(2), |n| {
        let lower = tabulate(n, |i| if i % 2.0 == 1.0 { 1.0 } else { -100.0 });
        instance!(nonscomp, vec![3.0; n]).within(lower, vec![100.0; n])
    }),
    Definition("BIGGSB1", AtLeast(2), |n| {
        let side = |bound, last| tabulate(n, |i| if i < n as f64 { bound } else { last });
        instance!(biggsb1, vec![0.0; n]).within(side(0.0, -INF), side(0.9, INF))
    }),
    Definition("TORSION1", GRID, torsion),
    Definition("OBSTCLAE", GRID, obstacle),
];

#[differentiable]
fn hs3(x: &[f64]) -> f64 {
    x[1] + 1e-5 * (x[1] - x[0]).powi(2)
}

#[differentiable]
fn hs4(x: &[f64]) -> f64 {
    (x[0] + 1.0).powi(3) / 3.0 + x[1]
}

#[differentiable]
fn hs38(x: &[f64]) -> f64 {
    let (b, d) = (x[1] - 1.0, x[3] - 1.0);
    let first = 100.0 * (x[1] - x[0] * x[0]).powi(2) + (x[0] - 1.0).powi(2);
    let second = 90.0 * (x[3] - x[2] * x[2]).powi(2) + (x[2] - 1.0).powi(2);
    first + second + 10.1 * (b * b + d * d) + 19.8 * b * d
}

#[differentiable]
fn hs45(x: &[f64]) -> f64 {
    2.0 - x[0] * x[1] * x[2] * x[3] * x[4] / 120.0
}

#[differentiable]
fn hatflda(x: &[f64]) -> f64 {
    (x[0] - 1.0).powi(2) + x.windows(2).map(|p| (p[0] - p[1].sqrt()).powi(2)).sum::<f64>()
}

#[differentiable]
fn mccormck(x: &[f64]) -> f64 {
    x.windows(2)
        .map(|p| (p[0] + p[1]).sin() + (p[0] - p[1]).powi(2) - 1.5 * p[0] + 2.5 * p[1] + 1.0)
        .sum()
}

#[differentiable]
fn nonscomp(x: &[f64]) -> f64 {
    (x[0] - 1.0).powi(2) + 4.0 * x.windows(2).map(|p| (p[1] - p[0] * p[0]).powi(2)).sum::<f64>()
}

#[differentiable]
fn biggsb1(x: &[f64]) -> f64 {
    let links: f64 = x.windows(2).map(|p| (p[1] - p[0]).powi(2)).sum();
    (x[0] - 1.0).powi(2) + links + (1.0 - x[x.len() - 1]).powi(2)
}

/// The energy of a square membrane under a uniform load.
#[differentiable]
fn membrane(x: &[f64], load: f64) -> f64 {
    let p = x.len().isqrt();
    let h = 1.0 / (p - 1) as f64;
    let mut f = 0.0;
    for j in 1..p - 1 {
        for i in 1..p - 1 {
            let k = i + j * p;
            let across = (x[k + 1] - x[k]).powi(2) + (x[k - 1] - x[k]).powi(2);
            let along = (x[k + p] - x[k]).powi(2) + (x[k - p] - x[k]).powi(2);
            f += 0.25 * (across + along) - load * h * h * x[k];
        }
    }
    f
}

fn loaded_membrane(start: Vec<f64>, load: f64) -> Instance {
    Instance::new(start, load, |load| Box::new(membrane::objective(*load)))
}

fn torsion(n: usize) -> Instance {
    let p = n.isqrt();
    let upper = tabulate_grid(n, |i, j| depth(p, i, j) as f64 / (p - 1) as f64);
    let lower: Vec<f64> = upper.iter().map(|u| -u).collect();
    loaded_membrane(upper.clone(), 5.0).within(lower, upper)
}

fn obstacle(n: usize) -> Instance {
    let p = n.isqrt();
    let h = 1.0 / (p - 1) as f64;
    let inside = |i, j| f64::from(depth(p, i, j) > 0);
    let hill = |i, j| (3.2 * i as f64 * h).sin() * (3.3 * j as f64 * h).sin();
    let lower = tabulate_grid(n, |i, j| inside(i, j) * hill(i, j));
    let upper = tabulate_grid(n, |i, j| inside(i, j) * 2000.0);
    loaded_membrane(tabulate_grid(n, inside), 1.0).within(lower, upper)
}
