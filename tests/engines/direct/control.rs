//! Code that each transformation of the direct engine could get wrong.

#![allow(clippy::needless_range_loop)]

use crate::{check_direct, support, wave};
use blockopt::__private::stays_direct;
use blockopt::{Objective, differentiable};
use std::cell::Cell;

const X: [f64; 4] = [0.7, -0.4, 1.3, 0.2];

#[test]
fn sums_that_are_scaled_later() {
    #[differentiable(direct)]
    fn f(x: &[f64]) -> f64 {
        let (weight, tail) = (x[0].exp(), &x[1..]);
        let first: f64 = x.iter().map(|v| weight * v * v).sum();
        let mut second = first;
        for i in 0..tail.len() {
            let outer = tail[i].sin();
            for j in 0..x.len() {
                second -= outer * x[j] * first;
            }
        }
        (first * second).atan()
    }
    check_direct(&f::objective(), &[0.3, -0.4, 0.5, 0.2]);
}

#[test]
fn a_penalty_inside_a_sum_drops_its_terms() {
    #[differentiable(direct)]
    fn f(x: &[f64]) -> f64 {
        let mut total = 0.0;
        for v in x {
            if *v > 1.0 {
                return 1e3;
            }
            total += v * v;
        }
        total
    }
    support::check_exact(&f::objective(), &X, &[0.0; 4], &[0.0; 16]);
    check_direct(&f::objective(), &X[..2]);
}

#[test]
fn a_read_moved_out_of_a_loop_fails_only_if_it_is_reached() {
    #[differentiable(direct)]
    fn f(x: &[f64], reach: usize) -> f64 {
        let mut total = 0.0;
        for i in 0..x.len() {
            for j in 0..i {
                total += x[i - 1] * x[j].sin();
                if j >= reach {
                    total += x[i + 1] * x[9];
                }
            }
        }
        total
    }
    check_direct(&f::objective(7), &X);
    let past_the_end = std::panic::catch_unwind(|| f::objective(1).gradient(&X, &mut [0.0; 4]));
    assert!(past_the_end.is_err());
    check_direct(&f::objective(7), &X);
}

#[test]
fn inner_products_of_every_length_and_order() {
    #[differentiable(direct)]
    fn dot(a: &[f64], b: &[f64]) -> f64 {
        a.iter().zip(b).map(|(p, q)| p * q).sum()
    }
    #[differentiable(direct)]
    fn f(x: &[f64], data: &[f64]) -> f64 {
        let mut total = 0.0;
        for length in 0..x.len() {
            let (row, start) = (&data[..length], x.len() - length);
            let zipped: f64 = row.iter().zip(&x[1..]).map(|(a, w)| a * w).sum();
            let backward: f64 = row.iter().zip(x.iter().rev()).map(|(a, w)| a * w).sum();
            let (mut shifted, mut strided, mut plain) = (x[0], 0.0, 0.0);
            for k in 0..length {
                shifted -= x[start + k] * row[k];
            }
            for k in 0..length / 2 {
                strided += x[k + k] * row[k];
            }
            for v in x.iter().skip(2).take(length) {
                plain += v;
            }
            total +=
                (0.2 * (zipped * backward + shifted * strided + plain)).sin() + dot(row, x).cos();
        }
        total
    }
    check_direct(
        &f::objective(&wave(30)[3..]),
        &wave(27).iter().map(|v| 0.3 * v).collect::<Vec<_>>(),
    );
}

#[test]
fn copies_of_long_arrays_do_not_share_their_entries() {
    const N: usize = 40;
    #[differentiable(direct)]
    fn same(all: [f64; N]) -> [f64; N] {
        all
    }
    #[differentiable(direct)]
    fn f(x: &[f64; N]) -> f64 {
        let mut now = *x;
        let (before, returned) = (now, same(now));
        let mut kept = [0.0; N];
        for i in 0..5 {
            kept = now;
            now[i] = now[i + 1] * before[i];
        }
        now[4] * kept[4] + returned[0] * kept[1] + x[2]
    }
    check_direct(&f::objective(), &wave(N));
}

#[test]
fn a_vector_keeps_its_adjoints_when_it_grows() {
    #[differentiable(direct)]
    fn f(x: &[f64]) -> f64 {
        let mut path = vec![x[0], x[1]];
        for i in 2..40 {
            let next = (path[i - 1] * x[2] + path[i - 2]).sin();
            path[i / 2] *= 0.9 + 0.1 * x[3];
            path.push(next);
        }
        path.iter().map(|v| v * v).sum::<f64>() / 40.0
    }
    check_direct(&f::objective(), &[0.3, -0.2, 0.4, 0.1]);
}

#[test]
fn data_takes_effect_once_and_in_order() {
    fn next(counter: &Cell<usize>) -> usize {
        counter.replace(counter.get() + 1) % 4
    }
    #[differentiable(direct)]
    fn f(x: &[f64], counter: &Cell<usize>) -> f64 {
        counter.set(0);
        let mut total = next(counter) as f64 + x[next(counter)] * (1 + next(counter)) as f64;
        for _ in 0..7 {
            total += (next(counter) as f64 - x[next(counter)]).powi(3) * x[next(counter)];
        }
        total
    }
    let counter = Cell::new(0);
    check_direct(&f::objective(&counter), &X);
    f::objective(&counter).gradient(&X, &mut [0.0; 4]);
    assert_eq!(counter.get(), 24);
}

