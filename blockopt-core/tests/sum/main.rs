//! `Sum` on threads.

use std::collections::HashSet;
use std::sync::Mutex;
use std::thread;
use std::time::Duration;

use blockopt_core::{Cost, Objective, Solver, Sparsity, Sum, minimize};

/// weight (x[i] − x[i + 1] − 1)², which notes the threads and the buffers that it is given.
#[derive(Default)]
struct Spring<'a> {
    i: usize,
    weight: f64,
    pause: Duration,
    seen: Option<&'a Mutex<HashSet<(thread::ThreadId, usize)>>>,
}

impl Objective for Spring<'_> {
    fn value(&self, x: &[f64]) -> f64 {
        self.weight * (x[self.i] - x[self.i + 1] - 1.0).powi(2)
    }

    fn gradient(&self, x: &[f64], g: &mut [f64]) -> f64 {
        thread::sleep(self.pause);
        if let Some(seen) = self.seen {
            seen.lock().unwrap().insert((thread::current().id(), g.as_ptr().addr()));
        }
        g.fill(0.0);
        g[self.i] = 2.0 * self.weight * (x[self.i] - x[self.i + 1] - 1.0);
        g[self.i + 1] = -g[self.i];
        self.value(x)
    }

    fn sparsity(&self, _: &[f64], pattern: &mut Sparsity) -> bool {
        pattern.add(self.i, self.i + 1);
        true
    }

    fn cost(&self, _: &[f64]) -> Option<Cost> {
        Some(Cost::new(4.0, 10.0, 30.0))
    }
}

/// x[0]², for exactly so many variables.
struct Anchor(usize);

impl Objective for Anchor {
    fn value(&self, x: &[f64]) -> f64 {
        x[0] * x[0]
    }

    fn gradient(&self, x: &[f64], g: &mut [f64]) -> f64 {
        g.fill(0.0);
        g[0] = 2.0 * x[0];
        self.value(x)
    }

    fn dimension(&self) -> Option<usize> {
        Some(self.0)
    }
}

const X: [f64; 4] = [0.3, -1.7, 2.9, 0.1];

fn springs<'a>(count: usize) -> impl Iterator<Item = Spring<'a>> {
    (0..count).map(|k| Spring { i: k % 3, weight: (k as f64).sin().exp(), ..Spring::default() })
}

fn on_threads<R: Send>(threads: usize, work: impl FnOnce() -> R + Send) -> R {
    rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(work)
}

/// Everything that an objective returns at `X`, over outputs that held rubbish.
fn outputs(objective: &dyn Objective) -> Vec<f64> {
    let (mut g, mut h, mut y) = ([f64::NAN; 4], [f64::NAN; 4], [f64::NAN; 12]);
    let s: Vec<f64> = (0..12).map(|k| f64::from(k).cos()).collect();
    let f = [
        objective.value(&X),
        objective.gradient(&X, &mut g),
        objective.gad(&X, &s, &mut h, &mut y),
    ];
    [&f[..], &g, &h, &y].concat()
}

#[test]
fn the_sum_is_right_and_has_the_same_bits_for_any_thread_count() {
    for count in [0, 1, 2, 7, 256, 1_001] {
        let mut expected = vec![0.0; 23];
        for part in springs(count) {
            expected.iter_mut().zip(outputs(&part)).for_each(|(total, term)| *total += term);
        }
        let alone = on_threads(1, || outputs(&Sum::new(springs(count).collect())));
        assert!(alone.iter().zip(&expected).all(|(a, e)| (a - e).abs() <= 1e-10 * e.abs()));
        for threads in [2, 3, 8] {
            let sum = Sum::new(springs(count).collect());
            for _ in 0..3 {
                assert_eq!(on_threads(threads, || outputs(&sum)), alone, "{count} parts");
            }
        }
    }
}

