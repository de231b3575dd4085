use blockopt::{Solver, differentiable, random_starts};

/// Minima near x = ±unit, the left one lower, and each at y = ±1 with equal values.
#[differentiable]
fn wells(x: &[f64], unit: f64) -> f64 {
    let u = x[0] / unit;
    (u * u - 1.0).powi(2) + 0.1 * u + (x[1] * x[1] - 1.0).powi(2) + 1e-9 * (u + 9.0).ln()
}

#[test]
fn distinct_minima_come_best_first_in_any_unit_and_for_any_thread_count() {
    for (unit, solver) in [(1e-9, Solver::new()), (1e9, Solver::new()), (1.0, Solver::paper())] {
        let mut starts = random_starts(&[-2.0 * unit, -2.0], &[2.0 * unit, 2.0], 40, 3).unwrap();
        starts.push(vec![-10.0 * unit, 0.0]);
        let [alone, shared] = [1, 3].map(|threads| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| solver.minimize_from_each(&wells::objective(unit), &starts).unwrap())
        });
        assert_eq!(alone.distinct, shared.distinct);
        let left: Vec<bool> = alone.distinct.iter().map(|m| m.solution.x[0] < 0.0).collect();
        assert_eq!(left, [true, true, false, false]);
        assert_eq!((alone.unconverged.len(), alone.unusable[0].0), (0, 40));
        let merged = alone.merge_equal_values(1e-8).distinct;
        assert_eq!((merged.len(), merged[0].starts.len() + merged[1].starts.len()), (2, 40));
    }
}

#[test]
fn runs_that_stop_short_are_no_minima() {
    let solver = Solver::new().max_iterations(1);
    let minima = solver.minimize_from_each(&wells::objective(1.0), &[[3.0, 5.0]]).unwrap();
    assert_eq!((minima.distinct.len(), minima.unconverged.len()), (0, 1));
}

#[test]
fn bad_input_is_an_error() {
    let run = |solver: Solver, starts: &[&[f64]]| {
        solver.minimize_from_each(&wells::objective(1.0), starts).unwrap_err().to_string()
    };
    assert!(run(Solver::new(), &[]).contains("empty"));
    assert!(run(Solver::new(), &[&[0.0; 2], &[0.0; 3]]).contains("length 3"));
    assert!(run(Solver::new(), &[&[-10.0; 2]]).contains("NaN"));
    assert!(
        run(Solver::new().checkpoint("unused", Default::default()), &[&[0.0; 2]])
            .contains("one run")
    );
    for (lower, upper) in
        [(&[0.0][..], &[1.0; 2][..]), (&[1.0], &[0.0]), (&[0.0], &[f64::INFINITY])]
    {
        assert!(random_starts(lower, upper, 1, 0).is_err());
    }
    assert_ne!(random_starts(&[0.0], &[1.0], 1, 0), random_starts(&[0.0], &[1.0], 1, 1));
}
