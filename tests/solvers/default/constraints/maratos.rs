//! The Maratos effect: on the unit circle a full Newton step towards (1, 0) raises both f and the
//! violation. A solver that refuses such steps crawls, the more so the larger the weight.
use blockopt::{Constraints, Solver, differentiable};

#[differentiable]
fn squared_length(x: &[f64]) -> f64 {
    x[0] * x[0] + x[1] * x[1]
}

#[differentiable]
fn tilted(x: &[f64], weight: f64) -> f64 {
    weight * (squared_length(x) - 1.0) - x[0]
}

#[test]
fn check() {
    let circle = Constraints::new().equal(squared_length::vector(), 1.0);
    for weight in [2.0, 100.0] {
        for angle in [0.01_f64, 0.2, 0.9] {
            let start = [angle.cos(), angle.sin()];
            let solver = Solver::new().max_iterations(50);
            let s =
                solver.minimize_subject_to(&tilted::objective(weight), &circle, &start).unwrap();
            let run = format!("weight {weight}, angle {angle}");
            assert!(s.converged(), "{run}: {:?}", s.stop);
            assert!((s.x[0] - 1.0).hypot(s.x[1]) < 1e-6, "{run}: x = {:?}", s.x);
            assert!((s.multipliers[0] - weight + 0.5).abs() < 1e-4, "{run}: {:?}", s.multipliers);
        }
    }
}
