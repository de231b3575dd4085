//! Aliases in signatures and bodies.

use super::assert_direct;
use super::units::{self, Checked, OutOfRange, Pose, Real};
use blockopt::{Objective, differentiable};

type Params = Vec<Real>;
type Outcome<T> = Result<T, String>;
type Pair = (Real, Real);

#[differentiable]
fn waiting(p: &Params, gaps: &[f64]) -> Outcome<Real> {
    if p[0] <= 0.0 {
        return Err("the scale must be positive".to_string());
    }
    Ok(gaps.iter().map(|t| p[0].ln() + (t / p[0]).powf(p[1])).sum::<Real>())
}

#[differentiable]
fn in_the_body(x: &[Real], rows: &[Pair]) -> Real {
    let mut terms = Params::with_capacity(rows.len());
    let mut recent = units::Queue::new();
    for (i, &(t, y)) in rows.iter().enumerate() {
        let miss: Real = Real::exp(x[0] * t) - y + i as Real * x[1];
        terms.push(miss * miss);
        recent.push_back(Real::max(miss, Real::MIN));
    }
    terms.iter().sum::<Real>() + recent[0] * x[2] * x[3]
}

#[differentiable]
fn from_another_file(pose: Pose) -> Checked {
    if pose[2] < 0.0 { Err(OutOfRange) } else { Ok(pose[0] * pose[1] + pose[2].sqrt() * pose[3]) }
}

mod single {
    use blockopt::differentiable;

    /// Only this one is in scope here.
    type Real = f32;

    #[differentiable]
    pub fn weighted(x: &[f64], weight: Real) -> f64 {
        f64::from(Real::sqrt(weight)) * x[0] * x[1]
    }
}

mod by_glob {
    use super::super::units::*;
    use blockopt::differentiable;

    #[differentiable]
    pub fn product(x: &Pose) -> Real {
        x.iter().product()
    }
}

fn mean(row: &[f64]) -> f64 {
    row.iter().sum::<f64>() / row.len() as f64
}

/// It could be an objective, but its first parameter is data.
#[differentiable]
fn centred(row: &Params, link: impl Fn(Real) -> Real) -> Real {
    link(mean(row))
}

#[differentiable]
fn calls_a_helper(x: &[f64], row: &Params) -> f64 {
    centred(row, |m| (m * x[0]).sin() * x[1])
}

checks! {
    signature: waiting::objective(&[0.4, 1.1, 2.3]);
    body: in_the_body::objective(&[(0.5, 1.0), (1.5, 2.0)]);
    file: from_another_file::objective();
    scope: single::weighted::objective(2.0);
    glob: by_glob::product::objective();
    helper: calls_a_helper::objective(&vec![1.0, 2.0]);
}

#[test]
fn an_alias_costs_nothing() {
    assert_direct(waiting::objective(&[]).engine());
    assert_direct(by_glob::product::objective().engine());
    assert_eq!(from_another_file::objective().dimension(), Some(4));
}
