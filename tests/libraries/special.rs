//! The incomplete gamma and beta functions and the normal quantile, on both engines.

use blockopt::{Objective, differentiable, hessian};
use blockopt::{incomplete_beta, incomplete_gamma, normal_quantile, upper_incomplete_gamma};

macro_rules! on_each_engine {
    ($($engine:ident)*) => {$(
        #[differentiable($engine)]
        fn $engine(x: &[f64], function: char) -> f64 {
            match function {
                'p' => incomplete_gamma(x[0], x[1]),
                'q' => upper_incomplete_gamma(x[0], x[1]),
                'b' => incomplete_beta(x[0], x[1], x[2]),
                _ => normal_quantile(x[0]),
            }
        }
    )*};
}

on_each_engine!(direct tape);

/// The value, the gradient, and the rows of the Hessian up to the diagonal.
fn expansion(objective: &dyn Objective, x: &[f64]) -> Vec<f64> {
    let (n, h) = (x.len(), hessian(objective, x));
    let mut numbers = vec![0.0; 1 + n];
    numbers[0] = objective.gradient(x, &mut numbers[1..]);
    assert_eq!(numbers[0], objective.value(x));
    numbers.extend((0..n).flat_map(|i| &h[i * n..=i * n + i]));
    numbers
}

#[test]
fn they_agree_with_a_reference_far_into_the_tails() {
    let rows = include_str!("special.txt").lines().filter(|line| !line.starts_with('#'));
    assert!(rows.clone().count() > 90);
    for row in rows {
        let function = row.chars().next().unwrap();
        let numbers = Vec::from_iter(row.split(' ').skip(1).map(|it| it.parse::<f64>().unwrap()));
        let (x, expected) = numbers.split_at(match function {
            'n' => 1,
            'b' => 3,
            _ => 2,
        });
        for objective in
            [&direct::objective(function) as &dyn Objective, &tape::objective(function)]
        {
            for (at, (found, expected)) in expansion(objective, x).iter().zip(expected).enumerate()
            {
                let allowed = if at == 0 { 1e-11 } else { 1e-8 } * expected.abs()
                    + 1e-25 * numbers[x.len()].abs().min(1.0);
                assert!(
                    (found - expected).abs() <= allowed,
                    "{function} at {x:?}: entry {at} is {found:e}, not {expected:e}"
                );
            }
        }
    }
}

#[test]
fn the_ends_of_the_range_have_no_derivatives_by_the_shapes() {
    #[differentiable]
    fn f(x: &[f64], ends: [f64; 3]) -> f64 {
        incomplete_gamma(x[0], ends[0])
            + incomplete_gamma(x[0], ends[2])
            + upper_incomplete_gamma(x[1], 1e300)
            + incomplete_beta(x[0], x[1], ends[0])
            + incomplete_beta(x[0], x[1], ends[1])
    }
    let objective = f::objective([0.0, 1.0, f64::INFINITY]);
    for x in [[0.5, 0.3], [1.0, 1.0], [2.0, 30.0]] {
        assert_eq!(expansion(&objective, &x), [2.0, 0.0, 0.0, 0.0, 0.0, 0.0]);
    }
}

#[test]
fn the_quantile_of_a_tiny_probability_has_finite_derivatives() {
    #[differentiable]
    fn f(x: &[f64]) -> f64 {
        normal_quantile(x[0].exp())
    }
    crate::check(&f::objective(), &[-600.0]);
    assert!((normal_quantile(5e-324) + 38.467405617144346).abs() < 1e-12);
    assert_eq!([0.0, 0.5, 1.0].map(normal_quantile), [f64::NEG_INFINITY, 0.0, f64::INFINITY]);
}

#[test]
fn any_numbers_give_a_probability_or_nan() {
    let odd = [f64::NAN, -1.0, 0.0, 5e-324, 1e-200, 0.5, 1.0, 7.0, 1e200, f64::MAX, f64::INFINITY];
    for (a, b, x) in odd.iter().flat_map(|&a| odd.iter().flat_map(move |&b| odd.map(|x| (a, b, x))))
    {
        let is_valid = |shape: f64| shape > 0.0 && shape.is_finite();
        let is_slow = a == x && a > 1e10 || a.min(b) > 1e10;
        let results = [
            (incomplete_beta as fn(f64, f64, f64) -> f64, is_valid(b) && x <= 1.0),
            (|a, _, x| incomplete_gamma(a, x), true),
            (|a, _, x| upper_incomplete_gamma(a, x), true),
        ];
        for (function, is_inside) in results.into_iter().filter(|_| !is_slow) {
            let value = function(a, b, x);
            match is_inside && is_valid(a) && x >= 0.0 {
                true => assert!((0.0..=1.0).contains(&value), "{value} at {a:e}, {b:e}, {x:e}"),
                false => assert!(value.is_nan(), "{value} at {a:e}, {b:e}, {x:e}"),
            }
        }
    }
    assert!([-0.1, 1.1, f64::NAN].map(normal_quantile).iter().all(|z| z.is_nan()));
}
