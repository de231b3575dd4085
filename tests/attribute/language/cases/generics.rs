//! Code that is generic over its number type.

use blockopt::differentiable;
use num_traits::{Float, FloatConst};

/// It stands for a crate that knows nothing of differentiation.
mod elsewhere {
    use num_traits::Float;

    pub fn logistic<T: Float>(z: T) -> T {
        T::one() / (T::one() + (-z).exp())
    }

    pub fn polynomial<T: Float>(coefficients: &[T], t: T, gain: f64) -> T {
        coefficients.iter().fold(T::zero(), |sum, &c| sum * t + c) * T::from(gain).unwrap()
    }

    pub fn trapezoid<T: Float>(f: impl Fn(T) -> T, a: T, b: T) -> T {
        (b - a) * (f(a) + f(b)) / T::from(2).unwrap()
    }

    pub struct Pair<T> {
        pub first: T,
        pub second: T,
    }

    impl<T: Float> Pair<T> {
        pub fn new(first: T, second: T) -> Self {
            Self { first, second }
        }

        pub fn blend(&self, share: T) -> T {
            self.first * share + self.second * (T::one() - share)
        }
    }
}

use elsewhere::{Pair, logistic, polynomial, trapezoid};

#[differentiable]
fn squashed(gain: f64, v: f64) -> f64 {
    gain * logistic(v)
}

#[differentiable]
fn unchanged(x: &[f64], data: &Vec<f64>) -> f64 {
    logistic(x[0]).ln()
        + polynomial(x, 0.5, 2.0) * polynomial(data, x[1], data[0])
        + squashed(2.0, x[2])
}

#[differentiable(generic(trapezoid, Pair))]
fn listed(x: &[f64]) -> f64 {
    let pair = Pair { first: x[0], second: 1.0 };
    trapezoid(|t: f64| (t * x[1]).sin(), 0.0, x[2])
        + pair.blend(x[3]) * Pair::new(2.0, x[1]).blend(0.25)
}

#[differentiable]
fn generic_objective<T: Float + FloatConst>(x: &[T], targets: &[T], gain: f64) -> T {
    let terms = x.iter().zip(targets).map(|(&v, &t)| (T::PI() * (v - t)).cos());
    terms.fold(T::zero(), |sum, term| sum + term) * T::from(gain).unwrap()
}

#[differentiable]
fn calling_it(x: &[f64]) -> f64 {
    generic_objective(x, &[0.1, 0.2], 2.0).powi(2)
}

checks! {
    of_unchanged: unchanged::objective(&vec![1.0, -2.0, 0.5]);
    of_listed: listed::objective();
    of_generic_objective: generic_objective::objective(&[0.1, 0.2, 0.3], 2.0);
    of_calling_it: calling_it::objective();
}