#[test]
fn a_closure_keeps_the_variables_that_it_saw() {
    #[differentiable]
    fn hidden(x: &[f64]) -> f64 {
        let k = 2.0;
        let scaled = |i: usize| k * x[i] * x[i];
        let twice = |i: usize| scaled(i) + scaled(i + 1);
        let k = 5.0;
        twice(0) * k
    }
    #[differentiable(direct)]
    fn shadowed(x: &[f64]) -> f64 {
        let a = x[0];
        let early = |t: f64| {
            if t < 0.0 {
                return a;
            }
            a * t
        };
        let b = early(x[1]);
        let b = {
            let b = b * x[3];
            b.sin()
        } + b;
        early(b) * early(x[2])
    }
    support::check(&hidden::objective(), &X);
    check_direct(&shadowed::objective(), &X);
}

#[test]
fn a_failure_is_passed_up_and_success_stays_direct() {
    #[differentiable(direct)]
    fn log(v: f64) -> Result<f64, String> {
        if v <= 0.0 {
            return Err(format!("{v} is not positive"));
        }
        Ok(v.ln())
    }
    #[differentiable(direct)]
    fn f(x: &[f64], weights: &[f64]) -> Result<f64, String> {
        let weight = weights.first().ok_or("no weights")?;
        Ok(weight * log(x[0])? * log(x[1] * x[1]).unwrap())
    }
    check_direct(&f::objective(&[2.0]), &X);
    assert!(f::objective(&[2.0]).gradient(&[-1.0, 1.0], &mut [0.0; 2]).is_nan());
    assert!(f::objective(&[]).gradient(&X, &mut [0.0; 4]).is_nan());
}

#[test]
fn a_helper_may_call_another_that_it_may_skip() {
    #[differentiable(direct)]
    fn cube(t: f64) -> f64 {
        t * t * t
    }
    #[differentiable(direct)]
    fn spline(knots: &[f64], t: f64) -> f64 {
        knots.iter().map(|&knot| if t > knot { cube(t - knot) } else { 0.0 }).sum()
    }
    #[differentiable(direct)]
    fn f(x: &[f64]) -> f64 {
        spline(x, 0.9) * spline(&[0.1, 0.5], x[2]) + spline(&x[1..], x[0])
    }
    check_direct(&f::objective(), &X);
}

#[test]
fn helpers_that_call_each_other_stay_direct_while_the_stack_lasts() {
    #[differentiable]
    fn even(t: f64, depth: u32) -> f64 {
        if depth == 0 { t } else { odd(t.sin(), depth - 1) * t }
    }
    #[differentiable]
    fn odd(t: f64, depth: u32) -> f64 {
        if depth == 0 { t } else { even(t.cos(), depth - 1) + t }
    }
    #[differentiable]
    fn f(x: &[f64]) -> f64 {
        even(x[0] * x[1], 5)
    }
    #[differentiable]
    fn deep(x: &[f64]) -> f64 {
        even(x[0] * x[1], 600)
    }
    check_direct(&f::objective(), &[0.3, 0.8]);
    // Frames with lanes would overflow the thread's stack.
    assert!(!stays_direct(|| support::check(&deep::objective(), &[0.3, 0.8])));
}

#[test]
fn the_reason_for_the_tape_names_the_helper_and_its_line() {
    #[differentiable]
    fn median(x: &[f64]) -> f64 {
        let mut sorted = x.to_vec();
        sorted.sort_by(f64::total_cmp);
        sorted[1] * sorted[1]
    }
    #[differentiable(direct)]
    fn f(x: &[f64]) -> f64 {
        median(x) * x[0]
    }
    let expected = format!("in `median`, line {}: ", line!() - 7);
    assert!(f::objective().engine().to_string().contains(&expected), "{}", f::objective().engine());
    support::check(&f::objective(), &X);
}

#[test]
fn a_helper_writes_to_its_callers_buffers() {
    #[differentiable(direct)]
    fn slope(state: &[f64], rate: f64, out: &mut [f64]) {
        out[0] += rate * state[1];
        if state[0] > 5.0 {
            return;
        }
        out[1] = -state[0].sin() * out[0];
    }
    #[differentiable(direct)]
    fn twice(state: &[f64], out: &mut [f64; 2]) -> f64 {
        slope(state, 0.5, out);
        slope(state, state[0], out);
        out[0] * out[1]
    }
    #[differentiable(direct)]
    fn f(x: &[f64]) -> f64 {
        let (mut array, mut total) = ([0.0; 2], 0.0);
        let mut vector = vec![0.1; 2];
        for i in 0..6 {
            let before = array[0];
            slope(&x[i % 3..], x[3], &mut vector);
            total += twice(&vector, &mut array).sin() * before + array[0];
        }
        total
    }
    check_direct(&f::objective(), &X);
}

