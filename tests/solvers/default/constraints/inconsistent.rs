//! Constraints that nothing satisfies end in `Stop::Infeasible`, with the true violation: two
//! parallel planes, a plane that misses the bounds, and two discs that do not meet.
use blockopt::{Constraints, Solver, Stop, differentiable};

#[differentiable]
fn squared_distance(x: &[f64], centre: [f64; 2]) -> f64 {
    (x[0] - centre[0]).powi(2) + (x[1] - centre[1]).powi(2)
}

#[differentiable]
fn total(x: &[f64]) -> f64 {
    x[0] + x[1]
}

#[test]
fn check() {
    let objective = squared_distance::objective([0.2, 0.7]);
    let planes = Constraints::new().equal(total::vector(), 1.0).equal(total::vector(), 2.0);
    let too_much = Constraints::new().at_least(total::vector(), 11.0);
    let discs = Constraints::new()
        .at_most(squared_distance::vector([-2.0, 0.0]), 1.0)
        .at_most(squared_distance::vector([2.0, 0.0]), 1.0);
    let violations = |x: &[f64]| {
        let apart = squared_distance(x, [-2.0, 0.0]).max(squared_distance(x, [2.0, 0.0]));
        [(total(x) - 1.5).abs() + 0.5, 11.0 - total(x), apart - 1.0]
    };
    for (k, constraints) in [&planes, &too_much, &discs].into_iter().enumerate() {
        for start in [[0.2, 0.7], [-4.0, 3.0]] {
            let solver = Solver::new().bounds(&[-5.0; 2], &[5.0; 2]);
            let s = solver.minimize_subject_to(&objective, constraints, &start).unwrap();
            let infeasible = s.stop == Stop::Infeasible;
            assert!(infeasible && !s.converged(), "set {k} from {start:?}: {:?}", s.stop);
            assert!(s.x.iter().all(|x| x.abs() <= 5.0), "set {k}: x = {:?}", s.x);
            let want = violations(&s.x)[k];
            assert!((s.violation - want).abs() < 1e-9, "set {k}: {}, not {want}", s.violation);
        }
    }
}
