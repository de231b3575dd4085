//! Loops over neighbouring entries, whose adjoints are carried, and may never be cleared.

#![allow(clippy::needless_range_loop)]

use crate::{check_direct, wave};
use blockopt::differentiable;

/// Checks each body, as a function of `x` and `stop`, for several lengths and values of `stop`.
macro_rules! stencils {
    ($($name:ident($x:ident, $stop:ident) $body:block)*) => {$(
        #[test]
        fn $name() {
            #[differentiable(direct)]
            fn f($x: &[f64], $stop: usize) -> f64 $body
            for (n, stop) in [(2, 0), (2, 1), (3, 1), (4, 2), (9, 0), (9, 3), (9, 8)] {
                check_direct(&f::objective(stop), &wave(n));
            }
        }
    )*};
}

#[differentiable(direct)]
fn ends(part: &[f64]) -> f64 {
    part[0] * part[part.len() - 1].exp()
}

stencils! {
    single_entries(x, stop) {
        x.iter().skip(stop).take(3).map(|x| (x * x).sin()).sum()
    }

    windows_of_a_part(x, stop) {
        x[stop..].windows(3).map(|w| (w[2] * w[1] - w[0]).exp()).sum()
    }

    windows_with_an_unread_end(x, stop) {
        x.windows(stop + 3).map(|w| (w[1] * w[2]).cos()).sum::<f64>().exp() * x[0]
    }

    windows_with_a_gap(x, stop) {
        x.windows(4).skip(stop).map(|w| (w[0] * w[1] + w[3]).cos()).sum()
    }

    windows_in_another_order(x, stop) {
        x.windows(2).rev().step_by(stop + 1).map(|w| (w[0] * w[1]).sin()).sum()
    }

    windows_of_two_parts(x, stop) {
        x.windows(2).zip(x[stop..].windows(2)).map(|(a, b)| (a[0] * b[1] + a[1]).sin()).sum()
    }

    windows_of_x_beside_those_of_a_vector(x, stop) {
        let v: Vec<f64> = x.iter().map(|x| x.exp()).collect();
        x.windows(2).zip(v.windows(2)).skip(stop).map(|(_, w)| (w[0] * w[1]).sin()).sum()
    }

    one_entry_spelled_in_two_ways(x, stop) {
        let mut sum = 0.0;
        for i in stop + 1..x.len() - 1 {
            sum += (x[i + 1] - 2.0 * x[i] + x[i - 1]).powi(2) * x[1 + i] * x[i + 2 - 1];
        }
        sum
    }

    a_shared_parameter(x, stop) {
        (0..x.len() - 1).map(|i| (x[i] * x[i + 1] + x[stop]).sin()).sum()
    }

    a_read_under_a_branch(x, stop) {
        let mut sum = 0.0;
        for i in 0..x.len() - 1 {
            sum += x[i].exp();
            if i == stop {
                continue;
            }
            sum += (x[i] * x[i + 1]).sin();
        }
        sum
    }

    a_break_between_reads(x, stop) {
        let mut sum = 0.0;
        for i in 1..x.len() - 1 {
            sum += (x[i] * x[i + 1]).sin();
            if i == stop {
                break;
            }
            sum += x[i - 1].exp() * x[i];
        }
        sum
    }

    a_return_from_the_loop(x, stop) {
        let mut sum = 0.0;
        for (i, w) in x.windows(2).enumerate() {
            sum += (w[0] * w[1]).sin();
            if i == stop {
                break;
            } else if i > 4 {
                return 3.0;
            }
        }
        sum * sum
    }

    a_return_before_the_loop(x, stop) {
        if stop == 1 {
            return x[0] * x[1];
        }
        x.windows(2).map(|w| (w[0] * w[1]).sin()).sum()
    }

    a_loop_under_a_branch(x, stop) {
        if stop > 1 { x.windows(2).map(|w| (w[0] * w[1]).sin()).sum() } else { x[1].exp() }
    }

    two_loops(x, stop) {
        let links: f64 = x.windows(2).map(|w| (w[0] * w[1]).sin()).sum();
        links * x[stop..].iter().map(|x| x.exp()).sum::<f64>()
    }

    rows_of_a_grid(x, stop) {
        let (width, mut sum) = (3, 0.0);
        for row in 1..x.len() / width {
            for j in 0..stop.min(width - 1) {
                let (above, here) = (x[(row - 1) * width + j], x[row * width + j]);
                sum += (here * x[row * width + j + 1] - above * x[(row - 1) * width + j + 1]).sin();
            }
        }
        sum
    }

    a_window_read_by_an_inner_loop(x, stop) {
        let mut sum = 0.0;
        for w in x.windows(2) {
            for k in 0..stop {
                sum += (w[0] * k as f64).sin() * w[1];
            }
            sum += w[1].exp();
        }
        sum
    }

    a_window_read_by_a_helper(x, stop) {
        x.windows(2).skip(stop).map(|w| (w[0] * w[1]).sin() + ends(w)).sum()
    }

    all_of_x_read_by_a_helper(x, stop) {
        ends(x) * (stop..x.len()).map(|i| (x[i] * ends(x)).sin()).sum::<f64>()
    }

    a_window_that_is_copied_and_summed(x, stop) {
        x.windows(2).skip(stop).map(|w| w[1] * w.to_vec()[0].sin() * w.iter().sum::<f64>()).sum()
    }

    reads_before_and_after_the_loop(x, stop) {
        let (first, half) = (ends(x), if stop > 1 { &x[1..] } else { &x[..2] });
        first * x[1..].iter().map(|x| (x * first).sin()).sum::<f64>() + half[0].exp()
    }

    reads_before_the_loop(x, stop) {
        let first = ends(x) * x[stop];
        first * x[1..].iter().map(|x| (x * first).sin()).sum::<f64>()
    }

    an_array(x, stop) {
        let a = [x[0].exp(), x[0] * x[1], x[1].sin(), 2.0];
        (0..stop.min(3)).map(|i| (a[i] * a[i + 1]).cos()).sum()
    }

    entries_that_change(x, stop) {
        let mut v = x.to_vec();
        for entry in v.iter_mut().skip(stop) {
            *entry *= entry.sin();
            *entry += entry.exp();
        }
        v.windows(2).map(|w| w[0] * w[1]).sum()
    }
}
