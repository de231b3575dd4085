//! The one interface between differentiation and solving.

use crate::{Cost, Sparsity};

/// A smooth function of n variables, with its derivatives.
///
/// `#[differentiable]` implements this for you. To bring your own derivatives, implement
/// [`value`](Self::value) and [`gradient`](Self::gradient), and [`gad`](Self::gad) if you can.
/// Each of the three returns f(x) and overwrites its outputs.
pub trait Objective {
    /// Returns f(x).
    fn value(&self, x: &[f64]) -> f64;

    /// Writes ∇f(x) to `g`, which is as long as `x`.
    fn gradient(&self, x: &[f64], g: &mut [f64]) -> f64;

    /// Writes ∇f(x) to `g`, and the block of Hessian products ∇²f(x) `s` to `y`.
    ///
    /// `s` and `y` are n × w and row-major (`s[i * w + j]`), for any w ≥ 1. The provided body
    /// takes central differences of [`gradient`](Self::gradient), 2w + 1 calls in all.
    ///
    /// # Panics
    /// If the lengths of the slices do not fit together.
    fn gad(&self, x: &[f64], s: &[f64], g: &mut [f64], y: &mut [f64]) -> f64 {
        crate::differences::gad(self, x, s, g, y)
    }

    /// The number of variables, if the function takes only one length of `x`.
    fn dimension(&self) -> Option<usize> {
        None
    }

    /// A name for each variable, if it has them. [`fit`](crate::Solver::fit) takes these unless the
    /// solver has its own.
    fn variable_names(&self) -> Option<Vec<String>> {
        None
    }

    /// Adds to `pattern` every entry of the Hessian that may be other than zero near `x`, also
    /// one that happens to vanish at `x` itself. Returns false if the pattern is unknown or dense.
    ///
    /// The default solver checks the pattern as it goes, and asks again if a branch has changed it.
    fn sparsity(&self, x: &[f64], pattern: &mut Sparsity) -> bool {
        let _ = (x, pattern);
        false
    }

    /// What the calls cost near `x`, if that is known. The default solver asks once, so this
    /// should take no longer than a gradient or two.
    fn cost(&self, x: &[f64]) -> Option<Cost> {
        let _ = x;
        None
    }

    /// Why f or its gradient is not finite at `x`, if that is known. A solver asks when it cannot
    /// start, and puts the answer in its [`Error`](crate::Error).
    fn explain(&self, x: &[f64]) -> Option<String> {
        let _ = x;
        None
    }
}

macro_rules! forward_objective {
    ($($pointer:ty),*) => {$(
        impl<O: Objective + ?Sized> Objective for $pointer {
            fn value(&self, x: &[f64]) -> f64 {
                (**self).value(x)
            }
            fn gradient(&self, x: &[f64], g: &mut [f64]) -> f64 {
                (**self).gradient(x, g)
            }
            fn gad(&self, x: &[f64], s: &[f64], g: &mut [f64], y: &mut [f64]) -> f64 {
                (**self).gad(x, s, g, y)
            }
            fn dimension(&self) -> Option<usize> {
                (**self).dimension()
            }
            fn variable_names(&self) -> Option<Vec<String>> {
                (**self).variable_names()
            }
            fn sparsity(&self, x: &[f64], pattern: &mut Sparsity) -> bool {
                (**self).sparsity(x, pattern)
            }
            fn cost(&self, x: &[f64]) -> Option<Cost> {
                (**self).cost(x)
            }
            fn explain(&self, x: &[f64]) -> Option<String> {
                (**self).explain(x)
            }
        }
    )*};
}

forward_objective!(&O, &mut O, Box<O>, std::rc::Rc<O>, std::sync::Arc<O>);

/// The width w of the n × w blocks of a `gad` call, after checking every length.
#[track_caller]
pub(crate) fn block_width(x: &[f64], s: &[f64], g: &[f64], y: &[f64]) -> usize {
    let n = x.len();
    assert!(g.len() == n, "g has {} entries, but x has {n}", g.len());
    assert!(s.len() == y.len(), "y has {} entries, but s has {}", y.len(), s.len());
    let width = s.len().checked_div(n).unwrap_or(0);
    assert!(width * n == s.len(), "s has {} entries, which is no multiple of n = {n}", s.len());
    width
}
