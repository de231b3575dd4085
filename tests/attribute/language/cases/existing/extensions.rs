//! The user's own methods on `f64` and on containers of them.

use blockopt::differentiable;

mod methods {
    use blockopt::differentiable;

    pub trait Squash {
        fn squash(self, width: f64) -> f64;
        fn squared(&self) -> Self;
    }

    #[differentiable]
    impl Squash for f64 {
        fn squash(self, width: f64) -> f64 {
            1.0 / (1.0 + (-self / width).exp())
        }

        fn squared(&self) -> Self {
            self * self
        }
    }

    #[differentiable]
    pub trait Vector {
        fn dot(&self, other: &[f64]) -> f64;
        fn norm(&self) -> f64;
        fn scale(&mut self, factor: f64);
    }

    #[differentiable]
    impl Vector for [f64] {
        fn dot(&self, other: &[f64]) -> f64 {
            self.iter().zip(other).map(|(a, b)| a * b).sum()
        }

        fn norm(&self) -> f64 {
            self.dot(self).sqrt()
        }

        fn scale(&mut self, factor: f64) {
            self.iter_mut().for_each(|entry| *entry *= factor);
        }
    }
}

use methods::{Squash, Vector};

/// Its methods have the names of nalgebra's, and other meanings.
trait Taxicab {
    fn norm_squared(&self) -> f64;
}

#[differentiable]
impl<const N: usize> Taxicab for [f64; N] {
    fn norm_squared(&self) -> f64 {
        self.iter().map(|v| v.abs()).sum::<f64>().squared()
    }
}

#[differentiable]
fn brier(x: &[f64], games: &[(f64, f64)]) -> f64 {
    games.iter().map(|&(lead, won)| ((lead - x[0]).squash(x[2]) - won.squash(x[3])).squared()).sum()
}

#[differentiable]
fn helper(a: f64, b: f64) -> f64 {
    a.squash(b) + b.squash(2.0).squared()
}

#[differentiable]
fn on_slices(x: &[f64], weights: &[f64]) -> f64 {
    let mut copy = x.to_vec();
    copy.scale(x[0]);
    x.dot(weights) * weights.dot(x) + copy.norm() / weights.norm() + helper(0.5, x[2])
}

#[differentiable]
fn on_arrays(x: &[f64; 4]) -> f64 {
    x.norm_squared() + [x[0], x[1] * x[2]].norm_squared()
}

checks! {
    numbers: brier::objective(&[(-1.0, 0.0), (0.4, 1.0)]);
    slices: on_slices::objective(&[1.0, 2.0, -1.0, 0.5]);
    arrays: on_arrays::objective();
}
