//! Work that the direct engine puts off or leaves out, where doing so could show.

#![allow(clippy::needless_range_loop)]

use crate::{check_direct, support, wave};
use blockopt::{Objective, differentiable};

/// Long rows, which take turns on `stretches` parts of x, and a penalty that drops them all.
#[differentiable(direct)]
fn rows(x: &[f64], data: &[f64], width: usize, stretches: usize, limit: f64) -> f64 {
    let mut total = 0.0;
    for (i, row) in data.chunks_exact(width).enumerate() {
        let (first, mut score) = (i % stretches, 0.0);
        for k in 0..width {
            score += row[k] * x[first + k];
        }
        if i as f64 > limit {
            return 7.0;
        }
        total += (0.1 * score).tanh() * x[i];
    }
    total * x[1] + total.sin()
}

#[test]
fn inner_products_that_wait_for_each_other_are_all_reversed() {
    let x = wave(47);
    for (count, width, stretches) in [(1, 40, 1), (4, 41, 1), (7, 43, 1), (11, 40, 2), (13, 45, 3)]
    {
        let data = wave(count * width);
        check_direct(&rows::objective(&data, width, stretches, 99.0), &x);
    }
    let data = wave(9 * 40);
    support::check_exact(&rows::objective(&data, 40, 1, 5.0), &x, &[0.0; 47], &[0.0; 47 * 47]);
    check_direct(&rows::objective(&data, 40, 1, 99.0), &x);
}

#[test]
fn a_root_is_right_at_the_ends_of_its_range() {
    #[differentiable(direct)]
    fn f(x: &[f64], shift: f64) -> f64 {
        x[0] * x[0] + (1.0 + (x[1] + shift).sqrt()).recip()
    }
    let slopes = |x: f64, shift: f64| {
        let mut g = [0.0; 2];
        f::objective(shift).gradient(&[3.0, x], &mut g);
        g
    };
    assert_eq!(slopes(4.0, 0.0), [6.0, -1.0 / 36.0]);
    assert_eq!(slopes(0.0, 0.0), [6.0, f64::NEG_INFINITY]);
    assert_eq!(slopes(1e-310, 0.0), [6.0, -0.5 / 1e-310_f64.sqrt()]);
    assert_eq!(slopes(1.0, f64::INFINITY), [6.0, 0.0]);
}

#[test]
fn a_constant_over_a_chain_keeps_its_curvature() {
    #[differentiable(direct)]
    fn f(x: &[f64], k: f64) -> f64 {
        k / x[0] * (2.0 / (1.0 + x[1].exp())) + (k / (x[0] * x[1] + 3.0).powi(3)).sin()
    }
    for k in [0.0, -2.5] {
        check_direct(&f::objective(k), &[0.7, -0.4]);
    }
}

#[test]
fn a_helper_is_linear_only_in_what_it_multiplies_by_data() {
    #[differentiable(direct)]
    fn weighted(a: f64, b: f64, weight: f64) -> f64 {
        (a * b).sin() * weight + (a - b).exp() / weight
    }
    #[differentiable(direct)]
    fn f(x: &[f64], k: f64) -> f64 {
        weighted(x[0], x[1], k) + weighted(x[1], k, x[2]) + weighted(x[0], x[1], x[2])
    }
    check_direct(&f::objective(1.5), &[0.7, -0.4, 1.3]);
}

#[test]
fn reads_ahead_of_a_loop_keep_their_values() {
    #[differentiable(direct)]
    fn scaled_sum(x: &[f64], data: &[f64]) -> f64 {
        let mut total = 0.0;
        for d in data {
            total += (x[0] * x[1] - d).sin() / x[2];
        }
        total.exp()
    }
    check_direct(&scaled_sum::objective(&wave(5)), &[0.3, 0.4, 1.5]);
    check_direct(&scaled_sum::objective(&[]), &[0.3, 0.4, 1.5]);
}

#[test]
fn a_variable_is_read_again_after_each_kind_of_change() {
    #[differentiable(direct)]
    fn grow(v: &mut f64, by: f64) {
        *v *= by;
    }
    #[differentiable(direct)]
    fn changes(x: &[f64]) -> f64 {
        let mut v = x[0];
        let mut all = v * v;
        v += 1.0;
        all *= v;
        grow(&mut v, x[1]);
        all *= v;
        if x[2] > 0.0 {
            v = 2.5;
        }
        all *= v.sin();
        for w in x {
            all += v * v;
            v *= w;
        }
        all * v
    }
    check_direct(&changes::objective(), &[0.3, 0.4, 1.5]);
    check_direct(&changes::objective(), &[0.3, 0.4, -1.5]);
}
