//! Sums that are written with rayon's iterators run on its threads.

use crate::rows::{assert_close, derivatives};
use crate::wave;
use blockopt::__private::stays_direct;
use blockopt::{Objective, differentiable};
use rayon::ThreadPoolBuilder;
use rayon::prelude::*;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

static ON_POOL: AtomicUsize = AtomicUsize::new(0);

fn note_thread() {
    ON_POOL.fetch_add(usize::from(rayon::current_thread_index().is_some()), Relaxed);
}

macro_rules! model {
    ($name:ident, $engine:ident) => {
        mod $name {
            use super::{differentiable, note_thread};
            use rayon::prelude::*;

            #[differentiable($engine)]
            fn decay(rates: &[f64], start: f64) -> f64 {
                note_thread();
                rates.iter().fold(start, |state, rate| (state * rate).sin() + 0.5)
            }

            #[differentiable($engine)]
            fn misfit(x: &[f64], seen: &[f64]) -> f64 {
                let rates: Vec<f64> = x.iter().map(|v| v.exp()).collect();
                seen[..100]
                    .par_iter()
                    .filter(|y| **y > -0.9)
                    .map(|y| (decay(&rates, x[0] * y) - y).powi(2))
                    .sum()
            }

            #[differentiable($engine)]
            pub fn f(x: &[f64], seen: &[f64]) -> f64 {
                let scale = x[1].cos();
                let fit: f64 =
                    seen.par_iter().enumerate().map(|(i, y)| (scale * y - x[i % 3]).tanh()).sum();
                let rough: f64 = (1..x.len()).into_par_iter().map(|i| x[i] * x[i - 1]).sum();
                1e-3 * fit * rough + misfit(x, seen).ln()
            }
        }
    };
}

model!(swept, direct);
model!(taped, tape);

#[test]
fn any_number_of_threads_gives_the_same_bits() {
    let (x, seen) = (wave(4), wave(9_001));
    let (objective, expected) =
        (swept::f::objective(&seen), derivatives(&taped::f::objective(&seen), &x));
    let before = ON_POOL.load(Relaxed);
    assert!(stays_direct(|| assert_close(&derivatives(&objective, &x), &expected)));
    assert!(ON_POOL.load(Relaxed) > before);
    let on = |threads: usize| {
        let pool = ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| (objective.value(&x), derivatives(&objective, &x)))
    };
    let alone = on(1);
    assert_eq!(alone.0, alone.1[0]);
    assert!(on(2) == alone && on(5) == alone);
}

#[test]
fn neighbours_on_either_side_of_a_cut_get_their_terms() {
    #[differentiable]
    fn height(z: f64, depth: usize) -> f64 {
        if depth == 0 { z } else { height(z.sin(), depth - 1) }
    }
    #[differentiable]
    fn parallel(x: &[f64]) -> f64 {
        x.par_windows(2).map(|pair| height(pair[0] * pair[1], 2)).sum()
    }
    #[differentiable]
    fn serial(x: &[f64]) -> f64 {
        x.windows(2).map(|pair| height(pair[0] * pair[1], 2)).sum()
    }
    for x in [wave(1), wave(3), wave(50)] {
        assert_close(
            &derivatives(&parallel::objective(), &x),
            &derivatives(&serial::objective(), &x),
        );
    }
}
