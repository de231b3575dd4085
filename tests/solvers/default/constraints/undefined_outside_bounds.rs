//! Neither f nor a constraint is evaluated outside the bounds, wherever the start is. Three pumps
//! share a flow at costs a·x + x^2.5; at the price 3.5 they take 1, 0.25 and nothing.
use blockopt::{Constraints, Solver, differentiable};

#[differentiable]
fn cost(x: &[f64], a: &[f64]) -> f64 {
    let mut total = 0.0;
    for i in 0..3 {
        assert!(x[i] >= 0.0 && x[i] <= 2.0, "f is evaluated outside the bounds");
        total += a[i] * x[i] + x[i].powf(2.5);
    }
    total
}

#[differentiable]
fn flow(x: &[f64]) -> f64 {
    let mut total = 0.0;
    for i in 0..3 {
        assert!(x[i] >= 0.0 && x[i] <= 2.0, "the constraint is evaluated outside the bounds");
        total += x[i];
    }
    total
}

#[test]
fn check() {
    let objective = cost::objective(&[1.0, 3.1875, 40.0]);
    let demand = Constraints::new().equal(flow::vector(), 1.25);
    for start in [[0.4; 3], [0.0; 3], [2.0; 3], [-1.0, 5.0, 1.0], [0.0, 0.0, 1.25]] {
        let solver = Solver::new().bounds(&[0.0; 3], &[2.0; 3]);
        let s = solver.minimize_subject_to(&objective, &demand, &start).unwrap();
        let near = s.x.iter().zip([1.0, 0.25, 0.0]).all(|(&x, w)| x >= 0.0 && (x - w).abs() < 1e-6);
        assert!(s.converged() && near, "from {start:?}: {:?} at {:?}", s.stop, s.x);
        assert!((s.multipliers[0] - 3.5).abs() < 1e-5, "from {start:?}: {:?}", s.multipliers);
    }
}
