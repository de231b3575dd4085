//! The default solver, and what surrounds a solve by either method.

// Objectives are written as formulas read.
#![allow(clippy::needless_range_loop)]

mod advice;
mod bounds;
mod checkpoint;
mod constraints;
#[path = "../../common/counting.rs"]
mod counting;
mod degenerate;
mod everyday;
mod least_squares;
mod memory;
mod page;
mod properties;
mod samples;
mod starts;
mod stops;
mod support;
mod uncertainty;
mod valleys;
mod watch;

macro_rules! traps {
    ($($name:ident: $path:literal,)*) => {$(
        #[path = $path]
        mod $name;
    )*

    mod trap {$(
        #[test]
        fn $name() {
            crate::$name::check();
        }
    )*}};
}

traps! {
    hard_case: "traps/01_hard_case.rs",
    stationary_start: "traps/02_stationary_start.rs",
    large_offset: "traps/03_large_offset.rs",
    mixed_units: "traps/04_mixed_units.rs",
    steep_walls: "traps/05_steep_walls.rs",
    nan_region: "traps/06_nan_region.rs",
    flat_tail: "traps/07_flat_tail.rs",
    singular_hessian: "traps/08_singular_hessian.rs",
    separated_classes: "traps/09_separated_classes.rs",
    runaway: "traps/10_runaway.rs",
    bad_start: "traps/11_bad_start.rs",
    iteration_limit: "traps/12_iteration_limit.rs",
    bound_never_crossed: "traps/13_bound_never_crossed.rs",
    bound_fixed_variables: "traps/14_bound_fixed_variables.rs",
    bound_corner_start: "traps/15_bound_corner_start.rs",
    bound_infinite_edge: "traps/16_bound_infinite_edge.rs",
    errors_straight_line: "traps/17_errors_straight_line.rs",
    errors_collinear: "traps/18_errors_collinear.rs",
}
