//! Every rule over the whole range of exponents.
//!
//! The argument is a huge or tiny multiple of what x moves, and the result is brought back to the
//! size of 1, so differences can judge derivatives whose factors no `f64` holds.

use crate::support::check;
use blockopt::__private::rules::for_each_rule;
use blockopt::{Objective, ln_gamma};
use std::panic::{AssertUnwindSafe, catch_unwind};

const X: [f64; 3] = [0.9, 1.1, 0.8];
/// Beyond 1 these swing or jump faster than differences can follow.
const PERIODIC: [&str; 5] = ["sin", "cos", "tan", "fract", "rem_euclid"];

fn scales(step: usize) -> impl Iterator<Item = f64> + Clone {
    (-300..=300).step_by(step).flat_map(|exponent| [0.7, -0.7].map(|it| it * 10f64.powi(exponent)))
}

/// Checks both engines, unless `value` is so near an end of the range that it has lost digits.
fn check_both(name: &str, data: &[f64], value: f64, objectives: [&dyn Objective; 2]) {
    let is_in_range = value.abs() > 1e-304 && value.abs() < 1e304;
    if !is_in_range || (PERIODIC.contains(&name) && data[0].abs() > 1.0) {
        return;
    }
    for (objective, engine) in objectives.into_iter().zip(["direct", "tape"]) {
        let outcome = catch_unwind(AssertUnwindSafe(|| check(objective, &X)));
        assert!(outcome.is_ok(), "`{name}` on the {engine} engine, with {data:?}");
    }
}

/// The argument is a chain on one variable, and then a number in which two have met. The result is
/// scaled, or its logarithm is taken.
macro_rules! check_unary {
    ($name:expr, |$a:ident| $rule:expr) => {{
        twins!(|x, data| {
            let $a = data[0] * x[0];
            let chained = $rule;
            let $a = data[0] * x[1] * x[2];
            let met = $rule;
            let scaled = chained / data[1] + met / data[1];
            scaled + chained.abs().ln() + met.abs().ln() + x[0] * x[1] * x[2]
        });
        for $a in scales(10) {
            let data = [$a, $rule];
            check_both(
                $name,
                &data,
                data[1],
                [&direct::objective(&data), &taped::objective(&data)],
            );
        }
    }};
}

macro_rules! check_binary {
    ($name:expr, $seconds:expr, |$a:ident, $b:ident| $rule:expr) => {{
        twins!(|x, data| {
            let ($a, $b) = (data[0] * x[0], data[1] * x[1]);
            let both = $rule;
            let ($a, $b) = (data[0] * x[2], data[1] * (2.0 - x[2]));
            let shared = $rule;
            let ($a, $b) = (data[0] * x[0], data[1]);
            let first = $rule;
            let ($a, $b) = (data[0], data[1] * x[1]);
            let second = $rule;
            both.abs().ln()
                + shared.abs().ln()
                + first.abs().ln()
                + second.abs().ln()
                + x[0] * x[1] * x[2]
        });
        for ($a, $b) in scales(50).flat_map(|a| $seconds.map(move |b| (a, b))) {
            let (data, value): (_, f64) = ([$a, $b], $rule);
            let objectives: [&dyn Objective; 2] =
                [&direct::objective(&data), &taped::objective(&data)];
            if objectives[0].value(&X).abs() < 2_000.0
                && ($name != "rem_euclid" || $a.abs() < 1e-9 * $b.abs())
            {
                check_both($name, &data, value, objectives);
            }
        }
    }};
}

macro_rules! rule_tests {
    (unary { $($unary:ident: $domain:expr,)* } binary { $($binary:ident: $a:expr, $b:expr;)* }) => {
        $(
            #[test]
            fn $unary() {
                check_unary!(stringify!($unary), |a| a.$unary());
            }
        )*
        $(
            #[test]
            fn $binary() {
                let seconds: Vec<_> = scales(50).chain([-2.5, 0.3, 1.7]).collect();
                check_binary!(stringify!($binary), seconds.iter().copied(), |a, b| a.$binary(b));
            }
        )*
    };
}

for_each_rule!(rule_tests);

#[test]
fn quotients_and_powers() {
    check_binary!("/", scales(50), |a, b| a / b);
    check_binary!("*", scales(50), |a, b| a * b);
    check_unary!("square", |a| a.powi(2));
    check_unary!("fifth power", |a| a.powi(5));
    check_unary!("inverse square", |a| a.powi(-2));
    check_unary!("inverse tenth power", |a| a.powi(-10));
    check_unary!("ln_gamma", |a| ln_gamma(a.abs()));
}

#[test]
fn the_usual_likelihoods_far_out() {
    twins!(|x, data| {
        let (z, w) = (data[0] + x[0] * x[1], data[0] + x[2]);
        let softplus = (1.0 + z.exp()).ln() + z.exp().ln_1p();
        let logistic = (1.0 / (1.0 + z.exp())).ln() + (w.exp() / (1.0 + w.exp())).ln();
        let softmax = (z.exp() / (z.exp() + w.exp())).ln() + (z.exp() + w.exp()).ln();
        softplus + logistic + softmax + x[0] * x[0]
    });
    for shift in (-700..=700).step_by(50) {
        let data = [f64::from(shift)];
        check_both(
            "likelihoods",
            &data,
            1.0,
            [&direct::objective(&data), &taped::objective(&data)],
        );
    }
}
