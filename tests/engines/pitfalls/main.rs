//! Code that is easily given a wrong derivative. It must get the right one, or be refused.

/// Defines `direct` and `taped` as the same function of x and a slice of data.
macro_rules! twins {
    (|$x:ident, $data:ident| $body:expr) => {
        #[blockopt::differentiable(direct)]
        fn direct($x: &[f64], $data: &[f64]) -> f64 {
            let _ = $data;
            $body
        }
        #[blockopt::differentiable(tape)]
        fn taped($x: &[f64], $data: &[f64]) -> f64 {
            let _ = $data;
            $body
        }
    };
}

mod cases;
mod casts;
mod identity;
#[cfg(feature = "nalgebra")]
mod libraries;
mod range;
mod roots;
mod singular;
mod ties;
#[path = "../../common/support.rs"]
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
