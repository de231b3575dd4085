//! Other crates in marked code, and the special functions that they take.

/// Defines a test of each body, as a marked function of `x` at the point given first.
macro_rules! objectives {
    ($x:ident = $point:expr; $($name:ident $body:block)*) => {$(
        #[test]
        fn $name() {
            #[blockopt::differentiable]
            fn f($x: &[f64]) -> f64 $body

            crate::check(&f::objective(), &$point);
        }
    )*};
}

#[cfg(feature = "ndarray")]
mod arrays;
mod cases;
#[cfg(feature = "nalgebra")]
mod complex;
#[cfg(feature = "statrs")]
mod distributions;
mod functions;
#[cfg(feature = "nalgebra")]
mod matrices;
mod nested_gad;
mod parallel;
mod special;
#[cfg(feature = "statrs")]
mod statrs_functions;
#[path = "../common/support.rs"]
#[rustfmt::skip]
#[allow(dead_code)]
mod support;
#[cfg(any(feature = "nalgebra", feature = "ndarray"))]
mod whole;

use blockopt::Objective;

/// Checks the derivatives against differences of the function as it was written.
fn check(objective: &dyn Objective, x: &[f64]) {
    support::check(objective, x);
    support::check_value(objective, x, objective.value(x));
}
