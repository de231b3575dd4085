use blockopt::{Solution, Solver};
use blockopt_problems::catalogue::{self, Instance};

/// By the default solver, and by the paper's method where its dense matrix is small.
fn solve(instance: &Instance) -> Vec<Solution> {
    let paper = (instance.start.len() < 1_000).then(|| Solver::paper().gradient_tolerance(1e-6));
    let run = |solver: Solver| {
        let solution = solver.minimize(&instance.objective(), &instance.start).unwrap();
        assert!(solution.converged(), "{solution}");
        solution
    };
    [Solver::new()].into_iter().chain(paper).map(run).collect()
}

fn assert_ends(name: &str, accept: impl Fn(f64, f64) -> bool) {
    let problem = catalogue::find(name).unwrap();
    for solution in solve(&problem.instance()) {
        assert!(accept(solution.value, problem.minimum), "{name}: {solution}");
    }
}

fn same(value: f64, minimum: f64) -> bool {
    (value - minimum).abs() < 1e-9
}

#[test]
fn garch_and_predator_prey_reach_their_minima() {
    assert_ends("garch", same);
    assert_ends("predator_prey", same);
}

#[test]
#[cfg_attr(debug_assertions, ignore = "needs an optimised build")]
fn logistic_and_surface_reach_their_minima() {
    assert_ends("logistic", same);
    assert_ends("surface", same);
}

#[test]
fn a_coarse_surface_has_nearly_the_same_area() {
    let problem = catalogue::find("surface").unwrap();
    for solution in solve(&problem.instance_of_size(225).unwrap()) {
        assert!((solution.value - problem.minimum).abs() < 1e-2, "{solution}");
    }
}

#[test]
fn rosenbrock_reaches_one_of_its_two_minima() {
    assert_ends("rosenbrock", |value, minimum| {
        same(value, minimum) || (value - 3.9866).abs() < 1e-4
    });
}

#[test]
fn lennard_jones_reaches_a_compact_cluster() {
    // The global minimum for 38 atoms is −173.928.
    assert_ends("lennard_jones", |value, _| (-173.93..-150.0).contains(&value));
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
