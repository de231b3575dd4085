//! Panics, threads, nested calls, and derivatives that must not be dropped silently.

use blockopt::{Objective, differentiable, minimize};
use std::panic::{AssertUnwindSafe, catch_unwind};

fn gradient(objective: &dyn Objective, x: &[f64]) -> Vec<f64> {
    let mut g = vec![0.0; x.len()];
    objective.gradient(x, &mut g);
    g
}

fn panic_message(objective: &dyn Objective, x: &[f64]) -> String {
    let cause = catch_unwind(AssertUnwindSafe(|| gradient(objective, x))).unwrap_err();
    let text = cause.downcast_ref::<&str>().map(|text| text.to_string());
    text.or_else(|| cause.downcast_ref::<String>().cloned()).unwrap()
}

#[differentiable(tape)]
fn fragile(x: &[f64]) -> f64 {
    let product = x[0] * x[1];
    assert!(product > 0.0, "the product is {product}");
    product
}

#[test]
fn a_panic_leaves_the_next_call_sound() {
    let objective = fragile::objective();
    assert_eq!(panic_message(&objective, &[-1.0, 2.0]), "the product is -2");
    assert_eq!(gradient(&objective, &[3.0, 2.0]), [2.0, 3.0]);
}

#[test]
fn threads_evaluate_one_objective_at_once() {
    let objective = fragile::objective();
    std::thread::scope(|scope| {
        for k in 1..5 {
            let (objective, k) = (&objective, f64::from(k));
            scope.spawn(move || {
                (0..500).for_each(|_| assert_eq!(gradient(objective, &[k, 2.0]), [2.0, k]))
            });
        }
    });
}

#[differentiable(tape)]
fn inner(x: &[f64], centre: f64) -> f64 {
    (x[0] - centre).powi(2)
}

fn argmin(centre: f64) -> f64 {
    minimize(&inner::objective(centre), &[0.0]).unwrap().x[0]
}

#[differentiable(tape)]
fn outer(x: &[f64]) -> f64 {
    let square = x[0] * x[0];
    square * argmin(3.0)
}

#[test]
fn an_objective_may_minimize_another_on_data() {
    assert!((gradient(&outer::objective(), &[2.0])[0] - 12.0).abs() < 1e-6);
}

fn unmarked(t: f64) -> f64 {
    2.0 * t
}

#[differentiable(tape)]
fn either_way(a: f64, b: f64) -> f64 {
    a * unmarked(b)
}

const EITHER_WAY_ENDS: u32 = line!();

#[differentiable(tape)]
fn caller(x: &[f64], from_x: bool) -> f64 {
    either_way(x[0], if from_x { x[1] } else { 4.0 })
}

#[test]
fn a_helper_that_hands_x_to_unmarked_code_stops_at_that_call() {
    assert_eq!(gradient(&caller::objective(false), &[1.0, 1.0]), [8.0, 0.0]);
    let message = panic_message(&caller::objective(true), &[1.0, 1.0]);
    assert!(message.contains(&format!("{}:{}:", file!(), EITHER_WAY_ENDS - 3)), "{message}");
}

#[differentiable(tape)]
fn threaded(x: &[f64]) -> f64 {
    std::thread::scope(|scope| {
        scope.spawn(|| x[0] * x[0]).join().unwrap_or_else(|cause| std::panic::resume_unwind(cause))
    })
}

#[test]
fn a_value_cannot_move_to_another_thread() {
    assert!(panic_message(&threaded::objective(), &[1.0]).contains("on another thread"));
}

#[differentiable(tape)]
fn pair(x: [f64; 2]) -> f64 {
    x[0] * x[1]
}

#[test]
fn an_array_fixes_the_dimension() {
    assert_eq!(pair::objective().dimension(), Some(2));
    assert!(minimize(&pair::objective(), &[1.0]).is_err());
    assert_eq!(panic_message(&pair::objective(), &[1.0]), "`pair` takes 2 variables, but x has 1");
}
