//! At a tie the other side of a kink is tried, but no path that leaves a table.

#![allow(clippy::needless_range_loop)]

use crate::support::check_exact;
use blockopt::{Objective, differentiable};
use std::cell::Cell;
use std::sync::Once;

/// Asserts that `body` shows no panic, even one that is caught.
fn without_panics(body: impl FnOnce()) {
    thread_local!(static PANICS: Cell<usize> = const { Cell::new(0) });
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let usual = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |panic| {
            PANICS.set(PANICS.get() + 1);
            usual(panic);
        }));
    });
    let before = PANICS.get();
    body();
    assert_eq!(PANICS.get(), before);
}

const KNOTS: [f64; 4] = [0.0, 1.0, 2.0, 3.0];

#[differentiable]
fn between(u: f64, knots: &[f64], i: usize) -> f64 {
    (u - knots[i]) / (knots[i + 1] - knots[i]) + knots[i]
}

/// Each body is a way to compute u from the table. It is tried on every knot, and either way up.
macro_rules! check_lookups {
    (|$u:ident, $knots:ident| $($body:expr),*) => {$({
        #[differentiable]
        fn chosen(x: &[f64], $knots: &[f64], sign: f64) -> f64 {
            let $u = sign * x[0];
            ($body).powi(2)
        }
        #[differentiable(tape)]
        fn taped(x: &[f64], $knots: &[f64], sign: f64) -> f64 {
            let $u = sign * x[0];
            ($body).powi(2)
        }
        for (knot, sign) in KNOTS.into_iter().flat_map(|knot| [(knot, 1.0), (knot, -1.0)]) {
            println!("{} at {knot}, {sign}", stringify!($body));
            for objective in [&chosen::objective(&KNOTS, sign) as &dyn Objective, &taped::objective(&KNOTS, sign)] {
                without_panics(|| check_exact(objective, &[sign * knot], &[2.0 * sign * knot], &[2.0]));
            }
        }
    })*};
}

#[test]
fn a_lookup_stays_in_its_table() {
    check_lookups!(
        |u, knots| {
            let mut i = 0;
            while u > knots[i + 1] {
                i += 1;
            }
            between(u, knots, i)
        },
        {
            let mut i = 0;
            for k in 1..knots.len() {
                if u > knots[k] {
                    i = k;
                }
            }
            between(u, knots, i)
        },
        between(u, knots, knots[1..].iter().position(|&knot| u <= knot).unwrap()),
        between(u, knots, (knots.partition_point(|&knot| knot <= u) - 1).min(2)),
        if u < 3.0 { between(u, knots, u as usize) } else { u },
        if u < 3.0 { u.fract() + unsafe { *knots[..3].get_unchecked(u as usize) } } else { u },
        match knots.binary_search_by(|knot| knot.total_cmp(&u)) {
            Ok(i) => knots[i],
            Err(i) => between(u, knots, i - 1),
        },
        if u == knots[3] { 3.0 } else { between(u, knots, u as usize) }
    );
}

#[test]
fn generic_code_is_not_led_past_its_guard() {
    fn floor<T: num_traits::Float>(u: T, knots: &[f64; 3]) -> T {
        if u < T::from(3.0).unwrap() {
            let i = u.to_usize().unwrap();
            assert!(i < knots.len(), "`get_unchecked` would be unsound");
            return T::from(knots[i]).unwrap() + u.fract();
        }
        u
    }
    #[differentiable]
    fn f(x: &[f64]) -> f64 {
        floor(-x[0], &[0.0, 1.0, 2.0])
    }
    without_panics(|| check_exact(&f::objective(), &[-3.0], &[-1.0], &[0.0]));
}

macro_rules! check_at_zero {
    ($slope:expr, $curvature:expr, |$x:ident| $body:expr) => {{
        twins!(|$x, data| $body);
        check_exact(&direct::objective(&[]), &[0.0], &[$slope], &[$curvature]);
        check_exact(&taped::objective(&[]), &[0.0], &[$slope], &[$curvature]);
    }};
}

#[test]
fn a_special_case_has_the_derivatives_of_the_function_around_it() {
    check_at_zero!(0.0, -1.0 / 3.0, |x| if x[0] == 0.0 { 1.0 } else { x[0].sin() / x[0] });
    check_at_zero!(0.5, 1.0 / 3.0, |x| if x[0].abs() > 0.0 { x[0].exp_m1() / x[0] } else { 1.0 });
    check_at_zero!(3.0, 0.0, |x| {
        let mut total = 0.0;
        for k in 0..3 {
            if x[0] == 0.0 {
                continue;
            }
            total += x[k / 3];
        }
        total
    });
}

#[test]
fn kinks_still_cancel_beside_a_lookup() {
    check_at_zero!(0.5, 0.25, |x| {
        let (z, mut total) = (x[x.len() - 1], 0.0);
        if z > 0.0 {
            total += z;
        }
        total + (-z.abs()).exp().ln_1p()
    });
}

#[test]
fn a_special_case_hides_nothing_in_gradient_code_or_from_the_pattern() {
    #[differentiable(gradient)]
    fn by_hand(x: &[f64], g: &mut [f64]) -> f64 {
        g[0] = if x[0] == 0.0 { 0.0 } else { x[0].sin().powi(2) / x[0].tan() };
        0.5 * x[0].sin().powi(2)
    }
    check_exact(&by_hand::objective(), &[0.0], &[0.0], &[1.0]);

    #[differentiable]
    fn chain(x: &[f64]) -> f64 {
        let mut total = 0.0;
        for pair in x.windows(2) {
            let gap = pair[1] - pair[0];
            total += pair[0] * pair[0] + if gap == 0.0 { 0.0 } else { gap.powi(3) / gap / 6.0 };
        }
        total + x[x.len() - 1].powi(2)
    }
    let (objective, start) = (chain::objective(), [0.0; 120]);
    let errors =
        blockopt::minimize(&objective, &start).unwrap().standard_errors(&objective).unwrap();
    // Far from the ends, the inverse of a tridiagonal (b, a, b) has 1 / √(a² − 4b²) on its diagonal.
    let variance = (64.0_f64 / 9.0 - 4.0 / 9.0).sqrt().recip();
    assert!((errors[60].powi(2) - variance).abs() < 1e-6, "{}", errors[60]);
}
