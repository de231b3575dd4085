use std::ops::ControlFlow::{Break, Continue};
use std::time::Duration;

use blockopt::{Objective, Solver, Stop};

use crate::support::{both_methods, rosenbrock};

const START: [f64; 6] = [-1.2, 1.0, -1.2, 1.0, -1.2, 1.0];

#[test]
fn an_observer_sees_each_iteration_and_changes_nothing() {
    for solver in both_methods() {
        let (mut seen, mut previous) = (Vec::new(), START.to_vec());
        let observed =
            solver.minimize_observed(&rosenbrock::objective(), &START, |x, iteration| {
                let moved =
                    x.iter().zip(&previous).map(|(a, b)| (a - b).powi(2)).sum::<f64>().sqrt();
                assert!((moved - iteration.step_length).abs() <= 1e-9, "{iteration}");
                assert!((rosenbrock(x) - iteration.value).abs() <= 1e-9, "{iteration}");
                previous = x.to_vec();
                seen.push(*iteration);
                Continue(())
            });
        let plain = solver.minimize(&rosenbrock::objective(), &START).unwrap();
        assert_eq!(observed.unwrap(), plain);
        assert!(seen.iter().map(|iteration| iteration.number).eq(1..=plain.iterations));
        let recorded = solver.record(true).minimize(&rosenbrock::objective(), &START).unwrap();
        assert_eq!((recorded.x, recorded.history.unwrap().iterations), (plain.x, seen));
    }
}

#[test]
fn an_observer_can_stop_the_run() {
    for solver in both_methods() {
        let stop_at_3 = |_: &[f64], i: &blockopt::Iteration| match i.number {
            3 => Break(()),
            _ => Continue(()),
        };
        let solution =
            solver.minimize_observed(&rosenbrock::objective(), &START, stop_at_3).unwrap();
        assert_eq!((solution.stop, solution.iterations), (Stop::Interrupted, 3));
        assert!(!solution.converged() && solution.value < rosenbrock(&START));
    }
}

struct Slow;

impl Objective for Slow {
    fn value(&self, x: &[f64]) -> f64 {
        x[0] * x[0]
    }
    fn gradient(&self, x: &[f64], g: &mut [f64]) -> f64 {
        std::thread::sleep(Duration::from_millis(2));
        g[0] = 2.0 * x[0];
        self.value(x)
    }
}

#[test]
fn the_summary_gives_counts_names_and_the_split_of_the_time() {
    let solution = Solver::new().names(["k\n"]).record(true).minimize(&Slow, &[1.0]).unwrap();
    let slept = Duration::from_millis(2) * solution.evaluations.gradient as u32;
    assert!(solution.history.as_ref().unwrap().objective_time >= slept);
    let summary = solution.summary();
    assert!(
        ["k\\n = ", "steps", "in the objective"].iter().all(|p| summary.contains(p)),
        "{summary}"
    );
    let error = Solver::new().names(["a", "b"]).minimize(&Slow, &[1.0]).unwrap_err();
    assert!(error.to_string().contains("each of 1 variables, but gives 2"), "{error}");
}

#[cfg(feature = "serde")]
#[test]
fn a_solution_survives_json_with_its_non_finite_numbers() {
    let solver = Solver::new().record(true).bounds(&[f64::NEG_INFINITY; 6], &[0.5; 6]);
    let mut solution = solver.minimize(&rosenbrock::objective(), &START).unwrap();
    solution.gradient[0] = f64::INFINITY;
    solution.history.as_mut().unwrap().iterations[0].radius = Some(f64::NAN);
    let text = serde_json::to_string(&solution).unwrap();
    assert!(["\"inf\"", "\"-inf\"", "\"NaN\""].iter().all(|word| text.contains(word)));
    let back: blockopt::Solution = serde_json::from_str(&text).unwrap();
    assert_eq!(format!("{back:?}"), format!("{solution:?}"));

    // The first release stored no reason.
    let mut fields: serde_json::Value = serde_json::from_str(&text).unwrap();
    assert!(fields.as_object_mut().unwrap().remove("reason").is_some());
    let old: blockopt::Solution = serde_json::from_value(fields).unwrap();
    assert_eq!(old.message(), solution.message());
}

#[cfg(feature = "tracing")]
#[test]
fn tracing_gets_an_event_for_each_iteration_and_for_the_end() {
    use std::sync::Arc;
    use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

    use tracing::span::{Attributes, Id, Record};

    struct Counter(Arc<AtomicUsize>);

    impl tracing::Subscriber for Counter {
        fn enabled(&self, metadata: &tracing::Metadata<'_>) -> bool {
            metadata.target() == "blockopt"
        }
        fn event(&self, _: &tracing::Event<'_>) {
            self.0.fetch_add(1, Relaxed);
        }
        fn new_span(&self, _: &Attributes<'_>) -> Id {
            Id::from_u64(1)
        }
        fn record(&self, _: &Id, _: &Record<'_>) {}
        fn record_follows_from(&self, _: &Id, _: &Id) {}
        fn enter(&self, _: &Id) {}
        fn exit(&self, _: &Id) {}
    }

    // With a single subscriber, tracing would cache the lack of interest of other tests' threads.
    let _second = tracing::Dispatch::new(Counter(Arc::default()));
    let events = Arc::new(AtomicUsize::new(0));
    let solve = || blockopt::minimize(&rosenbrock::objective(), &START).unwrap();
    let solution = tracing::subscriber::with_default(Counter(events.clone()), solve);
    assert_eq!(events.load(Relaxed), solution.iterations + 1);
}
