//! Starts that meet the first-order conditions and are no minima: the maximum and a saddle of a
//! quadratic on the unit sphere, and the middle of a segment along which f is concave.
use blockopt::{Constraints, Solver, differentiable};

#[differentiable]
fn quadratic(x: &[f64], weights: &[f64]) -> f64 {
    x.iter().zip(weights).map(|(x, w)| w * x * x).sum()
}

#[differentiable]
fn total(x: &[f64]) -> f64 {
    x.iter().sum()
}

#[test]
fn check() {
    // f is convex here, so only the curvature of the sphere shows the way down.
    let objective = quadratic::objective(&[5.0, 3.0, 2.0]);
    let sphere = Constraints::new().equal(quadratic::vector(&[1.0; 3]), 1.0);
    for start in [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0]] {
        let s = Solver::new().minimize_subject_to(&objective, &sphere, &start).unwrap();
        assert!(s.converged(), "from {start:?}: {:?}", s.stop);
        assert!((s.value - 2.0).abs() < 1e-6, "from {start:?}: f = {} at {:?}", s.value, s.x);
    }

    let segment = Constraints::new().equal(total::vector(), 1.0);
    let s = Solver::new()
        .bounds(&[0.0; 2], &[3.0; 2])
        .minimize_subject_to(&quadratic::objective(&[-1.0; 2]), &segment, &[0.5; 2])
        .unwrap();
    assert!(s.converged() && (s.value + 1.0).abs() < 1e-6, "{:?} at {:?}", s.stop, s.x);
}
