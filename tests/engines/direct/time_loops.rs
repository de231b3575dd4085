//! Loops that step whole vectors reuse their memory, and keep their records a window at a time.

use crate::rows::{assert_close, derivatives};
use crate::wave;
use blockopt::__private::direct::{rows::with_fewest, with_budget};
use blockopt::__private::stays_direct;
use blockopt::{Objective, differentiable};
use std::cell::Cell;

thread_local!(static CALLS: Cell<usize> = const { Cell::new(0) });

fn count_call() {
    CALLS.set(CALLS.get() + 1);
}

macro_rules! model {
    ($name:ident, $engine:ident) => {
        mod $name {
            use super::*;

            #[differentiable($engine)]
            fn rates(u: &[f64], k: f64) -> Vec<f64> {
                let mut rates = vec![0.1; u.len()];
                for i in 1..u.len() - 1 {
                    rates[i] += k * (u[i - 1] - 2.0 * u[i] + u[i + 1]) - u[i].powi(3);
                }
                rates
            }

            #[differentiable($engine)]
            fn moved(u: &[f64], rates: &[f64], h: f64) -> Vec<f64> {
                u.iter().zip(rates).map(|(u, rate)| u + h * rate).collect()
            }

            /// Vectors outlive their steps in a variable, in an option, and in a history.
            #[differentiable($engine)]
            pub fn f(x: &[f64], steps: usize, keeps_history: bool) -> f64 {
                count_call();
                let (mut u, mut k, mut misfit) = (x.to_vec(), x[0].cos(), 0.0);
                let (mut early, mut history) = (None, Vec::new());
                for step in 0..steps {
                    for _ in 0..2 {
                        let middle = moved(&u, &rates(&u, k), 0.005);
                        u = moved(&u, &rates(&middle, k), 0.01);
                        if step == 1 {
                            early = Some(middle);
                        }
                    }
                    k = (k + 0.1 * u[3] * x[1]).sin();
                    misfit += u[step % u.len()].powi(2);
                    if keeps_history && step % 2 == 0 {
                        history.push(u.clone());
                    }
                    if step == 90 {
                        break;
                    }
                }
                for state in &history {
                    misfit += state[5] * state[6];
                }
                let early: Vec<f64> = early.unwrap();
                misfit.ln() + u.iter().zip(&early).map(|(u, e)| u * e).sum::<f64>()
            }
        }
    };
}

model!(swept, direct);
model!(taped, tape);

#[test]
fn vectors_that_outlive_their_step_keep_their_derivatives() {
    let x = wave(30);
    for keeps_history in [false, true] {
        let expected = derivatives(&taped::f::objective(40, keeps_history), &x);
        let objective = swept::f::objective(40, keeps_history);
        for fewest in [0, 1] {
            assert!(stays_direct(|| assert_close(
                &with_fewest(fewest, || derivatives(&objective, &x)),
                &expected
            )));
        }
    }
}

#[test]
fn windows_give_the_same_bits_as_one_pass() {
    let (objective, x) = (swept::f::objective(100, false), wave(30));
    let wide = |budget: usize| {
        let (mut g, mut y) = (x.clone(), vec![0.0; 11 * x.len()]);
        CALLS.set(0);
        let value = with_budget(budget, || objective.gad(&x, &wave(y.len()), &mut g, &mut y));
        (CALLS.get(), (value, g, y))
    };
    let ((once, whole), (often, cut)) = (wide(1 << 30), wide(400_000));
    assert!(once == 2 && often > 6, "{once} and {often} runs");
    assert_eq!(cut, whole);
}
