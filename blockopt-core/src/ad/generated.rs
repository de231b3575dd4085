//! The objective that `#[differentiable]` makes of a function.

use super::tape::{self, NanOrigin};
use super::{Var, density};
use crate::{Cost, Objective, Sparsity};
use std::cell::Cell;
use std::fmt;

/// A marked function, bound to its data. `f::objective(..)` returns one.
///
/// It is `Send` and `Sync` if its data is.
#[derive(Clone, Copy)]
pub struct Differentiated<F> {
    pub(super) name: &'static str,
    dimension: Option<usize>,
    variables: &'static [&'static str],
    function: F,
}

/// Which engine computes the derivatives of an objective.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Engine {
    /// Sweeps that were written out when the function was compiled.
    Direct,
    /// Such sweeps, apart from the calls of some helpers, which are recorded on the tape.
    #[non_exhaustive]
    Mixed {
        /// Each of those helpers, with its line and the cause.
        parts: &'static str,
    },
    /// Sweeps over a record of each call, which are several times slower.
    #[non_exhaustive]
    Tape {
        /// Why the direct engine is not used.
        reason: &'static str,
    },
}

impl fmt::Display for Engine {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Direct => write!(formatter, "the direct engine"),
            Self::Mixed { parts } => {
                write!(formatter, "the direct engine, with the tape for {parts}")
            }
            Self::Tape { reason } => write!(formatter, "the tape engine, because {reason}"),
        }
    }
}

/// The forms of one marked function.
pub trait Function {
    /// Calls the function as written. A failure is described only if `describe` is set.
    fn value(&self, x: &[f64], describe: bool) -> Result<f64, String>;

    /// Calls its recording copy.
    fn record(&self, x: &[Var]) -> Option<Var>;

    /// See [`Differentiated::engine`].
    fn engine(&self) -> Engine;

    /// The gradient by the direct engine. `None` leaves the call to the tape.
    fn direct_gradient(&self, _x: &[f64], _g: &mut [f64]) -> Option<f64> {
        None
    }

    /// The operations of a [`Cost`] that the direct engine counts in one call.
    fn direct_operations(&self, _x: &[f64]) -> Option<usize> {
        None
    }

    /// `gad` by the direct engine. `None` leaves the call to the tape.
    fn direct_gad(&self, _x: &[f64], _s: &[f64], _g: &mut [f64], _y: &mut [f64]) -> Option<f64> {
        None
    }
}

/// `impl Function`, spelled in this crate's edition so that it captures every lifetime in scope.
#[doc(hidden)]
#[macro_export]
macro_rules! __opaque_function {
    () => { impl $crate::ad::Function };
}
pub use __opaque_function as opaque_function;

/// A function that has only the tape.
pub struct Taped<D, V, R> {
    /// The arguments other than x.
    pub data: D,
    reason: &'static str,
    value: V,
    record: R,
}

impl<D, V, R> Taped<D, V, R>
where
    V: Fn(&D, &[f64], bool) -> Result<f64, String>,
    R: Fn(&D, &[Var]) -> Option<Var>,
{
    /// `value` and `record` are the methods of [`Function`], on `data`.
    pub fn new(data: D, reason: &'static str, value: V, record: R) -> Self {
        Self { data, reason, value, record }
    }
}

impl<D, V, R> Function for Taped<D, V, R>
where
    V: Fn(&D, &[f64], bool) -> Result<f64, String>,
    R: Fn(&D, &[Var]) -> Option<Var>,
{
    #[inline]
    fn value(&self, x: &[f64], describe: bool) -> Result<f64, String> {
        (self.value)(&self.data, x, describe)
    }

    fn record(&self, x: &[Var]) -> Option<Var> {
        (self.record)(&self.data, x)
    }

    fn engine(&self) -> Engine {
        Engine::Tape { reason: self.reason }
    }
}

/// Makes the objective of the function `name`.
pub fn differentiated<F: Function>(
    name: &'static str,
    dimension: Option<usize>,
    function: F,
) -> Differentiated<F> {
    Differentiated { name, dimension, variables: &[], function }
}

