//! The root of a function of one variable, with the derivatives of the root itself.

use crate::__private::direct::{
    Activity, Call, Callable, Form, Passed, Pullback, Report, Returned,
};
use crate::__private::direct::{Root, described, inlined, reverse};
use crate::__private::{Marked, Var, implicit_root};
use std::fmt;

/// Why [`find_root()`] has no answer.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum RootError {
    /// The ends are not finite, or the function has the same sign at both.
    #[non_exhaustive]
    NotBracketed {
        /// The ends that were given.
        ends: [f64; 2],
        /// The function's values there.
        values: [f64; 2],
    },
    /// The function is NaN at a point between the ends.
    #[non_exhaustive]
    Undefined {
        /// That point.
        at: f64,
    },
    /// The function changes sign by a pole or a jump.
    #[non_exhaustive]
    Discontinuous {
        /// Where it does.
        at: f64,
    },
}

impl fmt::Display for RootError {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NotBracketed { ends: [low, high], values: [first, last] } => write!(
                formatter,
                "`find_root` needs finite ends at which the signs differ, but the function is \
                 {first} at {low} and {last} at {high}"
            ),
            Self::Undefined { at } => write!(formatter, "`find_root` met NaN at {at}"),
            Self::Discontinuous { at } => {
                write!(formatter, "`find_root` found a pole or a jump at {at}, and no root")
            }
        }
    }
}

impl std::error::Error for RootError {}

/// A root of `function` between `low` and `high`, to full precision.
///
/// In marked code the closure may use values that depend on x. The root's first and second
/// derivatives then come from the implicit function theorem, whatever steps the search took. They
/// are not finite at a root where the function's own slope is 0.
///
/// ```
/// use blockopt::{RootError, check_derivatives, differentiable, find_root};
///
/// // Kepler's equation, for an eccentricity and a mean anomaly.
/// #[differentiable]
/// fn misfit(x: &[f64], seen: f64) -> Result<f64, RootError> {
///     let anomaly = find_root(|e| e - x[0] * e.sin() - x[1], x[1] - 1.0, x[1] + 1.0)?;
///     Ok((anomaly - seen).powi(2))
/// }
///
/// assert!(check_derivatives(&misfit::objective(1.3), &[0.0, 1.0]).passed());
/// ```
///
/// # Errors
/// If the ends do not enclose a root, or the function is NaN on the way to it.
pub fn find_root(function: impl Fn(f64) -> f64, low: f64, high: f64) -> Result<f64, RootError> {
    search(&function, low, high)
}

/// The closure and the ends, as the direct engine passes them.
type Given<A, X, B, Low, C, High> = (Passed<A, X>, Passed<B, Low>, Passed<C, High>);

/// What a marked function declares beside itself, written by hand.
#[doc(hidden)]
#[allow(non_camel_case_types, missing_debug_implementations)]
pub enum find_root {}

#[allow(missing_docs, clippy::type_complexity)]
impl find_root {
    pub const __KIND: Marked = Marked;

    #[track_caller]
    pub fn __tape(function: impl Fn(Var) -> Var, low: Var, high: Var) -> Result<Var, RootError> {
        implicit_root(&function, [low, high], |function, [low, high]| search(function, low, high))
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn __forward<A, X, B, Low, C, High, Y>(
        function: impl Fn(f64) -> f64,
        low: f64,
        high: f64,
        call: Call<Self, Given<A, X, B, Low, C, High>, Y>,
    ) -> (
        Result<f64, RootError>,
        Returned<Given<A, X, B, Low, C, High>, Y>,
        impl Pullback<Given<A, X, B, Low, C, High>, Y>,
    )
    where
        A: Activity,
        X: Callable<Lanes = Y::Lanes>,
        B: Activity,
        Low: Form,
        C: Activity,
        High: Form,
        Y: Form,
    {
        let (root, tangent, saved) =
            Root::find(call.sweep, (&function, call.inputs.0), |function| {
                search(function, low, high)
            });
        let returned = (tangent, call.inputs);
        let back = reverse(
            &returned,
            inlined!(move |sweep, seed, sums| saved.pull(sweep, seed, &mut sums.0)),
        );
        described::<true, _, _, _, _, _, _>((root, returned, back, ()), |report: &mut Report| {
            if !Root::<X>::is_followed::<A>() {
                report.refuse_callee("this closure in `find_root`");
            }
        })
    }
}

/// Inverse quadratic interpolation where the last three points allow it, and bisection otherwise:
/// T. R. Chandrupatla, "A new hybrid quadratic/bisection algorithm for finding the zero of a
/// nonlinear function without using derivatives", Advances in Engineering Software 28 (1997).
fn search(function: &dyn Fn(f64) -> f64, low: f64, high: f64) -> Result<f64, RootError> {
    let (ends, values) = ([low, high], [function(low), function(high)]);
    let differ = (values[0] <= 0.0 && values[1] >= 0.0) || (values[0] >= 0.0 && values[1] <= 0.0);
    if !(differ && low.is_finite() && high.is_finite()) {
        return Err(RootError::NotBracketed { ends, values });
    }
    // `a` is the newest point, and the root lies between it and `b`.
    let ((mut a, mut fa), (mut b, mut fb)) = ((low, values[0]), (high, values[1]));
    // `height` is the rise over the last bracket that was still wide.
    let (mut share, mut height) = (0.5, 0.0);
    loop {
        let (best, least) = if fa.abs() < fb.abs() { (a, fa) } else { (b, fb) };
        let width = (b - a).abs();
        let margin = (f64::EPSILON * best.abs() + f64::MIN_POSITIVE) / width;
        if width > 1e-6 * best.abs() + 1e-100 {
            height = (fa - fb).abs();
        }
        if least == 0.0 || margin >= 0.5 {
            let has_shrunk = least == 0.0 || height == 0.0 || (fa - fb).abs() <= 0.5 * height;
            return if has_shrunk { Ok(best) } else { Err(RootError::Discontinuous { at: best }) };
        }
        let t = f64::clamp(share, margin, 1.0 - margin);
        let next = if width.is_finite() { a + t * (b - a) } else { a.midpoint(b) };
        let next = if next == a || next == b { a.midpoint(b) } else { next };
        let value = function(next);
        if value.is_nan() {
            return Err(RootError::Undefined { at: next });
        }
        let (c, fc) = if (value > 0.0) == (fa > 0.0) { (a, fa) } else { (b, fb) };
        if (value > 0.0) != (fa > 0.0) {
            (b, fb) = (a, fa);
        }
        (a, fa) = (next, value);
        let (position, rise) = ((a - b) / (c - b), (fa - fb) / (fc - fb));
        share = if rise * rise < position && (1.0 - rise).powi(2) < 1.0 - position {
            fa / (fb - fa) * fc / (fb - fc) + (c - a) / (b - a) * fa / (fc - fa) * fb / (fc - fb)
        } else {
            0.5
        };
    }
}
