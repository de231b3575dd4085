use std::cell::{Cell, RefCell};
use std::time::Duration;

use blockopt::{Objective, Solver, Stop};

use crate::objectives::{Rosenbrock, Separable, variants};

/// Rosenbrock, with the values that each of its three methods returned.
#[derive(Default)]
struct Logged(RefCell<[Vec<f64>; 3]>);

impl Logged {
    fn log(&self, method: usize, value: f64) -> f64 {
        self.0.borrow_mut()[method].push(value);
        value
    }
}

impl Objective for Logged {
    fn value(&self, x: &[f64]) -> f64 {
        self.log(0, Rosenbrock.value(x))
    }
    fn gradient(&self, x: &[f64], g: &mut [f64]) -> f64 {
        self.log(1, Rosenbrock.gradient(x, g))
    }
    fn gad(&self, x: &[f64], s: &[f64], g: &mut [f64], y: &mut [f64]) -> f64 {
        assert_eq!((s.as_ptr().addr() % 64, y.as_ptr().addr() % 64), (0, 0), "unaligned block");
        self.log(2, Rosenbrock.gad(x, s, g, y))
    }
}

#[test]
fn a_run_cut_short_returns_its_best_point_and_true_counts() {
    for limit in 0..12 {
        let logged = Logged::default();
        let s = Solver::paper().max_iterations(limit).minimize(&logged, &[-1.2, 1.0]).unwrap();
        assert_eq!((s.stop, s.iterations, s.converged()), (Stop::MaxIterations, limit, false));
        let log = logged.0.take();
        let calls = [s.evaluations.value, s.evaluations.gradient, s.evaluations.gad];
        assert_eq!(log.each_ref().map(Vec::len), calls);
        assert_eq!(s.value, log.concat().into_iter().fold(f64::INFINITY, f64::min));
        let mut g = [0.0; 2];
        assert_eq!((Rosenbrock.gradient(&s.x, &mut g), &g[..]), (s.value, &s.gradient[..]));
    }
}

#[test]
fn the_summary_gives_the_value_the_threshold_and_a_remedy() {
    let s = Solver::paper().max_time(Duration::ZERO).minimize(&Rosenbrock, &[-1.2, 1.0]).unwrap();
    assert_eq!(s.stop, Stop::MaxTime);
    assert_eq!(
        s.to_string(),
        "not converged after 0 iterations: reached the time limit of 0ns. The gradient norm is \
         2.3e2, above the tolerance 1.0e-5. Raise `max_time`, or start again from this point.\n  \
         value  24.20000000\n  x      [-1.20000, 1.00000]\n  calls  0 value, 0 gradient, 2 gad"
    );
    let long = Solver::paper().minimize(&Rosenbrock, &[1.0; 11]).unwrap();
    assert!(long.to_string().contains("1.00000, and 3 more]"));
    assert_eq!(format!("{long:#}").matches("1.00000").count(), 11);
}

#[test]
fn a_fall_without_limit_is_unbounded() {
    let dome = Separable(|_, x| [-x * x, -2.0 * x, -2.0]);
    let s = Solver::paper().max_radius(f64::INFINITY).minimize(&dome, &[1.0, 0.0]).unwrap();
    assert!(s.stop == Stop::Unbounded && s.value.is_finite(), "{s}");
}

#[test]
fn a_wrong_gradient_stalls_at_the_start() {
    let uphill = Separable(|_, x| [(x - 1.0).powi(2), 2.0 * (1.0 - x), 2.0]);
    for start in [0.0, 3.0] {
        let s = Solver::paper().minimize(&uphill, &[start]).unwrap();
        assert_eq!((s.stop, s.value), (Stop::Stalled, uphill.value(&[start])), "{s}");
    }
}

#[test]
fn an_unreachable_tolerance_stalls_at_the_minimum() {
    let bowl = Separable(|i, x| [x.exp() - (i + 3) as f64 * x, x.exp() - (i + 3) as f64, x.exp()]);
    let s = Solver::paper().gradient_tolerance(0.0).minimize(&bowl, &[0.0; 12]).unwrap();
    assert!(s.stop == Stop::Stalled && s.iterations < 300 && s.gradient_norm() < 1e-6, "{s}");
}

#[test]
fn wild_numbers_cause_no_panic_and_no_false_convergence() {
    let wild = [f64::NAN, f64::INFINITY, f64::NEG_INFINITY, f64::MAX, -1e300, 1e160, 5e-324, 0.0];
    let state = Cell::new(1u64);
    let spoil = |honest: f64| {
        state.set(state.get().wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407));
        wild.get((state.get() >> 33) as usize % 400).copied().unwrap_or(honest)
    };
    let objective = Separable(|_, x| [x.cosh(), x.sinh(), x.cosh()].map(spoil));
    let mut finished = 0;
    for solver in variants() {
        for n in [1, 2, 3, 5, 9] {
            if let Ok(s) = solver.clone().max_iterations(40).minimize(&objective, &vec![3.0; n]) {
                assert!(
                    s.value.is_finite() && s.x.iter().chain(&s.gradient).all(|v| v.is_finite())
                );
                assert!(!s.converged() || s.gradient_norm() <= 1e-5, "{s}");
                finished += 1;
            }
        }
    }
    assert!(finished > 60, "only {finished} runs had a finite start");
}
