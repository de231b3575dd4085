//! `objective!`, and closures that are handed on.

use super::units::Real;
use super::{X, assert_direct};
use crate::support::check;
use blockopt::{Objective, differentiable, objective};
use std::cell::RefCell;

#[differentiable]
fn softplus(z: f64) -> f64 {
    z.exp().ln_1p()
}

#[test]
fn a_closure_borrows_its_captures() {
    let (rows, ridge) = (vec![(0.5, 1.0), (1.5, -1.0)], 0.1);
    let weight = |t: f64| 1.0 + t;
    let loss = objective!(|x: &[f64]| {
        let fit: f64 = rows.iter().map(|&(t, y)| weight(t) * softplus(y * (x[0] + x[1] * t))).sum();
        fit + ridge * x[2] * x[3]
    });
    check(&loss, &X);
    assert_direct(loss.engine());
    assert_eq!(rows.len(), 2);
}

#[test]
fn a_closure_hands_its_captures_to_helpers() {
    #[differentiable]
    fn weighed(x: &[f64], weights: &[f64], power: i32) -> f64 {
        x.iter().zip(weights).map(|(v, w)| w * v.powi(power)).sum()
    }
    let (weights, power) = (&[1.0, 2.0][..], 3);
    let loss = objective!(|x: &[f64]| weighed(x, weights, power) * over_unit(softplus, x[2]));
    check(&loss, &X);
}

#[test]
fn a_closure_takes_x_in_any_form_and_may_fail() {
    check(&objective!(|[a, b]: [Real; 2]| a.sin() * b), &X[..2]);
    check(&objective!(move |p: &[[f64; 2]]| p.iter().map(|q| q[0] * q[1].exp()).sum(),), &X);
    let root = objective!(|p: &Vec<f64>| -> Result<f64, String> {
        if p[0] < 0.0 {
            return Err(format!("{} is negative", p[0]));
        }
        let mut sorted = p.clone();
        sorted.sort_by(f64::total_cmp);
        Ok(p[0].sqrt() * sorted[0])
    });
    check(&root, &X);
    assert!(root.explain(&[-1.0]).unwrap().contains("-1 is negative"));
}

struct Model<T> {
    centres: Vec<T>,
}

impl<T: Copy + Into<f64>> Model<T> {
    fn centre(&self, i: usize) -> f64 {
        self.centres[i].into()
    }

    fn misfit(&self) -> impl Objective {
        objective!(|x: &[f64]| (0..self.centres.len())
            .map(|i| (x[i] - self.centre(i)).powi(4))
            .sum())
    }
}

#[test]
fn a_closure_may_use_self_and_generics() {
    check(&Model { centres: vec![1_u8, 2] }.misfit(), &X);
}

#[test]
fn a_closure_may_own_its_captures() {
    fn owning(weights: Vec<f64>, power: i32) -> impl Objective + Send + 'static {
        objective!(move |x: &[f64]| weights.iter().zip(x).map(|(w, v)| w * v.powi(power)).sum())
    }
    check(&owning(vec![1.0, 2.0], 3), &X);
}

#[test]
fn captured_cells_hold_plain_numbers_afterwards() {
    #[differentiable]
    fn remember(z: f64, last: &RefCell<f64>) -> f64 {
        *last.borrow_mut() = z;
        z * z
    }
    let last = RefCell::new(0.0);
    objective!(|x: &[f64]| remember(x[0], &last)).gradient(&[3.0], &mut [0.0]);
    assert_eq!(last.into_inner(), 3.0);
}

#[differentiable]
fn midpoint<F: Fn(f64) -> f64>(f: F, a: f64, b: f64) -> f64 {
    (b - a) * f(0.5 * (a + b))
}

#[differentiable]
fn halves<F>(f: F, a: f64, b: f64) -> f64
where
    F: Fn(f64) -> f64,
{
    midpoint(&f, a, 0.5 * (a + b)) + midpoint(f, 0.5 * (a + b), b)
}

#[differentiable]
fn from_zero(f: &dyn Fn(f64) -> f64, b: f64) -> f64 {
    halves(f, 0.0, b) + halves(f, b, 2.0)
}

#[differentiable]
fn over_unit(f: impl Fn(f64) -> f64, a: f64) -> f64 {
    midpoint(f, a, a + 1.0)
}

#[differentiable]
fn by_value(x: &[f64]) -> f64 {
    over_unit(|t| (t * x[0]).sin(), x[1] * x[2])
}

#[differentiable]
fn integral(x: &[f64]) -> f64 {
    halves(|t| (t * x[0]).sin(), x[1], x[2]) * from_zero(&|t| t * t * x[0], x[3])
}

#[differentiable]
fn scaled(f: impl Fn(f64) -> f64, t: f64, factor: f64) -> f64 {
    factor * factor * f(t)
}

#[differentiable]
fn given_data<F: Fn(f64) -> f64>(x: &[f64], table: F) -> f64 {
    scaled(&table, 0.5, x[0]) * scaled(table, 1.5, x[1])
}

checks! {
    moved: by_value::objective();
    from_helper_to_helper: integral::objective();
    from_objective_to_helper: given_data::objective(f64::cos);
}
