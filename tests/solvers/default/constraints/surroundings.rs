//! Limits, observers, checkpoints and standard errors, on a run with constraints.

use std::ops::ControlFlow::{Break, Continue};
use std::time::Duration;

use blockopt::{Constraints, Error, Iteration, Solver, Stop};

use super::support::*;
use crate::checkpoint::RARELY;
use crate::support::vacant;

const MINIMUM: f64 = 17.014_017_3;

#[test]
fn limits_end_the_run_and_a_tolerance_is_reported() {
    for limit in [0, 3] {
        let s = solve_hs71(Solver::new().max_iterations(limit));
        assert_eq!((s.stop, s.iterations, s.multipliers.len()), (Stop::MaxIterations, limit, 2));
        assert_eq!(s.violation, (squares(&s.x) - 40.0).abs().max(25.0 - product(&s.x, 1.0)));
    }
    assert_eq!(solve_hs71(Solver::new().max_time(Duration::ZERO)).stop, Stop::MaxTime);
    let s = solve_hs71(Solver::new().gradient_tolerance(1e-6));
    assert!(s.stop == Stop::GradientTolerance && s.gradient_norm() <= 1e-6, "{s}");
}

#[test]
fn bounds_may_be_given_by_name() {
    let s = solve_hs71(Solver::new().fix("x[1]").bound("x[0]", 1.25, 5.0));
    assert!(s.converged() && s.x[..2] == [1.25, 5.0] && s.violation < 1e-9, "{s}");
}

#[test]
fn an_observer_sees_each_iteration_and_can_stop_the_run() {
    let solver = Solver::new().bounds(&[1.0; 4], &[5.0; 4]).record(true);
    let observe = |last: usize| {
        let observer = |x: &[f64], step: &Iteration| {
            assert!((step.value - hs71(x)).abs() < 1e-12 && x.iter().all(|x| *x >= 1.0));
            assert!(step.to_string().contains(&format!("{:.2e}", step.violation)), "{step}");
            if step.number < last { Continue(()) } else { Break(()) }
        };
        let (objective, constraints) = (hs71::objective(), hs71_constraints());
        solver
            .minimize_subject_to_observed(&objective, &constraints, &HS71_START, observer)
            .unwrap()
    };
    let (stopped, whole) = (observe(2), observe(usize::MAX));
    assert_eq!((stopped.stop, stopped.iterations), (Stop::Interrupted, 2));
    assert_eq!(whole.x, solve_hs71(Solver::new()).x);
    assert!(whole.summary().contains(" barrier, 1 polish; 0 rejected"), "{}", whole.summary());
    let steps = whole.history.unwrap().iterations;
    assert!(steps.len() == whole.iterations && steps[0].violation > 1e-3);
    assert_eq!(steps[steps.len() - 1].violation, whole.violation);
}

#[test]
fn a_checkpoint_resumes_from_any_iteration() {
    let whole = solve_hs71(Solver::new());
    for after in 0..=whole.iterations {
        let solver = Solver::new().checkpoint(vacant("constrained"), RARELY);
        solve_hs71(solver.clone().max_iterations(after));
        let resumed = solve_hs71(solver);
        assert_minimum(&resumed, MINIMUM);
        assert!(resumed.iterations <= whole.iterations + 1, "after {after}: {resumed}");
        assert!((resumed.multipliers[0] - whole.multipliers[0]).abs() < 1e-9, "after {after}");
    }
}

#[test]
fn a_checkpoint_under_other_limits_or_none_is_only_a_start() {
    let solver = Solver::new().checkpoint(vacant("other-limits"), RARELY);
    let objective = squares::objective();
    assert!(solver.minimize(&objective, &[1.0; 2]).unwrap().converged());
    for limit in [1.0, 4.0, 2.0] {
        let above = Constraints::new().at_least(linear::vector(&[1.0; 2]), limit);
        let s = solver.minimize_subject_to(&objective, &above, &[1.0; 2]).unwrap();
        assert_minimum(&s, 0.5 * limit * limit);
    }
}

#[test]
fn standard_errors_are_refused_on_an_active_constraint() {
    let objective = powers::objective([0.5, 2.0], [1.0; 2], 2);
    let errors = |limit: f64| {
        let below = Constraints::new().at_most(linear::vector(&[1.0; 2]), limit);
        let s = Solver::new().minimize_subject_to(&objective, &below, &[0.0; 2]).unwrap();
        s.standard_errors(&objective)
    };
    assert_eq!(format!("{:.6?}", errors(3.0).unwrap()), "[1.000000, 0.500000]");
    let refusal = errors(1.0).unwrap_err();
    assert!(matches!(refusal, Error::Undetermined { .. }));
    assert!(refusal.to_string().contains("active: constraint 0"), "{refusal}");
}

#[test]
fn no_constraints_are_a_plain_minimization() {
    let objective = powers::objective([1.0; 2], [1.0; 2], 4);
    let s = Solver::new().minimize_subject_to(&objective, &Constraints::new(), &[0.0; 2]).unwrap();
    assert_eq!(s, blockopt::minimize(&objective, &[0.0; 2]).unwrap());
    assert!(s.violation == 0.0 && s.multipliers.is_empty());
}

#[cfg(feature = "serde")]
#[test]
fn json_keeps_the_new_fields_and_does_without_them() {
    let solution = solve_hs71(Solver::new().record(true));
    let mut fields = serde_json::to_value(&solution).unwrap();
    assert_eq!(serde_json::from_value::<blockopt::Solution>(fields.clone()).unwrap(), solution);

    // The first release stored none of these.
    for name in ["violation", "multipliers", "reason"] {
        assert!(fields.as_object_mut().unwrap().remove(name).is_some());
    }
    assert!(
        fields["history"]["iterations"][0].as_object_mut().unwrap().remove("violation").is_some()
    );
    let old: blockopt::Solution = serde_json::from_value(fields).unwrap();
    assert!(old.x == solution.x && old.multipliers.is_empty());
    assert_eq!(old.history.unwrap().iterations[0].violation, 0.0);
}
