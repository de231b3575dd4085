//! Callbacks with `&mut` data, as nlopt asks for them, and scratch space.

use super::{X, assert_direct};
use crate::support::check;
use blockopt::{Objective, differentiable};

#[differentiable]
fn uptake(x: &[f64], _gradient: Option<&mut [f64]>, rates: &mut Vec<(f64, f64)>) -> f64 {
    rates.iter().map(|(s, v)| (x[0] * s / (x[2] + s) - v).powi(2)).sum()
}

#[differentiable]
fn wells(x: &[f64], mut slope: Option<&mut [f64]>, _: &mut ()) -> f64 {
    let mut total = 0.0;
    for i in 0..x.len() {
        let gap = x[i] * x[i] - 1.0;
        total += gap * gap;
        if let Some(g) = slope.as_deref_mut() {
            g[i] = 4.0 * x[i] * gap;
        }
    }
    total
}

#[differentiable]
fn without_slope(x: &[f64]) -> f64 {
    wells(x, None, &mut ()) + x[0] * x[1]
}

#[differentiable]
fn with_slope(x: &[f64]) -> f64 {
    let mut slope = vec![0.0; x.len()];
    wells(x, Some(&mut slope), &mut ()) * slope[1]
}

struct Tally {
    calls: usize,
    centre: f64,
}

#[differentiable]
fn counted(x: &[f64], gradient: Option<&mut [f64]>, tally: &mut Tally) -> f64 {
    tally.calls += 1;
    if let Some(gradient) = gradient {
        gradient[0] = 3.0 * (x[0] - tally.centre).powi(2);
    }
    (x[0] - tally.centre).powi(3)
}

impl Tally {
    #[differentiable]
    fn cost(&mut self, x: &[f64]) -> f64 {
        self.calls += 1;
        (x[0] * x[1] - self.centre).powi(2)
    }
}

#[differentiable]
fn buffered(x: &[f64], squares: &mut [f64]) -> f64 {
    for (square, v) in squares.iter_mut().zip(x) {
        *square = v * v;
    }
    squares[0] * squares[1] + squares[2].ln()
}

#[differentiable]
fn temporaries(x: &[f64]) -> f64 {
    buffered(x, &mut vec![0.0; x.len()]) * buffered(&x[1..], &mut [0.0; 3])
}

#[differentiable]
struct Workspace {
    residuals: Vec<f64>,
}

impl Workspace {
    #[differentiable]
    fn misfit(&mut self, x: &[f64]) -> f64 {
        self.residuals.clear();
        for pair in x.windows(2) {
            self.residuals.push(pair[1] - pair[0] * pair[0]);
        }
        self.residuals.iter().map(|r| r * r).sum()
    }
}

checks! {
    data_that_is_read: uptake::objective(None, &mut vec![(0.5, 0.9), (2.0, 2.1)]);
    no_gradient: wells::objective(None, &mut ());
    helper_without_gradient: without_slope::objective();
    helper_with_gradient: with_slope::objective();
    temporary_buffers: temporaries::objective();
}

#[test]
fn data_that_is_only_read_costs_nothing() {
    fn shared(objective: impl Objective + Send + Sync) -> impl Objective {
        objective
    }
    assert_direct(uptake::objective(None, &mut Vec::new()).engine());
    assert_eq!(shared(uptake::objective(None, &mut Vec::new())).value(&X), 0.0);
}

#[test]
fn changes_to_the_data_are_kept() {
    let (mut tally, mut slope) = (Tally { calls: 0, centre: 0.2 }, [0.0]);
    check(&counted::objective(None, &mut tally), &X);
    check(&tally.cost_objective(), &X);
    tally.calls = 0;
    counted::objective(Some(&mut slope), &mut tally).gradient(&[1.2], &mut [0.0]);
    assert_eq!((tally.calls, slope), (1, [3.0]));
}

#[test]
fn scratch_space_holds_plain_numbers_afterwards() {
    let (mut squares, mut space) = ([0.0; 3], Workspace { residuals: Vec::new() });
    check(&buffered::objective(&mut squares), &X);
    check(&space.misfit_objective(), &X);
    buffered::objective(&mut squares).gradient(&[1.0, 2.0, 3.0], &mut [0.0; 3]);
    space.misfit_objective().gradient(&[2.0, 1.0], &mut [0.0; 2]);
    assert_eq!((squares, space.residuals), ([1.0, 4.0, 9.0], vec![-3.0]));
}
