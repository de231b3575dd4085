use blockopt::{Error, Objective, Solver};

use crate::objectives::{Rosenbrock, Separable};

/// An objective that must be refused before it is called.
struct Untouchable(Option<usize>);

impl Objective for Untouchable {
    fn value(&self, _: &[f64]) -> f64 {
        panic!("evaluated")
    }
    fn gradient(&self, _: &[f64], _: &mut [f64]) -> f64 {
        panic!("evaluated")
    }
    fn dimension(&self) -> Option<usize> {
        self.0
    }
}

fn refusal(objective: &dyn Objective, start: &[f64]) -> String {
    Solver::paper().minimize(objective, start).unwrap_err().to_string()
}

#[test]
fn a_bad_start_is_named() {
    assert!(refusal(&Untouchable(None), &[]).starts_with("the start is empty"));
    assert!(refusal(&Untouchable(None), &[1.0, f64::NAN]).starts_with("start[1] is NaN"));
    assert_eq!(
        refusal(&Untouchable(Some(3)), &[1.0]),
        "the start has length 1, but the objective takes 3"
    );
    let root = Separable(|_, x| [x.sqrt(), 0.5 / x.sqrt(), -0.25 / x.powf(1.5)]);
    assert!(refusal(&root, &[1.0, -1.0]).starts_with("the objective is NaN at the start"));
    assert!(refusal(&root, &[1.0, 0.0]).starts_with("gradient[1] is inf at the start"));
}

#[test]
fn a_senseless_option_is_named() {
    let paper = Solver::paper;
    for (solver, name) in [
        (paper().lanes(0), "lanes"),
        (paper().lanes(257), "lanes"),
        (paper().gradient_tolerance(-1.0), "gradient_tolerance"),
        (paper().gradient_tolerance(f64::NAN), "gradient_tolerance"),
        (paper().max_radius(0.0), "max_radius"),
        (paper().max_radius(f64::NAN), "max_radius"),
        (paper().pseudo_inverse_cutoff(1.0), "pseudo_inverse_cutoff"),
        (paper().pseudo_inverse_cutoff(-1e-3), "pseudo_inverse_cutoff"),
    ] {
        let error = solver.minimize(&Rosenbrock, &[0.0, 0.0]).unwrap_err();
        assert!(matches!(error, Error::InvalidOption { option, .. } if option == name));
        assert!(error.to_string().starts_with(&format!("`{name}` must be")), "{error}");
    }
}

#[test]
fn a_matrix_that_would_not_fit_is_refused() {
    let message = refusal(&Untouchable(None), &vec![0.0; 1 << 23]);
    assert!(message.starts_with("a dense 8388608 × 8388608 matrix needs 524288.0 GiB"));
}

#[test]
fn errors_cross_threads() {
    let boxed: Box<dyn std::error::Error + Send + Sync + 'static> = Error::EmptyStart.into();
    assert!(boxed.to_string().contains("empty"));
}
