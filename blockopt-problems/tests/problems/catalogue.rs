use blockopt::{Solution, Solver};
use blockopt_problems::catalogue::{self, Instance};

fn solve(instance: &Instance) -> Solution {
    let solver = Solver::paper().gradient_tolerance(1e-6);
    let solution = solver.minimize(&instance.objective(), &instance.start).unwrap();
    assert!(solution.converged(), "{solution}");
    solution
}

fn assert_reaches_minimum(name: &str) {
    let problem = catalogue::find(name).unwrap();
    let solution = solve(&problem.instance());
    assert!((solution.value - problem.minimum).abs() < 1e-9, "{name}: {solution}");
}

#[test]
fn garch_reaches_its_minimum() {
    assert_reaches_minimum("garch");
}

#[test]
fn predator_prey_reaches_its_minimum() {
    assert_reaches_minimum("predator_prey");
}

#[test]
#[cfg_attr(debug_assertions, ignore = "needs an optimised build")]
fn logistic_reaches_its_minimum() {
    assert_reaches_minimum("logistic");
}

#[test]
#[ignore = "takes minutes, and a dense 10,000 × 10,000 matrix"]
fn surface_reaches_its_minimum() {
    assert_reaches_minimum("surface");
}

#[test]
fn a_coarse_surface_has_nearly_the_same_area() {
    let problem = catalogue::find("surface").unwrap();
    let solution = solve(&problem.instance_of_size(225).unwrap());
    assert!((solution.value - problem.minimum).abs() < 1e-2, "{solution}");
}

#[test]
fn rosenbrock_reaches_one_of_its_two_minima() {
    let value = solve(&catalogue::find("rosenbrock").unwrap().instance()).value;
    assert!(value < 1e-10 || (value - 3.9866).abs() < 1e-4, "f = {value}");
}

#[test]
fn lennard_jones_reaches_a_compact_cluster() {
    let value = solve(&catalogue::find("lennard_jones").unwrap().instance()).value;
    // The global minimum for 38 atoms is −173.928.
    assert!((-173.93..-150.0).contains(&value), "f = {value}");
}

#[test]
fn names_are_unique_and_usual_sizes_are_allowed() {
    for problem in catalogue::all() {
        assert!(std::ptr::eq(catalogue::find(&problem.name.to_uppercase()).unwrap(), problem));
        let instance = problem.instance_of_size(problem.size).unwrap();
        assert_eq!(instance.start.len(), problem.size, "{}", problem.name);
        assert!(instance.objective().value(&instance.start) > problem.minimum, "{}", problem.name);
        assert!(
            problem.instance_of_size(0).is_err() && problem.instance_of_size(usize::MAX).is_err()
        );
    }
}