/// Names the entries of x after the scalar parameters that they go to.
pub fn with_names<F>(
    objective: Differentiated<F>,
    variables: &'static [&'static str],
) -> Differentiated<F> {
    Differentiated { variables, ..objective }
}

pub(super) fn own_names(variables: &[&str]) -> Option<Vec<String>> {
    (!variables.is_empty()).then(|| variables.iter().map(|&name| name.to_owned()).collect())
}

impl<F: Function> Differentiated<F> {
    /// Which engine computes the derivatives, and why.
    pub fn engine(&self) -> Engine {
        self.function.engine()
    }

    /// If f or its gradient is not finite at `x`, finds the first operation that made it so.
    ///
    /// Only operations on values that depend on x are watched. A NaN in the data is found where it
    /// first meets such a value.
    pub fn find_nan(&self, x: &[f64]) -> Option<NanOrigin> {
        let mut g = vec![0.0; x.len()];
        let is_finite =
            self.on_tape(x, None, &mut g).0.is_finite() && g.iter().all(|it| it.is_finite());
        (!is_finite).then(|| tape::find_nan(self.name, x, &|x| self.function.record(x)))?
    }
}

thread_local! {
    static USED_TAPE: Cell<bool> = const { Cell::new(false) };
}

pub(super) fn note_tape() {
    USED_TAPE.set(true);
}

/// Whether `body` gets all its derivatives from direct sweeps, for tests that must not pass by
/// way of the tape.
pub fn stays_direct(body: impl FnOnce()) -> bool {
    USED_TAPE.set(false);
    body();
    !USED_TAPE.get()
}

impl<F: Function> fmt::Debug for Differentiated<F> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "`{}` on {}", self.name, self.engine())
    }
}

impl<F: Function> Objective for Differentiated<F> {
    fn value(&self, x: &[f64]) -> f64 {
        self.function.value(x, false).unwrap_or(f64::NAN)
    }

    fn gradient(&self, x: &[f64], g: &mut [f64]) -> f64 {
        (self.function.direct_gradient(x, g)).unwrap_or_else(|| self.on_tape(x, None, g).0)
    }

    fn gad(&self, x: &[f64], s: &[f64], g: &mut [f64], y: &mut [f64]) -> f64 {
        // The products are exact, so any differences are those of another objective, on data.
        crate::differences::with_differences(|| {
            self.function
                .direct_gad(x, s, g, y)
                .unwrap_or_else(|| self.on_tape(x, Some((s, y)), g).0)
        })
    }

    fn dimension(&self) -> Option<usize> {
        self.dimension
    }

    fn variable_names(&self) -> Option<Vec<String>> {
        own_names(self.variables)
    }

    fn sparsity(&self, x: &[f64], pattern: &mut Sparsity) -> bool {
        if pattern.is_dense() || density::appears_to_exceed(&self.function, x, pattern.limit()) {
            pattern.give_up();
            return false;
        }
        tape::sparsity(self.name, x, &|x| self.function.record(x), self.engine(), pattern)
    }

    fn cost(&self, x: &[f64]) -> Option<Cost> {
        let counted =
            self.function.direct_operations(x).map(|it| Cost::of_sweeps((it + x.len()) as f64));
        Some(counted.unwrap_or_else(|| tape::cost(self.name, x, &|x| self.function.record(x))))
    }

    fn explain(&self, x: &[f64]) -> Option<String> {
        match self.function.value(x, true) {
            Err(message) => Some(format!("`{}` failed: {message}", self.name)),
            Ok(_) => {
                let origin = self.find_nan(x).map(|origin| origin.to_string());
                origin.or_else(|| self.on_tape(x, None, &mut vec![0.0; x.len()]).1)
            }
        }
    }
}

impl<F: Function> Differentiated<F> {
    fn on_tape(
        &self,
        x: &[f64],
        blocks: Option<(&[f64], &mut [f64])>,
        g: &mut [f64],
    ) -> (f64, Option<String>) {
        note_tape();
        tape::answer(self.name, &|x| self.function.record(x), x, blocks, g)
    }
}
