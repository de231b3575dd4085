//! A start of all zeros, where the gradient of a constraint on the length vanishes. The lowest
//! point of c·x on the sphere of radius 2, or in its ball, is -2c/|c|.
use blockopt::{Constraints, Solver, differentiable};

#[differentiable]
fn slope(x: &[f64], c: &[f64]) -> f64 {
    x.iter().zip(c).map(|(x, c)| x * c).sum()
}

#[differentiable]
fn squared_length(x: &[f64]) -> f64 {
    x.iter().map(|x| x * x).sum()
}

#[test]
fn check() {
    let c = [2.0, -3.0, 6.0];
    let sphere = Constraints::new().equal(squared_length::vector(), 4.0);
    let ball = Constraints::new().at_most(squared_length::vector(), 4.0);
    for (name, set) in [("sphere", &sphere), ("ball", &ball)] {
        let s = Solver::new().minimize_subject_to(&slope::objective(&c), set, &[0.0; 3]).unwrap();
        assert!(s.converged(), "{name}: {:?}", s.stop);
        assert!((0..3).all(|i| (s.x[i] + 2.0 * c[i] / 7.0).abs() < 1e-6), "{name}: {:?}", s.x);
        // The lowest value is -7 sqrt(limit).
        assert!((s.multipliers[0] + 1.75).abs() < 1e-5, "{name}: {:?}", s.multipliers);
    }
}
