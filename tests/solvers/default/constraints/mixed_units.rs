//! The closed can of least surface for its volume, from a micrometre to a kilometre across and at
//! several prices. The limit runs from 6e-18 to 6e9, and the height is always the diameter.
use blockopt::{Constraints, Solver, differentiable};
use std::f64::consts::PI;

#[differentiable]
fn cost(x: &[f64], price: f64) -> f64 {
    price * 2.0 * PI * x[0] * (x[0] + x[1])
}

#[differentiable]
fn volume(x: &[f64]) -> f64 {
    PI * x[0] * x[0] * x[1]
}

#[test]
fn check() {
    for (radius, price) in [(1.0, 1.0), (1e-6, 1.0), (1e3, 1.0), (1.0, 1e-10), (1e-2, 1e12)] {
        let best = [radius, 2.0 * radius];
        let holds = Constraints::new().at_least(volume::vector(), volume(&best));
        let s = Solver::new()
            .bounds(&[0.05 * radius; 2], &[f64::INFINITY; 2])
            .minimize_subject_to(&cost::objective(price), &holds, &[1.6 * radius, 0.5 * radius])
            .unwrap();
        let units = format!("radius {radius:e}, price {price:e}");
        assert!(s.converged(), "{units}: {:?}", s.stop);
        assert!((0..2).all(|i| (s.x[i] / best[i] - 1.0).abs() < 1e-5), "{units}: x = {:?}", s.x);
        let rate = 2.0 * price / radius;
        assert!((s.multipliers[0] / rate - 1.0).abs() < 1e-4, "{units}: {:?}", s.multipliers);
    }
}
