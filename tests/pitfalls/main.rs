//! Code that is easily given a wrong derivative. It must get the right one, or be refused.

mod cases;
mod casts;
mod identity;
#[path = "../corpus/support.rs"]
#[rustfmt::skip]
#[allow(dead_code)]
mod support;

use blockopt::Objective;
use std::panic::{AssertUnwindSafe, catch_unwind};

/// Asserts that the gradient at `x` is refused with `message`.
#[track_caller]
fn check_refused(objective: &dyn Objective, x: &[f64], message: &str) {
    let mut g = vec![0.0; x.len()];
    let cause = catch_unwind(AssertUnwindSafe(|| objective.gradient(x, &mut g))).unwrap_err();
    let text = cause.downcast_ref::<String>().expect("the message names the cause");
    assert!(text.contains(message), "{text}");
}