#[test]
fn slow_parts_share_the_threads_and_a_few_buffers() {
    let seen = Mutex::default();
    let slow = |part| Spring { pause: Duration::from_micros(200), seen: Some(&seen), ..part };
    let sum = Sum::new(springs(600).map(slow).collect());
    on_threads(2, || sum.gradient(&X, &mut [0.0; 4]));
    let (threads, buffers): (HashSet<_>, HashSet<_>) = seen.lock().unwrap().drain().unzip();
    assert!(threads.len() == 2 && buffers.len() <= 64, "{threads:?}, {buffers:?}");
}

#[test]
fn parts_of_different_kinds_are_minimized_and_sums_nest() {
    let chain = Sum::new(springs(30).collect());
    let sum = Sum::<Box<dyn Objective + Sync>>::new(vec![Box::new(chain), Box::new(Anchor(4))]);
    let solution = minimize(&sum, &X).unwrap();
    let close = (0..).zip(&solution.x).all(|(i, x)| (x + f64::from(i)).abs() < 1e-5);
    assert!(solution.converged() && close, "{solution}");
    assert!(minimize(&sum, &[0.0; 5]).is_err());
    assert!(!sum.sparsity(&X, &mut Sparsity::new(4, 10)), "the anchor has no pattern");
    assert!(sum.cost(&X).unwrap().value > 120.0);
}

#[test]
fn patterns_and_costs_combine() {
    let sum = Sum::new(springs(5).collect());
    let mut pattern = Sparsity::new(4, 10);
    assert!(sum.sparsity(&X, &mut pattern));
    assert_eq!(pattern.entries().unwrap().collect::<Vec<_>>(), [(1, 0), (2, 1), (3, 2)]);
    assert_eq!(sum.cost(&X), Some(Cost::new(20.0, 50.0, 150.0)));
    assert_eq!(Sum::new(vec![Anchor(4)]).cost(&X), None);
}

#[test]
#[should_panic = "part 0 of the sum takes 4 variables, but part 2 takes 5"]
fn parts_must_agree_on_the_variables() {
    Sum::new(vec![Anchor(4), Anchor(4), Anchor(5)]);
}

/// It has only a gradient, and is slow enough for threads.
struct Fenced(Spring<'static>);

impl Objective for Fenced {
    fn value(&self, x: &[f64]) -> f64 {
        self.0.value(x)
    }

    fn gradient(&self, x: &[f64], g: &mut [f64]) -> f64 {
        assert!(x.iter().all(|x| (0.0..=1.0).contains(x)), "{x:?}");
        self.0.gradient(x, g)
    }
}

#[test]
fn parts_with_only_a_gradient_stay_inside_the_bounds_on_every_thread() {
    let slow = |part| Fenced(Spring { pause: Duration::from_micros(100), ..part });
    let sum = Sum::new(springs(6).map(slow).collect());
    let solve = || Solver::new().bounds(&[0.0; 4], &[1.0; 4]).minimize(&sum, &[0.0; 4]).unwrap();
    let shared = on_threads(3, solve);
    assert!(shared.converged() && shared == on_threads(1, solve), "{shared}");
}

#[test]
fn the_solver_learns_that_a_part_has_only_a_gradient() {
    // Otherwise it would take the zeros in place of their products for the Hessian.
    let inner: Box<dyn Objective + Sync> = Box::new(Sum::new(springs(6).collect()));
    let nested = Sum::new(vec![inner, Box::new(Anchor(4))]);
    let solution = minimize(&nested, &X).unwrap();
    assert!(solution.converged() && solution.iterations < 10, "{solution}");
    assert_eq!(solution.evaluations.gad, 1);
    assert!(
        solution.x.iter().zip([0.0, -1.0, -2.0, -3.0]).all(|(x, best)| (x - best).abs() < 1e-9)
    );
    // The inverse of the Hessian starts with 1/2, which the anchor alone sets.
    let errors = solution.standard_errors(&nested).unwrap();
    assert!((errors[0] - 0.5_f64.sqrt()).abs() < 1e-6, "{errors:?}");
}
