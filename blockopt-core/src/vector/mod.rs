//! The interface between differentiation and solving, for functions with many outputs.

mod jacobian;

pub use jacobian::Jacobian;

use crate::{Cost, Objective, Sparsity};

/// A smooth function of n variables with m outputs, such as residuals or constraints.
///
/// `f::vector(..)` of a marked function implements this. To bring your own derivatives, implement
/// [`values`](Self::values) and [`jacobian`](Self::jacobian).
///
/// Where the function has no value, it leaves a NaN among its outputs, and their count is then free.
pub trait VectorFunction {
    /// Replaces the contents of `outputs` with the outputs at `x`.
    fn values(&self, x: &[f64], outputs: &mut Vec<f64>);

    /// As [`values`](Self::values), and replaces `jacobian` with their derivatives, a row for each.
    ///
    /// A solver passes the same `jacobian` each time. It runs fastest if the same entries are
    /// stored each time too, including those that happen to be zero.
    fn jacobian(&self, x: &[f64], outputs: &mut Vec<f64>, jacobian: &mut Jacobian);

    /// [`Objective::gradient`] of the sum of the outputs, each times its entry of `weights`.
    ///
    /// The result is NaN unless there is one weight for each output. The provided body forms the Jacobian.
    fn weighted_gradient(&self, x: &[f64], weights: &[f64], g: &mut [f64]) -> f64 {
        let (mut outputs, mut jacobian) = (Vec::new(), Jacobian::new());
        self.jacobian(x, &mut outputs, &mut jacobian);
        if !jacobian.has_shape(weights.len(), g.len()) {
            g.fill(f64::NAN);
            return f64::NAN;
        }
        jacobian.transpose_times(weights, g);
        weighted_sum(weights, &outputs)
    }

    /// [`Objective::gad`] of that sum. The provided body takes differences of its gradient.
    ///
    /// # Panics
    /// If the lengths of `x`, `s`, `g` and `y` do not fit together.
    fn weighted_gad(
        &self,
        x: &[f64],
        weights: &[f64],
        s: &[f64],
        g: &mut [f64],
        y: &mut [f64],
    ) -> f64 {
        crate::differences::gad(&Weighted { function: self, weights }, x, s, g, y)
    }

    /// The number of variables, if the function takes only one length of `x`.
    fn dimension(&self) -> Option<usize> {
        None
    }

    /// As [`Objective::variable_names`].
    fn variable_names(&self) -> Option<Vec<String>> {
        None
    }

    /// As [`Objective::sparsity`], for the Hessians of all the outputs together.
    fn sparsity(&self, x: &[f64], pattern: &mut Sparsity) -> bool {
        let _ = (x, pattern);
        false
    }

    /// As [`Objective::cost`], for the calls of a weighted sum of the outputs.
    fn cost(&self, x: &[f64]) -> Option<Cost> {
        let _ = x;
        None
    }

    /// Why an output or a derivative is not finite at `x`, if that is known.
    fn explain(&self, x: &[f64]) -> Option<String> {
        let _ = x;
        None
    }
}

/// Implements the trait for a type that holds a function.
macro_rules! forward_function {
    ($([$($generics:tt)*] $holder:ty, |$own:ident| $function:expr);*) => {$(
        impl<$($generics)*> VectorFunction for $holder {
            fn values(&self, x: &[f64], outputs: &mut Vec<f64>) {
                let $own = self;
                $function.values(x, outputs);
            }
            fn jacobian(&self, x: &[f64], outputs: &mut Vec<f64>, jacobian: &mut Jacobian) {
                let $own = self;
                $function.jacobian(x, outputs, jacobian);
            }
            fn weighted_gradient(&self, x: &[f64], weights: &[f64], g: &mut [f64]) -> f64 {
                let $own = self;
                $function.weighted_gradient(x, weights, g)
            }
            fn weighted_gad(
                &self,
                x: &[f64],
                weights: &[f64],
                s: &[f64],
                g: &mut [f64],
                y: &mut [f64],
            ) -> f64 {
                let $own = self;
                $function.weighted_gad(x, weights, s, g, y)
            }
            fn dimension(&self) -> Option<usize> {
                let $own = self;
                $function.dimension()
            }
            fn variable_names(&self) -> Option<Vec<String>> {
                let $own = self;
                $function.variable_names()
            }
            fn sparsity(&self, x: &[f64], pattern: &mut Sparsity) -> bool {
                let $own = self;
                $function.sparsity(x, pattern)
            }
            fn cost(&self, x: &[f64]) -> Option<Cost> {
                let $own = self;
                $function.cost(x)
            }
            fn explain(&self, x: &[f64]) -> Option<String> {
                let $own = self;
                $function.explain(x)
            }
        }
    )*};
}

pub(crate) use forward_function;

forward_function! {
    [F: VectorFunction + ?Sized] &F, |own| **own;
    [F: VectorFunction + ?Sized] &mut F, |own| **own;
    [F: VectorFunction + ?Sized] Box<F>, |own| **own;
    [F: VectorFunction + ?Sized] std::rc::Rc<F>, |own| **own;
    [F: VectorFunction + ?Sized] std::sync::Arc<F>, |own| **own
}

/// The Jacobian at `x`: m × n and row-major, for m outputs and n variables.
///
/// [`VectorFunction::jacobian`] gives the sparse form. Where a marked function returns `Err` or
/// `None`, the result is one row of NaN.
pub fn jacobian<F: VectorFunction + ?Sized>(function: &F, x: &[f64]) -> Vec<f64> {
    let mut matrix = Jacobian::new();
    function.jacobian(x, &mut Vec::new(), &mut matrix);
    matrix.to_dense()
}

/// Σ `weights[i]` `outputs[i]`, or NaN if their counts differ.
pub(crate) fn weighted_sum(weights: &[f64], outputs: &[f64]) -> f64 {
    if weights.len() == outputs.len() { crate::linalg::dot(weights, outputs) } else { f64::NAN }
}

/// A weighted sum of a function's outputs, as an objective.
pub(crate) struct Weighted<'a, F> {
    pub function: F,
    pub weights: &'a [f64],
}

impl<F: VectorFunction> Objective for Weighted<'_, F> {
    fn value(&self, x: &[f64]) -> f64 {
        let mut outputs = Vec::new();
        self.function.values(x, &mut outputs);
        weighted_sum(self.weights, &outputs)
    }

    fn gradient(&self, x: &[f64], g: &mut [f64]) -> f64 {
        self.function.weighted_gradient(x, self.weights, g)
    }

    fn gad(&self, x: &[f64], s: &[f64], g: &mut [f64], y: &mut [f64]) -> f64 {
        self.function.weighted_gad(x, self.weights, s, g, y)
    }

    fn dimension(&self) -> Option<usize> {
        self.function.dimension()
    }

    fn sparsity(&self, x: &[f64], pattern: &mut Sparsity) -> bool {
        self.function.sparsity(x, pattern)
    }

    fn cost(&self, x: &[f64]) -> Option<Cost> {
        self.function.cost(x)
    }

    fn explain(&self, x: &[f64]) -> Option<String> {
        self.function.explain(x)
    }
}
