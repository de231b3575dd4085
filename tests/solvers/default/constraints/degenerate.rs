//! Constraints that break the usual assumptions, and stationary points that are no minima.

use blockopt::{Constraints, Objective, Solution, Solver, Stop, differentiable};

use super::support::{assert_minimum, linear, powers, product, squares};

const STARTS: [[f64; 2]; 3] = [[1.0, 1.0], [0.0, 0.0], [0.3, 2.0]];

fn solve(f: &dyn Objective, constraints: &Constraints<'_>, lower: f64, x: &[f64]) -> Solution {
    let solver = Solver::new().bounds(&vec![lower; x.len()], &vec![f64::INFINITY; x.len()]);
    solver.minimize_subject_to(f, constraints, x).unwrap()
}

#[test]
fn complementarity_leaves_no_interior() {
    let distance = powers::objective([1.0; 2], [1.0; 2], 2);
    for start in STARTS {
        let s = solve(&distance, &Constraints::new().equal(product::vector(1.0), 0.0), 0.0, &start);
        assert_minimum(&s, 1.0);
        assert!(s.x.contains(&0.0), "{s}");
    }
}

#[test]
fn two_inequalities_can_make_an_equality() {
    let sum = || linear::vector(&[1.0; 2]);
    let line = Constraints::new().at_most(sum(), 1.0).at_least(sum(), 1.0);
    for start in STARTS {
        let s = solve(&squares::objective(), &line, f64::NEG_INFINITY, &start);
        assert_minimum(&s, 0.5);
        let [upper, lower] = s.multipliers[..] else { panic!("{:?}", s.multipliers) };
        assert!(upper <= 0.0 && (upper + lower - 1.0).abs() < 1e-6, "{:?}", s.multipliers);
    }
}

#[test]
fn surplus_equalities_leave_small_multipliers() {
    let all = Constraints::new()
        .equal(squares::vector(), 25.0)
        .equal(product::vector(1.0), 12.0)
        .equal(linear::vector(&[-1.0, 1.0]), 1.0)
        .equal(linear::vector(&[2.0, 1.0]), 10.0);
    for start in STARTS {
        let s = solve(&linear::objective(&[1.0; 2]), &all, f64::NEG_INFINITY, &start);
        assert_minimum(&s, 7.0);
        assert!(s.multipliers.iter().all(|y| y.abs() < 10.0), "{:?}", s.multipliers);
    }
}

/// The example of Wächter and Biegler (Math. Program. 88, 2000), where every Newton step jams.
#[test]
fn restoration_gets_past_a_jam_at_the_bounds() {
    #[differentiable]
    fn links(x: &[f64]) -> [f64; 2] {
        [x[0] * x[0] - x[1] - 1.0, x[0] - x[2] - 0.5]
    }
    let solver = Solver::new().bounds(&[f64::NEG_INFINITY, 0.0, 0.0], &[f64::INFINITY; 3]);
    let (first, links) =
        (linear::objective(&[1.0]), Constraints::new().equal(links::vector(), 0.0));
    assert_minimum(&solver.minimize_subject_to(&first, &links, &[-2.0, 3.0, 1.0]).unwrap(), 1.0);
}

#[test]
fn a_start_where_slope_and_curvature_vanish_is_left_in_any_units() {
    for unit in [1e-8_f64, 1.0, 1e8] {
        let volume = Constraints::new().equal(product::vector(unit.powi(-4)), 1.0);
        let s = solve(&squares::objective(), &volume, f64::NEG_INFINITY, &[0.0; 4]);
        assert!(s.converged() && (s.value / (unit * unit) - 4.0).abs() < 1e-7, "{unit}: {s}");
    }
    let ball = Constraints::new().at_most(squares::vector(), 4.0);
    assert_minimum(&solve(&product::objective(1.0), &ball, f64::NEG_INFINITY, &[0.0; 4]), -1.0);
}

#[test]
fn an_inflection_along_a_constraint_is_no_minimum() {
    let constraints = Constraints::new()
        .equal(linear::vector(&[0.0, 1.0]), 0.0)
        .at_least(linear::vector(&[1.0]), -2.0);
    for start in STARTS {
        let cubes = powers::objective([1.0, 0.0], [0.0; 2], 3);
        assert_minimum(&solve(&cubes, &constraints, f64::NEG_INFINITY, &start), -8.0);
    }
}

#[test]
fn a_bound_with_no_multiplier_is_still_met_exactly() {
    let below = Constraints::new().at_most(linear::vector(&[1.0; 2]), 3.0);
    for start in STARTS {
        let s = solve(&powers::objective([1.0; 2], [0.0, 1.0], 2), &below, 0.0, &start);
        assert!(s.converged() && s.x[0] == 0.0 && s.multipliers == [0.0], "{s}");
    }
}

#[test]
fn a_minimum_that_is_never_reached_is_no_success() {
    let hyperbola = Constraints::new().at_least(product::vector(1.0), 1.0);
    let diagonal = Constraints::new().equal(linear::vector(&[1.0, -1.0]), 0.0);
    for start in STARTS {
        let s = solve(&linear::objective(&[1.0]), &hyperbola, 0.0, &start);
        assert_eq!(s.stop, Stop::Plateau, "{s}");
        let s = solve(&linear::objective(&[-1.0]), &diagonal, 0.0, &start);
        assert_eq!(s.stop, Stop::Unbounded, "{s}");
    }
}

#[test]
fn a_violation_whose_slope_fades_at_a_bound_is_infeasible() {
    let negative = Constraints::new().at_most(squares::vector(), -1.0);
    let s = solve(&linear::objective(&[-1.0]), &negative, 0.0, &[0.0]);
    assert!(s.stop == Stop::Infeasible && s.violation == 1.0, "{s}");
}

#[test]
fn an_infeasible_run_names_the_culprits_and_has_the_least_violation() {
    let constraints = Constraints::new()
        .at_most(squares::vector(), 100.0)
        .at_most(powers::vector([1.0; 2], [-2.0, 0.0], 2), 1.0)
        .at_most(powers::vector([1.0; 2], [2.0, 0.0], 2), 1.0);
    for start in STARTS {
        let s = solve(&linear::objective(&[1.0; 2]), &constraints, f64::NEG_INFINITY, &start);
        assert!(s.stop == Stop::Infeasible && (s.violation - 3.0).abs() < 1e-5, "{s}");
        assert!(s.message().contains("added: constraint 1, constraint 2."), "{s}");
        assert!(s.standard_errors(&squares::objective()).is_err());
    }
}
