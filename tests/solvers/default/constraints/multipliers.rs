//! Multipliers come one for each output, in the order added, as rates of the optimal value with the
//! limits. f = |x|²/2 and each output holds one variable, so the rates can be read off by hand.
use blockopt::{Constraints, Solver, differentiable};

#[differentiable]
fn energy(x: &[f64]) -> f64 {
    x.iter().map(|x| 0.5 * x * x).sum()
}

#[differentiable]
fn first(x: &[f64]) -> f64 {
    x[0]
}

#[differentiable]
fn pair(x: &[f64], at: usize) -> [f64; 2] {
    [x[at], -2.0 * x[at + 1]]
}

#[differentiable]
fn rest(x: &[f64]) -> Vec<f64> {
    x[5..].iter().map(|x| x.exp()).collect()
}

#[test]
fn check() {
    let constraints = Constraints::new()
        .at_most(first::vector(), -3.0)
        .equal(pair::vector(1), -2.0)
        .between(rest::vector(), &[2.0, 0.1, 0.5], &[5.0, 0.25, 4.0])
        .at_least(pair::vector(3), 6.0)
        .at_least(first::vector(), -10.0);
    let s =
        Solver::new().minimize_subject_to(&energy::objective(), &constraints, &[0.5; 8]).unwrap();
    assert!(s.converged() && s.violation < 1e-7, "{:?}", s.stop);

    let (two, quarter) = (2_f64.ln(), 0.25_f64.ln());
    let x = [-3.0, -2.0, 1.0, 6.0, -3.0, two, quarter, 0.0];
    assert!(s.x.iter().zip(x).all(|(a, b)| (a - b).abs() < 1e-6), "x = {:?}", s.x);
    assert!((s.value - energy(&x)).abs() < 1e-6, "f = {}", s.value);
    let rates = [-3.0, -2.0, -0.5, two / 2.0, quarter / 0.25, 0.0, 6.0, 1.5, 0.0];
    assert_eq!(s.multipliers.len(), rates.len());
    for (got, want) in s.multipliers.iter().zip(rates) {
        assert!((got - want).abs() < 1e-5, "{:?}, expected {rates:?}", s.multipliers);
    }
}
