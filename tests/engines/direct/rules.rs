//! Every differentiable `f64` method, on both engines. The rule table itself lists the smooth ones.

use crate::{check_direct, support};
use blockopt::__private::rules::for_each_rule;
use blockopt::{Objective, differentiable};
use std::f64::consts::FRAC_PI_2;
use std::ops::Range;

/// Defines `direct` and `taped` as the same function.
macro_rules! twins {
    (|$x:ident, $data:ident| $body:expr) => {
        #[differentiable(direct)]
        fn direct($x: &[f64], $data: f64) -> f64 {
            let _ = $data;
            $body
        }
        #[differentiable(tape)]
        fn taped($x: &[f64], $data: f64) -> f64 {
            let _ = $data;
            $body
        }
    };
}

macro_rules! check_twins {
    ($points:expr, $value:expr, |$x:ident, $data:ident| $body:expr) => {{
        twins!(|$x, $data| $body);
        for point in $points {
            check_direct(&direct::objective($value), &point);
            support::check(&taped::objective($value), &point);
        }
    }};
}

fn inside(range: Range<f64>) -> [f64; 4] {
    [0.04, 0.37, 0.71, 0.96].map(|part| range.start + part * (range.end - range.start))
}

macro_rules! rule_tests {
    (unary { $($unary:ident: $domain:expr,)* } binary { $($binary:ident: $a:expr, $b:expr;)* }) => {
        $(
            #[test]
            fn $unary() {
                // The product keeps the derivatives well above the rounding in their differences.
                check_twins!(inside($domain).map(|a| [a, 0.7]), 0.0, |x, data| x[0].$unary() * x[1]);
            }
        )*
        $(
            #[test]
            fn $binary() {
                let (a, mut b) = (inside($a), inside($b));
                b.rotate_left(1);
                let points = [0, 1, 2, 3].map(|k| [a[k], b[k], 0.7]);
                check_twins!(points, 0.0, |x, data| x[0].$binary(x[1]) * x[2]);
                // Each argument as data, and both as functions of one variable.
                check_twins!(points, 0.0, |x, data| {
                    let (first, second) = (data + a_of(), data + b_of());
                    let shared = (first + 0.01 * x[2] * x[2]).$binary(second + 0.02 * x[2]);
                    x[0].$binary(second) * first.$binary(x[1]) + shared
                });
                fn a_of() -> f64 {
                    inside($a)[1]
                }
                fn b_of() -> f64 {
                    inside($b)[2]
                }
            }
        )*
    };
}

for_each_rule!(rule_tests);

const POINTS: [[f64; 3]; 4] =
    [[0.7, -1.3, 2.1], [-0.4, 1.9, 0.8], [2.3, 0.6, -1.2], [-1.6, -0.3, 0.4]];

#[test]
fn operators_and_powers() {
    check_twins!(POINTS, 1.7, |x, data| x[0] / x[1] - data / x[2] + x[0] / data - (data - x[1]));
    check_twins!(POINTS, 0.93, |x, data| (x[0] % x[1]) * (x[2] % data) + x[0] / (x[0] + 3.0));
    check_twins!(POINTS, 0.3, |x, data| x[0].mul_add(x[1], x[2]) * data.mul_add(x[0], 1.0));
    check_twins!(POINTS, 0.0, |x, data| x[0].sin_cos().0 * x[1].sin_cos().1);
    for power in -3..=5 {
        check_twins!(POINTS, f64::from(power), |x, data| x[0].powi(data as i32) * x[1]);
    }
}

#[test]
fn kinks_and_steps_away_from_their_edges() {
    check_twins!(POINTS, 0.5, |x, data| x[0].max(x[1]) * x[2].min(data) + data.max(x[1] * x[0]));
    check_twins!(POINTS, 0.5, |x, data| x[0].abs() * x[1].copysign(x[2]) * data.copysign(x[0]));
    check_twins!(POINTS, 0.5, |x, data| x[0].clamp(-1.0, x[2].abs()) * x[1].clamp(-data, 1.0));
    check_twins!(POINTS, 0.9, |x, data| {
        let steps = x[0].floor() + x[1].ceil() + x[2].round() + x[0].round_ties_even();
        (steps + x[1].trunc() + x[2].signum() + x[0].div_euclid(data)) * x[0] * x[1]
    });
}

