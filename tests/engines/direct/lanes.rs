//! Any width, on every instruction set that this machine has.

use blockopt::__private::dispatch::LanePath;
use blockopt::{Objective, differentiable};

macro_rules! chain {
    ($name:ident, $engine:ident) => {
        #[differentiable($engine)]
        pub fn $name(x: &[f64]) -> f64 {
            x.windows(2).map(|pair| pair[0] * pair[0] * pair[1]).sum()
        }
    };
}

chain!(direct_chain, direct);
chain!(taped_chain, tape);

const X: [f64; 5] = [1.0, -2.0, 3.0, 0.5, -1.5];

fn hessian(i: usize, k: usize) -> f64 {
    match i.abs_diff(k) {
        0 => X.get(i + 1).map_or(0.0, |next| 2.0 * next),
        1 => 2.0 * X[i.min(k)],
        _ => 0.0,
    }
}

fn both() -> [Box<dyn Objective>; 2] {
    [Box::new(direct_chain::objective()), Box::new(taped_chain::objective())]
}

#[test]
fn every_width_on_every_path_gives_exact_products() {
    for (path, objective) in LanePath::available().flat_map(|path| both().map(|it| (path, it))) {
        for w in 1..=256 {
            // Small whole numbers, so every path is exact. The blocks start off a cache line.
            let s: Vec<f64> = (0..=X.len() * w).map(|at| (at * 7 % 13) as f64 - 6.0).collect();
            let (s, mut g, mut y) = (&s[1..], [f64::NAN; 5], vec![f64::NAN; s.len()]);
            let value = path.force(|| objective.gad(&X, s, &mut g, &mut y[1..]));
            let product =
                |at: usize| (0..X.len()).map(|k| hessian(at / w, k) * s[k * w + at % w]).sum();
            assert_eq!(
                y[1..],
                (0..s.len()).map(product).collect::<Vec<f64>>(),
                "w = {w}, {path:?}"
            );
            assert_eq!((value, g), (14.125, [-4.0, -11.0, 7.0, 7.5, 0.25]));
        }
    }
}

#[test]
fn no_variables_give_the_value() {
    for objective in both() {
        assert_eq!(objective.gradient(&[], &mut []), 0.0);
        assert_eq!(objective.gad(&[], &[], &mut [], &mut []), 0.0);
    }
}

#[test]
#[should_panic(expected = "s has 7 entries, which is no multiple of n = 5")]
fn a_ragged_block_is_named() {
    direct_chain::objective().gad(&X, &[0.0; 7], &mut [0.0; 5], &mut [0.0; 7]);
}

#[test]
#[should_panic(expected = "g has 4 entries, but x has 5")]
fn a_short_gradient_is_named() {
    direct_chain::objective().gradient(&X, &mut [0.0; 4]);
}
