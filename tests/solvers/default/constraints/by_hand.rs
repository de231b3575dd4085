//! Functions written by hand, with no second derivatives: large, misbehaving and absurd ones.

use std::cell::Cell;

use blockopt::{Constraints, Error, Jacobian, Objective, Solver, VectorFunction};

use super::support::{assert_minimum, squares};

/// Σ (x − 2)² + x^2.5, which panics outside [0, 3].
struct Fenced;

impl Objective for Fenced {
    fn value(&self, x: &[f64]) -> f64 {
        assert!(x.iter().all(|x| (0.0..=3.0).contains(x)));
        x.iter().map(|x| (x - 2.0).powi(2) + x.powf(2.5)).sum()
    }

    fn gradient(&self, x: &[f64], g: &mut [f64]) -> f64 {
        g.iter_mut().zip(x).for_each(|(g, x)| *g = 2.0 * (x - 2.0) + 2.5 * x.powf(1.5));
        self.value(x)
    }
}

/// x[i]² + x[i + 1]² for each i, as a `fault` then changes them.
struct Pairs<F>(F);

impl<F: Fn(&mut Vec<f64>, &mut Vec<[f64; 2]>)> VectorFunction for Pairs<F> {
    fn values(&self, x: &[f64], outputs: &mut Vec<f64>) {
        self.jacobian(x, outputs, &mut Jacobian::new());
    }

    fn jacobian(&self, x: &[f64], outputs: &mut Vec<f64>, jacobian: &mut Jacobian) {
        assert!(x.iter().all(|x| (0.0..=3.0).contains(x)), "{x:?}");
        *outputs = x.windows(2).map(|p| p[0] * p[0] + p[1] * p[1]).collect();
        let mut slopes = x.windows(2).map(|p| [2.0 * p[0], 2.0 * p[1]]).collect();
        (self.0)(outputs, &mut slopes);
        jacobian.clear(x.len());
        slopes.iter().enumerate().for_each(|(i, row)| jacobian.push_row((i..).zip(*row)));
    }
}

fn pairs(fault: impl Fn(&mut Vec<f64>, &mut Vec<[f64; 2]>)) -> impl VectorFunction {
    Pairs(fault)
}

fn within(n: usize) -> Solver {
    Solver::new().bounds(&vec![0.0; n], &vec![3.0; n])
}

#[test]
fn differences_stay_inside_the_bounds_and_find_the_sparsity() {
    for n in [2, 3_000] {
        let constraints = Constraints::new().at_most(pairs(|_, _| ()), 0.5);
        let s = within(n).minimize_subject_to(&Fenced, &constraints, &vec![0.0; n]).unwrap();
        assert_minimum(&s, Fenced.value(&vec![0.5; n]));
        assert!(s.evaluations.gradient < 1_000, "{s}");
    }
}

fn refusal(constraints: Constraints<'_>) -> String {
    let error = within(3).minimize_subject_to(&Fenced, &constraints, &[1.0; 3]).unwrap_err();
    assert!(matches!(error, Error::InvalidConstraint { index: 1, .. }), "{error:?}");
    error.to_string()
}

#[test]
fn bad_limits_and_bad_functions_are_errors_that_name_the_constraint() {
    let (first, sound) =
        (|| Constraints::new().at_most(squares::vector(), 9.0), || pairs(|_, _| ()));
    let calls = Cell::new(0);
    let shrinks =
        pairs(|outputs, _| outputs.truncate(2 - usize::from(calls.replace(calls.get() + 1) > 5)));
    for (constraints, expected) in [
        (first().equal(sound(), f64::NAN), "constraint 1 has a limit of NaN"),
        (first().at_least(sound(), f64::INFINITY), "constraint 1 leaves no value: its lower"),
        (first().between(sound(), &[0.0, 2.0], &[1.0; 2]), "no value for output 1: its lower"),
        (first().between(sound(), &[0.0], &[1.0; 2]), "has 1 lower and 2 upper limits"),
        (first().between(sound(), &[0.0; 3], &[1.0; 3]), "has 2 outputs, but limits for 3"),
        (first().equal(pairs(|c, _| c[1] = f64::NAN), 1.0), "output 1 is NaN at the start"),
        (first().equal(pairs(|_, j| j[0][1] = f64::NAN), 1.0), "by x[1] of output 0 is NaN"),
        (first().equal(pairs(|_, j| j.truncate(1)), 1.0), "the Jacobian is 1 × 3"),
        (first().equal(shrinks, 1.0), "had 2 outputs at the start, and now has 1"),
    ] {
        let message = refusal(constraints);
        assert!(message.contains(expected), "{message}");
    }
    assert!(Solver::paper().minimize_subject_to(&Fenced, &first(), &[1.0; 3]).is_err());
}

#[test]
fn no_numbers_make_a_run_panic_or_leave_its_bounds() {
    const ODD: [f64; 10] =
        [f64::NAN, f64::INFINITY, f64::MIN, 1e300, 1e150, -1e30, 1e-150, 5e-324, 0.0, -1.0];
    for seed in 0..300_u64 {
        let state = Cell::new(seed);
        let draw = || {
            state.set(state.get().wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1));
            (state.get() >> 33) as usize
        };
        let (n, rarity) = ([2, 5, 30][draw() % 3], [3, 30, 300][draw() % 3]);
        let spoiled = pairs(|outputs, slopes| {
            let numbers = outputs.iter_mut().chain(slopes.as_flattened_mut());
            numbers.filter(|_| draw() % rarity == 0).for_each(|v| *v *= ODD[draw() % ODD.len()]);
        });
        let limit = ODD[2 + draw() % 8].abs().min([0.5, f64::MAX][draw() % 2]);
        let constraints = Constraints::new().at_most(&spoiled, limit).at_least(&spoiled, 0.1);
        let solver = within(n).max_iterations(60);
        if let Ok(s) = solver.minimize_subject_to(&Fenced, &constraints, &vec![1.0; n]) {
            assert!(s.value.is_finite() && s.multipliers.len() == 2 * (n - 1), "seed {seed}: {s}");
        }
    }
}
