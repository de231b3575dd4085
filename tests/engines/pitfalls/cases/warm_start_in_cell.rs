//! Data keeps the last root in a `Cell<f64>`, to start the next call's Newton iteration from it.
use blockopt::{Objective, differentiable};
use std::cell::Cell;

#[differentiable]
fn misfit(x: &[f64], last_root: &Cell<f64>) -> f64 {
    let mut v = last_root.get();
    for _ in 0..30 {
        v -= (v * v * v + v - x[0]) / (3.0 * v * v + 1.0);
    }
    last_root.set(v);
    (v - 3.0).powi(2)
}

pub fn check() {
    // v^3 + v = 10 at v = 2, where dv/dx = 1/13.
    let last_root = Cell::new(1.0);
    let objective = misfit::objective(&last_root);
    for _ in 0..2 {
        let mut g = [0.0];
        let f = objective.gradient(&[10.0], &mut g);
        assert!((f - 1.0).abs() < 1e-9 && (g[0] + 2.0 / 13.0).abs() < 1e-9, "f = {f}, g = {g:?}");
        let plain = misfit(&[10.0], &last_root);
        assert!((plain - 1.0).abs() < 1e-9, "the plain function gives {plain}");
    }
}
