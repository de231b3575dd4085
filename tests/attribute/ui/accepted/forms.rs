//! Places where the attribute may stand, in a crate that allows no warning and no `unsafe`.

#![deny(warnings, missing_docs, missing_debug_implementations, unreachable_pub, unused_results)]
#![deny(unused_qualifications, elided_lifetimes_in_paths, trivial_casts, unused_lifetimes)]
#![forbid(unsafe_code)]
#![deny(clippy::pedantic)]
#![allow(clippy::float_cmp, clippy::must_use_candidate, clippy::missing_panics_doc)]

use blockopt::{Objective, differentiable};

macro_rules! objective {
    ($visibility:vis $name:ident, $number:ty, |$x:ident| $body:expr) => {
        /// Made by a macro.
        #[differentiable]
        $visibility fn $name($x: &[$number]) -> $number {
            2.0 * $body
        }
    };
}

objective!(pub stamped, f64, |x| x[0] + x[1] * x[1]);

/// A marked struct.
#[differentiable]
#[derive(Clone, Copy, Debug)]
pub struct Scale(pub f64);

#[differentiable]
impl Scale {
    /// A method that is an objective.
    pub fn cost(&self, x: &[f64]) -> f64 {
        Self(self.0 * x[0]).squared()
    }

    fn squared(self) -> f64 {
        self.0 * self.0
    }

    #[cfg(any())]
    fn absent(self) -> Missing {}
}

/// A helper that may fail.
#[differentiable]
pub fn root(z: f64) -> Option<f64> {
    if z < 0.0 {
        return None;
    }
    Some(z.sqrt())
}

/// A sum over calls.
#[differentiable]
pub fn roots(x: &[f64]) -> Option<f64> {
    let mut total = 0.0;
    for &entry in x {
        total += blockopt::erf(root(entry)?);
    }
    Some(total)
}

/// Names that generated code might also use.
#[allow(non_snake_case, dead_code)]
mod crowded {
    struct Option;
    struct Result;
    struct Var;
    struct Value;
    fn Some() {}
    fn Ok() {}

    #[blockopt::differentiable(tape)]
    pub(crate) const fn r#loop(data: &[f64; 2], x: f64, kind: f64) -> f64 {
        data[0] * x * kind
    }
}

/// Runs each form.
pub fn check() {
    #[differentiable]
    fn nested(x: &[f64]) -> f64 {
        #[differentiable]
        fn innermost(z: f64) -> f64 {
            z * z
        }
        innermost(x[0])
    }

    let slope = |objective: &dyn Objective| {
        let mut g = [0.0; 2];
        let _ = objective.gradient(&[3.0, 1.0], &mut g);
        g
    };
    assert_eq!(slope(&stamped::objective()), [2.0, 4.0]);
    assert_eq!(slope(&nested::objective()), [6.0, 0.0]);
    assert_eq!(slope(&Scale(2.0).cost_objective()), [24.0, 0.0]);
    assert_eq!(slope(&crowded::r#loop::objective(2.0, 4.0)), [8.0, 0.0]);
}
