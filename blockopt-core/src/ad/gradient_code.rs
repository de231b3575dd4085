//! The paper's own form: the user writes the gradient, and the lanes run forward over it.

use super::convert::{Point, Scalar};
use super::{Engine, Function, Var, tape};

/// A function that writes the gradient and returns f(x), with its recording copy.
pub struct GradientCode<D, V, R> {
    name: &'static str,
    data: D,
    plain: V,
    record: R,
}

impl<D, V, R> GradientCode<D, V, R>
where
    V: Fn(&D, &[f64], &mut [f64]) -> f64,
    R: Fn(&D, &[Var], &mut [Var]) -> Var,
{
    /// Both closures take `data`, x and the gradient.
    pub fn new(name: &'static str, data: D, plain: V, record: R) -> Self {
        Self { name, data, plain, record }
    }
}

/// Calls `code` for its value alone.
fn without_gradient<T: Scalar + Default>(x: &[T], code: impl FnOnce(&mut [T]) -> T) -> T {
    let mut unused = Vec::from_slice(x, "");
    unused.fill(T::default());
    let value = code(&mut unused);
    unused.keep_memory();
    value
}

impl<D, V, R> Function for GradientCode<D, V, R>
where
    V: Fn(&D, &[f64], &mut [f64]) -> f64,
    R: Fn(&D, &[Var], &mut [Var]) -> Var,
{
    fn value(&self, x: &[f64], _: bool) -> Result<f64, String> {
        Ok(without_gradient(x, |g| (self.plain)(&self.data, x, g)))
    }

    fn record(&self, x: &[Var]) -> Option<Var> {
        Some(without_gradient(x, |g| (self.record)(&self.data, x, g)))
    }

    fn engine(&self) -> Engine {
        Engine::Tape { reason: "the lanes run forward over the gradient that it computes itself" }
    }

    fn direct_gradient(&self, x: &[f64], g: &mut [f64]) -> Option<f64> {
        assert!(g.len() == x.len(), "g has {} entries, but x has {}", g.len(), x.len());
        g.fill(0.0);
        Some((self.plain)(&self.data, x, g))
    }

    fn direct_gad(&self, x: &[f64], s: &[f64], g: &mut [f64], y: &mut [f64]) -> Option<f64> {
        tape::forward_over(self.name, &|x, g| (self.record)(&self.data, x, g), x, s, g, y)
    }
}
