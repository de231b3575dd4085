//! Smooth functions that pass through an infinity, or through a rule's singular point.

#![allow(clippy::needless_range_loop)]

use crate::support::{check, check_exact};
use blockopt::__private::stays_direct;
use blockopt::{Objective, erf, erfc, minimize};

const INFINITY: f64 = f64::INFINITY;

/// Checks both engines, and that the direct one needs no tape for these calls.
macro_rules! check_fast {
    ($data:expr, |$x:ident, $name:ident| $body:expr) => {{
        twins!(|$x, $name| $body);
        let x = [0.7, 1.3, 0.4];
        check(&taped::objective($data), &x);
        assert!(stays_direct(|| check(&direct::objective($data), &x)), "{}", stringify!($body));
    }};
}

macro_rules! check_limits {
    (|$x:ident, $t:ident| $($term:expr),*) => {$(
        check_fast!(&[0.5, INFINITY], |$x, limits| {
            let mut total = $x[2] * $x[2];
            for &$t in limits {
                total += $term;
            }
            total * $x[0]
        });
    )*};
}

#[test]
fn infinite_data_leaves_a_flat_term() {
    check_limits!(
        |x, t| erfc((t - x[0]) / x[1]),
        erf((-t - x[0]) * (-x[1]).exp()),
        (-x[0] * t).exp() + (x[1] * -t).exp_m1(),
        (-(t / x[0]).powf(x[1])).exp(),
        (-((t - x[0]) / x[1]).powi(2)).exp(),
        (-(t * x[0]).powf(1.5)).exp(),
        1.0 / (1.0 + ((t - x[0]) * x[1]).exp()),
        ((t.ln() - x[0]) / x[1]).tanh() + (t * x[0]).atan(),
        (t - x[0]).atan2(x[1]) + x[0] / (t + x[1]),
        1.0 / (1.0 + (t / x[0]).powf(x[1])) + (t * x[0]).sqrt().recip()
    );
}

macro_rules! check_kernels {
    (|$x:ident, $a:ident, $b:ident| $($term:expr),*) => {$(
        // Two of the sites are the same.
        check_fast!(&[0.2, 1.0, 0.2, -0.7], |$x, sites| {
            let u: Vec<f64> = sites.iter().map(|site| site / $x[0]).collect();
            let mut total = 0.0;
            for i in 0..sites.len() {
                for j in 0..sites.len() {
                    let ($a, $b) = (u[i] - u[j], sites[i] * $x[1] - sites[j] * $x[1]);
                    total += $term * $x[2];
                }
            }
            total
        });
    )*};
}

#[test]
fn a_point_is_at_no_distance_from_itself() {
    check_kernels!(
        |x, a, b| (-(a * a + b * b).sqrt()).exp(),
        (-a.hypot(b)).exp(),
        (-a.abs() - b.abs().powf(1.5)).exp(),
        (a * a + b * b).max(0.0).powf(0.75),
        (-(a * a + b * b).sqrt().powf(x[2])).exp(),
        (a * b).cbrt(),
        if a == 0.0 { 1.0 } else { a.sin() / a + b }
    );
}

macro_rules! check_at_origin {
    ($g:expr, $h:expr, |$x:ident| $($body:expr),*) => {$({
        twins!(|$x, data| $body);
        check_exact(&direct::objective(&[]), &[0.0; 2], &$g, &$h);
        check_exact(&taped::objective(&[]), &[0.0; 2], &$g, &$h);
    })*};
}

#[test]
fn a_smooth_function_of_a_norm_is_right_at_zero() {
    check_at_origin!(
        [1.0, 0.0],
        [2.0, 0.0, 0.0, 8.0],
        |x| (x[0] * x[0] + 4.0 * x[1] * x[1]).sqrt().powi(2) + x[0],
        x[0].hypot(2.0 * x[1]) * (2.0 * x[1]).hypot(x[0]) + x[0],
        x[0].hypot(x[1]).hypot(3f64.sqrt() * x[1]).powf(2.0) + x[0] + x[0].hypot(x[1]).powi(3),
        2.0 * (x[0] * x[0] + 4.0 * x[1] * x[1]).powf(0.5).cosh() + x[0] + (x[0] * x[0]).powf(1.5),
        {
            let r = 3f64.sqrt() * (x[0] * x[0] + 4.0 * x[1] * x[1]).sqrt();
            x[0] - 2.0 / 3.0 * (1.0 + r) * (-r).exp()
        }
    );
}

#[test]
fn a_pole_that_cancels_is_not_taken_for_an_overflow() {
    check_at_origin!([1.0, 0.0], [-2.0, 0.0, 0.0, 2.0], |x| 1.0 / (1.0 + 1.0 / x[0])
        + (2.0 * x[1].ln()).exp());
}

#[test]
fn a_point_that_comes_to_coincide_is_not_taken_for_the_diagonal() {
    twins!(|x, data| {
        let mut total = 0.0;
        for i in 0..2 {
            for j in 0..2 {
                total += (x[i] - x[j]).powi(2).sqrt().powi(2);
            }
        }
        total
    });
    let objective = direct::objective(&[]);
    for x in [[0.0, 1.0], [1.0, 1.0], [0.0, 1.0], [2.0, 2.0]] {
        let slope = 4.0 * (x[0] - x[1]);
        check_exact(&objective, &x, &[slope, -slope], &[4.0, -4.0, -4.0, 4.0]);
    }
}

#[test]
fn a_true_singularity_is_still_named() {
    twins!(|x, data| (x[0] * x[0] + x[1] * x[1]).sqrt() + (x[2] - data[0]).sqrt());
    for (x, shift) in [([0.0, 0.0, 1.0], 0.0), ([1.0, 0.0, 1.0], 1.0)] {
        let data = [shift];
        for objective in [&direct::objective(&data) as &dyn Objective, &taped::objective(&data)] {
            assert!(minimize(objective, &x).unwrap_err().to_string().contains("`sqrt`"));
        }
    }
}
