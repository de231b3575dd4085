//! Long functions, whose arithmetic is swept from tables.

use crate::{check_direct, wave};
use blockopt::differentiable;

/// Defines a function whose body has 64 copies of some statements.
macro_rules! long {
    ($signature:tt $before:tt $step:tt $after:tt) => {
        long!([. . . . . .] $signature $before $step $after);
    };
    ([. $($more:tt)*] $signature:tt $before:tt { $($step:tt)* } $after:tt) => {
        long!([$($more)*] $signature $before { $($step)* $($step)* } $after);
    };
    ([] { $($signature:tt)* } { $($before:tt)* } { $($step:tt)* } { $($after:tt)* }) => {
        #[differentiable(direct)]
        $($signature)* { $($before)* $($step)* $($after)* }
    };
}

#[test]
fn a_function_of_any_length_is_followed() {
    long!({ fn f(x: &[f64; 4], data: &[f64]) -> f64 } {
        let (mut total, mut state, v) = (0.0, x[3], x[0]);
    } {
        let u = (v * x[1] - data[2]).sin().powi(2) / (2.0 + x[2].cos());
        let v = (-u).exp().max(0.1).atan2(1.5 + x[0].abs()) + 0.3 * state;
        state = 0.5 * state + u.hypot(v).ln_1p();
        total += u * v;
        total -= 0.1 * state;
    } {
        total * state + v
    });
    check_direct(&f::objective(&wave(3)), &[0.3, -0.8, 1.1, 0.6]);
}

#[test]
fn tables_stand_between_calls_and_branches_in_a_loop() {
    #[differentiable]
    fn squash(z: f64) -> f64 {
        z.tanh()
    }
    long!({ fn term(mut v: f64, rate: f64, row: f64) -> f64 } {} {
        v = 0.4 * v + (v * rate + row).sin() * (rate - v).cos() / (1.0 + row * row);
        if v > 0.77 {
            v = squash(v);
        }
    } { v });
    #[differentiable(direct)]
    fn f(x: &[f64], rows: &[f64]) -> f64 {
        rows.iter().map(|&row| term(x[0], x[1], row) * term(0.2, x[2], row)).sum()
    }
    check_direct(&f::objective(&wave(3)), &[0.3, 0.2, -0.4]);
}
