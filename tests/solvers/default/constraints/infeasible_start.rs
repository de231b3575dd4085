//! Starts that break the constraints: far from the overlap of two discs, whose lowest point is
//! (0, -1), and so deep inside a forbidden disc that no step within the bounds mends its tangent.
use blockopt::{Constraints, Solver, differentiable};

#[differentiable]
fn height(x: &[f64]) -> f64 {
    x[1]
}

#[differentiable]
fn squared_distance(x: &[f64], centre: [f64; 2]) -> f64 {
    (x[0] - centre[0]).powi(2) + (x[1] - centre[1]).powi(2)
}

#[test]
fn check() {
    let overlap = Constraints::new()
        .at_most(squared_distance::vector([1.0, 0.0]), 2.0)
        .at_most(squared_distance::vector([-1.0, 0.0]), 2.0);
    for start in [[0.0, -3.0], [100.0, -50.0], [-7.0, 1e4], [5.0, 0.0]] {
        let s = Solver::new().minimize_subject_to(&height::objective(), &overlap, &start).unwrap();
        assert!(s.converged() && s.violation < 1e-7, "from {start:?}: {:?}", s.stop);
        assert!(s.x[0].hypot(s.x[1] + 1.0) < 1e-6, "from {start:?}: x = {:?}", s.x);
    }

    let outside = Constraints::new().at_least(squared_distance::vector([0.0, 0.0]), 4.0);
    let s = Solver::new()
        .bounds(&[0.0, 0.0], &[3.0, 3.0])
        .minimize_subject_to(&squared_distance::objective([0.3, 0.4]), &outside, &[0.1, 0.05])
        .unwrap();
    assert!(s.converged(), "{:?}", s.stop);
    assert!((s.x[0] - 1.2).hypot(s.x[1] - 1.6) < 1e-6, "x = {:?}", s.x);
}
