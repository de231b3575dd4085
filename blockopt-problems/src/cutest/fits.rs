//! Sums of squares in a few variables.

use blockopt::differentiable;

use super::{Definition, instance};
use crate::catalogue::Sizes::Fixed;

pub(super) const PROBLEMS: &[Definition] = &[
    Definition("BEALE", Fixed, |_| instance!(beale, [1.0, 1.0])),
    Definition("BROWNDEN", Fixed, |_| instance!(brownden, [25.0, 5.0, -5.0, -1.0])),
    Definition("BOX3", Fixed, |_| instance!(box3, [0.0, 10.0, 1.0])),
    Definition("BARD", Fixed, |_| instance!(bard, [1.0, 1.0, 1.0])),
    Definition("JENSMP", Fixed, |_| instance!(jensmp, [0.3, 0.4])),
    Definition("BIGGS6", Fixed, |_| instance!(biggs6, [1.0, 2.0, 1.0, 1.0, 1.0, 1.0])),
    Definition("MEYER3", Fixed, |_| instance!(meyer3, [0.02, 4000.0, 250.0])),
    Definition("KOWOSB", Fixed, |_| instance!(kowosb, [0.25, 0.39, 0.415, 0.39])),
];

#[differentiable]
fn beale(x: &[f64]) -> f64 {
    (x[0] * (1.0 - x[1]) - 1.5).powi(2)
        + (x[0] * (1.0 - x[1].powi(2)) - 2.25).powi(2)
        + (x[0] * (1.0 - x[1].powi(3)) - 2.625).powi(2)
}

#[differentiable]
fn brownden(x: &[f64]) -> f64 {
    let mut f = 0.0;
    for i in 1..=20 {
        let t = f64::from(i) / 5.0;
        let a = x[0] + t * x[1] - t.exp();
        let b = x[2] + x[3] * t.sin() - t.cos();
        f += (a * a + b * b).powi(2);
    }
    f
}

#[differentiable]
fn box3(x: &[f64]) -> f64 {
    let mut f = 0.0;
    for i in 1..=10 {
        let t = f64::from(i) / 10.0;
        let gap = (-t).exp() - f64::from(-i).exp();
        f += ((-t * x[0]).exp() - (-t * x[1]).exp() - x[2] * gap).powi(2);
    }
    f
}

const BARD: [f64; 15] =
    [0.14, 0.18, 0.22, 0.25, 0.29, 0.32, 0.35, 0.39, 0.37, 0.58, 0.73, 0.96, 1.34, 2.10, 4.39];

#[differentiable]
fn bard(x: &[f64]) -> f64 {
    let mut f = 0.0;
    for (i, &y) in BARD.iter().enumerate() {
        let u = (i + 1) as f64;
        let v = 16.0 - u;
        f += (x[0] + u / (v * x[1] + u.min(v) * x[2]) - y).powi(2);
    }
    f
}

#[differentiable]
fn jensmp(x: &[f64]) -> f64 {
    let mut f = 0.0;
    for i in 1..=10 {
        let t = f64::from(i);
        f += ((t * x[0]).exp() + (t * x[1]).exp() - 2.0 - 2.0 * t).powi(2);
    }
    f
}

/// The start is symmetric, and leads many solvers to a saddle at f = 0.00565565.
#[differentiable]
fn biggs6(x: &[f64]) -> f64 {
    let mut f = 0.0;
    for i in 1..=13 {
        let t = f64::from(i) / 10.0;
        let y = (-t).exp() - 5.0 * (-10.0 * t).exp() + 3.0 * (-4.0 * t).exp();
        let fit = x[2] * (-t * x[0]).exp() - x[3] * (-t * x[1]).exp() + x[5] * (-t * x[4]).exp();
        f += (fit - y).powi(2);
    }
    f
}

const MEYER: [f64; 16] = [
    34780.0, 28610.0, 23650.0, 19630.0, 16370.0, 13720.0, 11540.0, 9744.0, 8261.0, 7030.0, 6005.0,
    5147.0, 4427.0, 3820.0, 3307.0, 2872.0,
];

#[differentiable]
fn meyer3(x: &[f64]) -> f64 {
    let mut f = 0.0;
    for (i, &y) in MEYER.iter().enumerate() {
        let t = 50.0 + 5.0 * i as f64;
        f += (x[0] * (x[1] / (t + x[2])).exp() - y).powi(2);
    }
    f
}

/// The textbook's last t is 0.0625.
const KOWALIK_T: [f64; 11] = [4.0, 2.0, 1.0, 0.5, 0.25, 0.167, 0.125, 0.1, 0.0833, 0.0714, 0.0624];
const KOWALIK_Y: [f64; 11] =
    [0.1957, 0.1947, 0.1735, 0.1600, 0.0844, 0.0627, 0.0456, 0.0342, 0.0323, 0.0235, 0.0246];

#[differentiable]
fn kowosb(x: &[f64]) -> f64 {
    let mut f = 0.0;
    for (&t, &y) in KOWALIK_T.iter().zip(&KOWALIK_Y) {
        f += (x[0] * (t * t + t * x[1]) / (t * t + t * x[2] + x[3]) - y).powi(2);
    }
    f
}