#[test]
fn branches_that_cancel_give_the_smooth_derivatives_at_a_tie() {
    #[differentiable(direct)]
    fn positive(z: f64) -> f64 {
        if z > 0.0 { z } else { 0.0 }
    }
    #[differentiable(direct)]
    fn cancelling(x: &[f64]) -> f64 {
        (positive(x[0]) - positive(-x[0])).exp() * x[1]
    }
    #[differentiable(direct)]
    fn skipping_zeros(x: &[f64]) -> f64 {
        x.iter().filter(|&&v| v != 0.0).map(|v| v.sin()).sum()
    }
    support::check_exact(&cancelling::objective(), &[0.0, 2.0], &[2.0, 1.0], &[2.0, 1.0, 1.0, 0.0]);
    support::check_exact(&skipping_zeros::objective(), &[0.0], &[1.0], &[0.0]);
}

#[test]
fn a_tie_that_does_not_matter_stays_direct() {
    #[differentiable(direct)]
    fn softplus(x: &[f64]) -> f64 {
        if x[0] > 0.0 { x[0] + (-x[0]).exp().ln_1p() } else { x[0].exp().ln_1p() }
    }
    #[differentiable(direct)]
    fn guarded(x: &[f64], table: &[f64]) -> f64 {
        let mut gap = x[0] - x[0];
        if gap < 0.0 {
            panic!("never");
        }
        while gap > 0.0 {
            gap *= 0.5;
        }
        if gap + 2.0 < 2.0 { table[(gap + 2.0) as usize] } else { x[0].powi(3) }
    }
    check_direct(&softplus::objective(), &[0.0]);
    check_direct(&guarded::objective(&[1.0, 2.0]), &[0.4]);
}

#[test]
fn a_rule_replaces_the_body_and_keeps_its_caller_direct() {
    /// Its own derivative is 0 wherever it has one.
    #[differentiable(rule = cube_rule)]
    fn rounded_cube(t: f64) -> f64 {
        (t * t * t * 1e15).round() / 1e15
    }
    fn cube_rule(t: f64) -> (f64, f64, f64) {
        (rounded_cube(t), 3.0 * t * t, 6.0 * t)
    }
    #[differentiable(rule = volume_rule)]
    fn volume(a: f64, copies: u8, b: f64, c: f64) -> f64 {
        f64::from(copies) * a * a * b * c
    }
    fn volume_rule(a: f64, copies: u8, b: f64, c: f64) -> (f64, [f64; 3], [[f64; 3]; 3]) {
        let scaled = |row: [f64; 3]| row.map(|entry| f64::from(copies) * entry);
        let (ab, ac) = (2.0 * a * b, 2.0 * a * c);
        let second = [[2.0 * b * c, ac, ab], [ac, 0.0, a * a], [ab, a * a, 0.0]];
        (volume(a, copies, b, c), scaled([ab * c, a * a * c, a * a * b]), second.map(scaled))
    }
    #[differentiable]
    fn f(x: &[f64]) -> f64 {
        let mixed = volume(x[0], 2, x[1], x[2]) + volume(x[3], 1, 0.5, x[3]);
        rounded_cube(x[0]) * mixed
            + blockopt::erf(x[1]) * blockopt::log_sum_exp(x)
            + blockopt::ln_gamma(x[2])
    }
    check_direct(&f::objective(), &X);
}

#[test]
fn a_helper_reverses_the_terms_of_its_sum_at_once() {
    #[differentiable]
    fn total(weights: &[f64], rate: f64, rows: &[[f64; 2]]) -> f64 {
        let mut total = rate;
        for row in rows {
            let score: f64 = row.iter().zip(weights).map(|(a, w)| a * w).sum();
            total += (score * rate).sin();
        }
        total * rate
    }
    #[differentiable(direct)]
    fn f(x: &[f64]) -> f64 {
        let rows = [[0.3, -1.0], [0.8, 0.1], [1.5, 0.4]];
        let moving = [[x[0], x[2]], [0.5, x[1]]];
        (0..2).map(|k| total(&x[k..], x[k], &rows).powi(2) * total(&[1.0, 2.0], 0.7, &moving)).sum()
    }
    check_direct(&f::objective(), &X);
}

#[test]
fn a_loop_over_a_part_of_x_leaves_no_stale_derivative() {
    #[differentiable(direct)]
    fn f(x: &[f64], end: usize) -> f64 {
        let mut total = x[3].sin();
        for i in 2..end {
            total += x[i - 1] * x[i].exp();
        }
        total + x.iter().map(|v| v.powi(3)).sum::<f64>()
    }
    #[differentiable(direct)]
    fn through_a_slice(x: &[f64]) -> f64 {
        let rest = &x[1..];
        (0..3).map(|i| x[i] * rest[i].sin()).sum()
    }
    for end in 0..=6 {
        check_direct(&f::objective(end), &wave(6));
    }
    check_direct(&through_a_slice::objective(), &wave(6));
}
