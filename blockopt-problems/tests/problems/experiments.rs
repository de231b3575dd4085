use blockopt_problems::experiments::{EXPERIMENTS, PAPER_SIZE, measure, table};

/// The counts vary little between starts, so a few runs are enough.
#[test]
fn counts_are_within_15_percent_of_the_reference() {
    for (variant, reference) in table() {
        let Some(reference) = reference else { continue };
        let runs = if cfg!(debug_assertions) { 1 } else { 5 };
        let measured = measure(variant, PAPER_SIZE, runs, 0, &|| ()).unwrap();
        let run = measured.median_run();
        assert!(run.solution.converged() && run.history.len() == run.ghs_calls());
        let ratio = run.ghs_calls() as f64 / reference as f64;
        assert!((0.85..=1.15).contains(&ratio), "{variant}: {} calls", run.ghs_calls());
    }
}

#[test]
fn findings_hold_on_the_reference_counts_and_fail_on_equal_ones() {
    let reference = |variant| {
        let (_, calls) = table().into_iter().find(|row| row.0 == variant).unwrap();
        calls.unwrap_or(6_000) as f64
    };
    for experiment in EXPERIMENTS {
        assert!((experiment.holds)(&reference), "{}", experiment.finding);
        assert!(!(experiment.holds)(&|_| 300.0), "{}", experiment.finding);
    }
}
