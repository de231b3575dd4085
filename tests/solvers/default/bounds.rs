use blockopt::{Error, Objective, Sampling, Solver, Sum, differentiable};

use crate::support::{GradientOnly, Opaque, Random, bowl, distance, rosenbrock};

fn random_box(n: usize, random: &mut Random) -> (Vec<f64>, Vec<f64>) {
    let interval = |_| {
        let lower = random.between(-2.0, 1.0);
        let upper = lower + random.pick(&[0.0, 1e-12, 0.1, 1.0, 3.0, f64::INFINITY]);
        (random.pick(&[lower, lower, lower, f64::NEG_INFINITY]), upper)
    };
    (0..n).map(interval).unzip()
}

#[test]
fn every_point_lies_in_the_box_and_the_last_is_optimal() {
    for case in 0..400 {
        let mut random = Random::new(case);
        let n = random.pick(&[1, 2, 3, 8, 20, 60]);
        let (lower, upper) = random_box(n, &mut random);
        let (centre, start) = (random.vector(n, -3.0, 3.0), random.vector(n, -4.0, 4.0));
        let inside = |x: &[f64]| assert!((0..n).all(|i| lower[i] <= x[i] && x[i] <= upper[i]));
        let convex = bowl::objective(&centre, random.pick(&[0.0, 5.0]));
        let curved = rosenbrock::objective();
        let objective: &dyn Objective = if n > 1 && case % 3 == 0 { &curved } else { &convex };
        let solver = Solver::new().bounds(&lower, &upper);
        let solution = match case % 4 {
            0 => solver.minimize(objective, &start),
            1 => solver.minimize(&Opaque::new(objective, inside), &start),
            2 => solver.minimize(&GradientOnly(objective, inside), &start),
            _ => {
                solver.sampling(Sampling::Sketch).minimize(&Opaque::new(objective, inside), &start)
            }
        }
        .unwrap();
        inside(&solution.x);
        let descend = |i: usize| (solution.x[i] - solution.gradient[i]).clamp(lower[i], upper[i]);
        let residual = distance(&(0..n).map(descend).collect::<Vec<_>>(), &solution.x);
        assert!(solution.converged() && residual < 1e-5, "case {case}, {residual:e}: {solution}");
    }
}

#[test]
fn differences_on_other_threads_stay_in_the_box() {
    let centre = [-1.0, 0.5, 2.0];
    let inside = |x: &[f64]| assert!(x.iter().all(|x| (0.0..=1.0).contains(x)));
    let parts = (0..4).map(|_| GradientOnly(bowl::objective(&centre, 1.0), inside)).collect();
    let solver = Solver::new().bounds(&[0.0; 3], &[1.0; 3]);
    assert!(solver.minimize(&Sum::new(parts), &[0.0, 0.0, 1.0]).unwrap().converged());
}

#[differentiable]
fn form(x: &[f64], matrix: &[f64]) -> f64 {
    let mut total = 0.0;
    for i in 0..x.len() {
        for j in 0..x.len() {
            total += matrix[i * x.len() + j] * x[i] * x[j];
        }
    }
    total
}

#[test]
fn a_stationary_corner_is_left_only_if_the_box_has_a_way_down() {
    let solve = |matrix: &[f64]| {
        let solver = Solver::new().bounds(&[0.0; 3], &[1.0; 3]);
        solver.minimize(&form::objective(matrix), &[0.0; 3]).unwrap()
    };
    let blocked = solve(&[1.0, 5.0, 0.0, 5.0, 1.0, 0.0, 0.0, 0.0, 1.0]);
    assert!(blocked.converged() && blocked.x == [0.0; 3], "{blocked}");
    // The steepest way down leaves the box, but a gentler one stays inside.
    let open = solve(&[1.0, 5.0, 0.0, 5.0, 1.0, 0.0, 0.0, 0.0, -0.1]);
    assert!(open.converged() && open.x == [0.0, 0.0, 1.0], "{open}");
}

#[test]
fn the_tolerance_applies_to_the_projected_gradient() {
    let solver = Solver::new().bounds(&[-2.0; 2], &[0.5, 2.0]).gradient_tolerance(1e-8);
    let solution = solver.minimize(&rosenbrock::objective(), &[-1.2, 1.0]).unwrap();
    assert!(solution.converged() && solution.gradient_norm() <= 1e-8);
    assert!(solution.x[0] == 0.5 && (solution.gradient[0] + 1.0).abs() < 1e-6);
}

#[test]
fn bad_bounds_and_foreign_options_are_named() {
    let (inf, new) = (f64::INFINITY, Solver::new);
    for (solver, words) in [
        (new().bounds(&[0.0], &[1.0; 2]), "`bounds` has 1 lower and 2 upper entries"),
        (new().bounds(&[0.0, 2.0], &[1.0; 2]), "`bounds` leaves no value for x[1]"),
        (new().bounds(&[f64::NAN, 0.0], &[1.0; 2]), "`bounds` leaves no value for x[0]"),
        (new().bounds(&[0.0, inf], &[inf; 2]), "`bounds` leaves no value for x[1]"),
        (new().max_radius(1.0), "`max_radius` applies only to `Solver::paper()`"),
        (new().secant_update(false), "`secant_update` applies only to `Solver::paper()`"),
        (Solver::paper().bounds(&[0.0; 2], &[1.0; 2]), "`bounds` applies only to `Solver::new()`"),
        (Solver::paper().sampling(Sampling::Dense), "`sampling` applies only to `Solver::new()`"),
    ] {
        let error = solver.minimize(&rosenbrock::objective(), &[0.0; 2]).unwrap_err();
        assert!(matches!(error, Error::InvalidOption { .. }));
        assert!(error.to_string().starts_with(words), "{error}");
    }
}