/// The value, slope and curvature at `a`, on both engines, to nine digits or else not finite.
macro_rules! assert_edge {
    (|$t:ident| $body:expr, at $a:expr => $expected:expr) => {{
        twins!(|x, data| {
            let $t = x[0];
            $body
        });
        for objective in [&direct::objective(0.0) as &dyn Objective, &taped::objective(0.0)] {
            let (mut g, mut y) = ([0.0], [0.0]);
            let found = [objective.gad(&[$a], &[1.0], &mut g, &mut y), g[0], y[0]];
            let agrees = |(a, b): (&f64, f64)| {
                if b.is_finite() { (a - b).abs() <= 1e-9 * b.abs() } else { !a.is_finite() }
            };
            assert!(found.iter().zip($expected).all(agrees), "{}: {found:?}", stringify!($body));
        }
    }};
}

#[test]
fn powers_of_zero_and_of_negative_numbers() {
    assert_edge!(|t| t.powi(0), at 0.0 => [1.0, 0.0, 0.0]);
    assert_edge!(|t| t.powi(1), at 0.0 => [0.0, 1.0, 0.0]);
    assert_edge!(|t| t.powi(2), at 0.0 => [0.0, 0.0, 2.0]);
    assert_edge!(|t| t.powf(0.0), at 0.0 => [1.0, 0.0, 0.0]);
    assert_edge!(|t| t.powf(1.0), at 0.0 => [0.0, 1.0, 0.0]);
    assert_edge!(|t| t.powf(2.0), at 0.0 => [0.0, 0.0, 2.0]);
    assert_edge!(|t| t.powf(2.5), at 0.0 => [0.0, 0.0, 0.0]);
    assert_edge!(|t| t.powf(3.0), at -2.0 => [-8.0, 12.0, -12.0]);
    assert_edge!(|t| t.powf(2.0), at 1e-200 => [0.0, 2e-200, 2.0]);
    assert_edge!(|t| 0.0_f64.powf(t), at 1.5 => [0.0, 0.0, 0.0]);
}

#[test]
fn ends_of_domains() {
    const INFINITY: f64 = f64::INFINITY;
    assert_edge!(|t| t.sqrt(), at 0.0 => [0.0, INFINITY, -INFINITY]);
    assert_edge!(|t| t.ln(), at 0.0 => [-INFINITY, INFINITY, -INFINITY]);
    assert_edge!(|t| t.asin(), at 1.0 => [FRAC_PI_2, INFINITY, INFINITY]);
    assert_edge!(|t| t.acosh(), at 1.0 => [0.0, INFINITY, -INFINITY]);
    assert_edge!(|t| t.hypot(0.0), at 0.0 => [0.0, 1.0, 0.0]);
}

#[test]
fn tails_keep_their_digits() {
    let (tiny, small) = ((-60.0_f64).exp(), (-40.0_f64).exp());
    assert_edge!(|t| t.tanh(), at 30.0 => [1.0, 4.0 * tiny, -8.0 * tiny]);
    assert_edge!(|t| t.exp_m1(), at -40.0 => [-1.0, small, small]);
    assert_edge!(|t| t.asinh(), at 1e160 => [1e160_f64.asinh(), 1e-160, -1e-160 * 1e-160]);
    assert_edge!(|t| t.atan2(1e-170), at 0.0 => [0.0, 1e170, 0.0]);
    assert_edge!(|t| t.hypot(4e200), at 3e200 => [5e200, 0.6, 0.128e-200]);
    // The exponential overflows, but the function is flat.
    assert_edge!(|t| 1.0 / (1.0 + (-t).exp()), at -800.0 => [0.0, 0.0, 0.0]);
}
