//! A run that cannot go on names the cause, and advises only what fits it.

use std::cell::Cell;

use blockopt::{Error, Objective, Solver, Stop, differentiable, minimize};

use crate::support::{both_methods, rosenbrock};

/// Rosenbrock's function, with its plain value and its gradient passed through hooks.
struct Spoilt<V>(V, fn(&mut [f64]));

impl<V: Fn(f64) -> f64> Objective for Spoilt<V> {
    fn value(&self, x: &[f64]) -> f64 {
        self.0(rosenbrock(x))
    }
    fn gradient(&self, x: &[f64], g: &mut [f64]) -> f64 {
        let value = rosenbrock::objective().gradient(x, g);
        self.1(g);
        value
    }
}

#[test]
fn derivative_code_of_another_function_is_an_error() {
    let spoilers: [fn(f64) -> f64; 3] = [|f| f + 1.0, |f| 0.5 * f, |_| f64::NAN];
    for solver in both_methods() {
        for spoil in spoilers {
            let error = solver.minimize(&Spoilt(spoil, |_| ()), &[-1.2, 1.0]).unwrap_err();
            assert!(matches!(error, Error::InconsistentValue { .. }), "{error}");
            assert!(error.to_string().contains("its derivative code gives 2.4"), "{error}");
        }
    }
}

#[test]
fn rounding_cancellation_and_randomness_are_no_such_error() {
    let calls = Cell::new(0.0);
    let single = |f: f64| f64::from(f as f32);
    let cancelled = |f: f64| f + 1e-20;
    let random = |f: f64| f + calls.replace(calls.get() + 1.0f64).cos();
    let spoilers: [&dyn Fn(f64) -> f64; 3] = [&single, &cancelled, &random];
    for solver in both_methods() {
        for (spoil, start) in spoilers.into_iter().zip([[-1.2, 1.0], [1.0, 1.0], [-1.2, 1.0]]) {
            assert!(solver.minimize(&Spoilt(spoil, |_| ()), &start).is_ok());
        }
    }
}

#[test]
fn a_wrong_gradient_is_told_by_differences() {
    let spoilers: [fn(&mut [f64]); 3] =
        [|g| g[0] += 0.5, |g| g[1] -= 3.0, |g| g.iter_mut().for_each(|g| *g = -*g)];
    // The paper's method stops where the gradient says so, and stalls only if that points uphill.
    for (solver, first) in both_methods().into_iter().zip([0, 2]) {
        for &spoil in &spoilers[first..] {
            let s = solver.minimize(&Spoilt(|f| f, spoil), &[-1.2, 1.0]).unwrap();
            let named =
                ["disagree with differences", "Inner iterations"].map(|w| s.message().contains(w));
            assert!(s.stop == Stop::Stalled && named == [true; 2], "{s}");
        }
    }
}

#[differentiable]
fn awkward(x: &[f64], which: u8) -> f64 {
    let bowl = (x[0] - 0.3).cosh() + (x[0] + x[1]).powi(2);
    match which {
        0 => bowl + 5.0 * (x[1] - 0.7).abs(),
        1 => bowl + 9.0 * x[1] + (x[1] - 0.7).powf(1.5),
        2 => {
            // The ends of a bisection carry no derivative.
            let (mut low, mut high) = (0.0_f64, 10.0);
            for _ in 0..60 {
                let middle = 0.5 * (low + high);
                if middle.powi(3) + middle > x[1] {
                    high = middle;
                } else {
                    low = middle;
                }
            }
            bowl + (low - 3.0).powi(2)
        }
        _ => bowl + (0.7 * x[1]).sin(),
    }
}

#[test]
fn each_cause_of_a_stall_has_its_own_advice() {
    let causes = ["kink", "not finite next to", "disagree with", "Loosen `gradient_tolerance`"];
    for (which, cause) in (0..).zip(causes) {
        let objective = awkward::objective(which);
        let s = match which {
            3 => Solver::new().gradient_tolerance(1e-300).minimize(&objective, &[1.0, 2.0]),
            _ => minimize(&objective, &[1.0, 2.0]),
        }
        .unwrap();
        let named: Vec<_> = causes.into_iter().filter(|c| s.message().contains(c)).collect();
        assert!(s.stop == Stop::Stalled && named == [cause], "{which}: {s}");
    }
}
