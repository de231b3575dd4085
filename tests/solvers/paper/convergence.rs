use blockopt::{Solver, minimize};

use crate::objectives::{Rosenbrock, Separable, variants};

#[test]
fn every_variant_solves_rosenbrock() {
    for solver in variants() {
        let solution = solver.minimize(&Rosenbrock, &[0.5; 10]).unwrap();
        assert!(solution.converged() && solution.value < 1e-9, "{solver:?}\n{solution}");
    }
}

#[test]
fn the_block_shrinks_to_any_size() {
    let bowl = Separable(|i, x| {
        let (weight, x) = (1.0 + i as f64, x - 1.0);
        [weight * x.cosh(), weight * x.sinh(), weight * x.cosh()]
    });
    for n in 1..=10 {
        for lanes in [1, 2, 4, 256] {
            let solution = Solver::paper().lanes(lanes).minimize(&bowl, &vec![-2.0; n]).unwrap();
            assert!(solution.converged(), "n = {n}, w = {lanes}: {solution}");
            assert!(solution.x.iter().all(|x| (x - 1.0).abs() < 1e-5));
            assert_eq!(solution.evaluations.gad % 2, 0);
        }
    }
}

#[test]
fn a_hessian_of_rank_one_or_a_multiple_of_the_identity_is_no_obstacle() {
    for solver in variants() {
        for used in [1, 12] {
            let bowl = Separable(|i, x| if i < used { [x * x, 2.0 * x, 2.0] } else { [0.0; 3] });
            let solution = solver.minimize(&bowl, &[3.0; 12]).unwrap();
            assert!(solution.converged() && solution.value < 1e-10, "{solver:?}\n{solution}");
        }
    }
}

#[test]
fn a_start_without_curvature_is_left() {
    let quartic = Separable(|_, x| [x.powi(4) - 4.0 * x, 4.0 * x.powi(3) - 4.0, 12.0 * x * x]);
    for solver in variants() {
        let solution = solver.minimize(&quartic, &[0.0; 3]).unwrap();
        assert!(solution.converged() && (solution.value + 9.0).abs() < 1e-9, "{solution}");
    }
}

#[test]
fn a_stationary_start_is_kept_only_if_it_is_a_minimum() {
    let wells =
        Separable(|_, x| [(x * x - 4.0).powi(2), 4.0 * x * (x * x - 4.0), 12.0 * x * x - 16.0]);
    let kept = Solver::paper().minimize(&wells, &[2.0, -2.0]).unwrap();
    assert!(kept.converged());
    assert_eq!((kept.x, kept.iterations), (vec![2.0, -2.0], 0));
    for start in [&[0.0][..], &[2.0, 0.0, -2.0], &[0.0; 5]] {
        let left = Solver::paper().minimize(&wells, start).unwrap();
        assert!(left.converged() && left.value < 1e-10, "from {start:?}: {left}");
    }
}

#[test]
fn a_step_into_nan_is_rejected() {
    let waiting = Separable(|_, x| [250.0 * x - x.ln(), 250.0 - 1.0 / x, 1.0 / (x * x)]);
    let solution = Solver::paper().minimize(&waiting, &[3.0, 0.5]).unwrap();
    assert!(solution.converged() && solution.x.iter().all(|x| (x - 0.004).abs() < 1e-8));
}

#[test]
fn convergence_goes_on_below_the_rounding_error_of_f() {
    let raised = Separable(|i, x| {
        let weight = 1.0 + i as f64;
        [1e12 + weight * x.cosh(), weight * x.sinh(), weight * x.cosh()]
    });
    let solution = Solver::paper().gradient_tolerance(1e-10).minimize(&raised, &[2.0; 20]).unwrap();
    assert!(solution.converged() && solution.gradient_norm() <= 1e-10, "{solution}");
}

#[test]
fn the_units_of_f_may_be_extreme() {
    for unit in [1e-200, 1e200] {
        let bowl = Separable(|_, x| [unit * x.cosh(), unit * x.sinh(), unit * x.cosh()]);
        let solver = Solver::paper().gradient_tolerance(1e-8 * unit);
        let solution = solver.minimize(&bowl, &[1.0, -2.0, 3.0]).unwrap();
        assert!(solution.converged() && solution.x.iter().all(|x| x.abs() < 1e-7), "{solution}");
    }
}

#[test]
fn a_seed_fixes_the_run() {
    let run = |seed| Solver::paper().seed(seed).minimize(&Rosenbrock, &[0.5; 12]).unwrap();
    assert_eq!(run(1), run(1));
    assert_ne!(run(1).x, run(2).x);
    assert_eq!(minimize(&Rosenbrock, &[0.5; 12]), minimize(&Rosenbrock, &[0.5; 12]));
}

#[test]
fn no_step_is_longer_than_the_largest_radius() {
    let bowl = Separable(|_, x| [x * x, 2.0 * x, 2.0]);
    let solution = Solver::paper().max_radius(0.5).max_iterations(6).minimize(&bowl, &[10.0]);
    assert!((solution.unwrap().x[0] - 7.0).abs() < 1e-12);
}
