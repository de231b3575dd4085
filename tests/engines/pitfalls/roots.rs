//! Inner iterations have the derivatives of the steps that ran. `find_root` has those of the root.

use crate::support::{check, check_exact};
use blockopt::{Objective, RootError, differentiable, find_root, minimize};
use std::cell::Cell;

#[test]
fn a_bisection_by_hand_is_flat_and_find_root_is_not() {
    #[differentiable]
    fn by_hand(x: &[f64]) -> f64 {
        let (mut low, mut high) = (0.0_f64, 10.0);
        for _ in 0..60 {
            let middle = 0.5 * (low + high);
            if middle.powi(3) + middle > x[0] { high = middle } else { low = middle }
        }
        low
    }
    #[differentiable]
    fn implicit(x: &[f64]) -> f64 {
        find_root(|v| v.powi(3) + v - x[0], 0.0, 10.0).unwrap()
    }
    check_exact(&by_hand::objective(), &[7.0], &[0.0], &[0.0]);
    // v = 2, where v′ = 1 / (3v² + 1) and v″ = −6v v′³.
    check_exact(&implicit::objective(), &[10.0], &[1.0 / 13.0], &[-12.0 / 13f64.powi(3)]);
    // The root is an end.
    check_exact(&implicit::objective(), &[0.0], &[1.0], &[0.0]);
    assert!((by_hand(&[7.0]) - implicit(&[7.0])).abs() < 1e-15);
}

#[differentiable]
fn anomaly(eccentricity: f64, mean: f64) -> Result<f64, RootError> {
    let kepler = |e: f64| e - eccentricity * e.sin() - mean;
    find_root(kepler, mean - 1.0, mean + 1.0)
}

#[test]
fn a_first_guess_that_is_the_root_keeps_its_derivatives() {
    #[differentiable]
    fn misfit(x: &[f64], seen: f64) -> Result<f64, RootError> {
        let on_data = find_root(|t| t * t - seen, 0.0, 2.0)?;
        Ok((anomaly(x[0], x[1])? - on_data).powi(2) + anomaly(0.3, seen)? * x[0])
    }
    for x in [[0.0, 1.0], [0.6, 0.0], [0.9, 2.5]] {
        check(&misfit::objective(1.3), &x);
    }
}

#[test]
fn roots_may_nest_and_be_minimized_over() {
    #[differentiable]
    fn f(x: &[f64]) -> f64 {
        let outer = find_root(|u| anomaly(x[0], u).unwrap() - x[1], -9.0, 9.0).unwrap();
        (outer - 1.0).powi(2) + (x[0] - 0.5).powi(2)
    }
    check(&f::objective(), &[0.2, 0.7]);
    let solution = minimize(&f::objective(), &[0.2, 0.7]).unwrap();
    assert!(solution.converged() && (solution.x[1] - 0.5 * solution.x[1].sin() - 1.0).abs() < 1e-7);
}

#[test]
fn the_search_is_quick_and_reaches_the_last_digit() {
    type Case = (fn(f64) -> f64, [f64; 2], f64, usize);
    let cases: [Case; 6] = [
        (|t| t * t - 2.0, [0.0, 2.0], std::f64::consts::SQRT_2, 12),
        (|t| t.ln() - 1.0, [9.0, 0.0], std::f64::consts::E, 15),
        (|t| t - 1e-200, [-1.0, 1.0], 1e-200, 12),
        (|t| t.sin(), [-1.0, 2.0], 0.0, 20),
        (|t| (t - 1.0).cbrt(), [0.0, 2.5], 1.0, 90),
        (|t| t.atan() - 1.0, [-f64::MAX, f64::MAX], 1f64.tan(), 1_100),
    ];
    for (function, [low, high], root, most_calls) in cases {
        let calls = Cell::new(0);
        let counted = |t| {
            calls.set(calls.get() + 1);
            function(t)
        };
        let found = find_root(counted, low, high).unwrap();
        assert!((found - root).abs() <= 1e-15 * root + 1e-300, "{found:e} is not {root:e}");
        assert!(calls.get() <= most_calls, "{} calls for {root}", calls.get());
    }
}

#[test]
fn a_search_without_a_root_says_why() {
    let message = |function: fn(f64) -> f64, low, high| {
        find_root(function, low, high).unwrap_err().to_string()
    };
    assert!(message(|t| t * t + 1.0, 0.0, 2.0).contains("is 1 at 0 and 5 at 2"));
    assert!(message(|t| t, f64::NEG_INFINITY, 1.0).contains("finite ends"));
    assert!(message(|t| t * (t * t - 1.0).sqrt(), -2.0, 3.0).contains("NaN at 0.5"));
    assert!(message(f64::tan, 1.0, 2.0).contains("a pole or a jump at 1.57"));
    assert!(message(|t| t.floor() - 0.5, 0.0, 3.0).contains("a pole or a jump"));

    #[differentiable]
    fn f(x: &[f64]) -> Result<f64, RootError> {
        find_root(|t| t * t - x[0], 0.0, 1.0)
    }
    assert!(f::objective().gradient(&[4.0], &mut [0.0]).is_nan());
    assert!(minimize(&f::objective(), &[4.0]).unwrap_err().to_string().contains("signs differ"));
}
