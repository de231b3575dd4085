//! Values that leave the tape as plain numbers: in an `Err`, or by a conversion in generic code.
//!
//! That is harmless if they are only shown, or only decide a branch. To tell, the function is
//! recorded again with each of them moved a little. If its result follows them, it is refused.

use super::Var;
use super::motion::direction;
use super::recorder::{Record, Recorded, Settings, with_running};
use std::panic::Location;

/// Large enough for its square to show, and small enough to decide few branches otherwise.
const SHIFT: f64 = 1e-5;

/// How a value left the tape.
#[derive(Clone, Copy)]
pub(crate) enum Leak {
    Failure,
    Conversion,
}

#[derive(Default)]
pub(super) struct Leaks {
    /// The last way and place.
    last: Option<(Leak, &'static Location<'static>)>,
    count: usize,
}

impl Leaks {
    pub fn has_any(&self) -> bool {
        self.last.is_some()
    }
}

#[track_caller]
pub(crate) fn note_leak(leak: Leak) {
    let place = Location::caller();
    with_running(|running| running.leaks.last = Some((leak, place)));
}

impl Var {
    /// The value, after [`note_leak`].
    pub(crate) fn leaked(self) -> f64 {
        let (Some(_), value) = self.read() else { return self.primal() };
        with_running(|running| {
            running.leaks.count += 1;
            let shift = running.settings.leak_shift * direction(running.leaks.count);
            if shift == 0.0 { value } else { value + shift * value.abs().max(1.0) }
        })
    }

    /// The value as an `f64`, for generic code.
    #[track_caller]
    pub(crate) fn converted(self) -> f64 {
        if !self.is_constant() {
            note_leak(Leak::Conversion);
        }
        self.leaked()
    }
}

impl Record {
    /// Panics if the result was computed from a number that has lost its derivatives.
    pub(super) fn check_leaks(&self, name: &'static str, x: &[f64], function: Recorded) {
        let Some((leak, place)) = self.running.leaks.last.filter(|_| self.value.is_finite()) else {
            return;
        };
        let is_ignored = |leak_shift: f64| {
            Record::reused(|other| {
                let settings = Settings { leak_shift, ..self.trial() };
                other.attempt(name, x, function, settings).is_ok() && self.agrees_with(other)
            })
        };
        // A threshold that is passed on one side is not passed on the other.
        if is_ignored(SHIFT) || is_ignored(-SHIFT) {
            return;
        }
        match leak {
            Leak::Failure => panic!(
                "`{name}` computes with a value that depends on x and was put into an `Err` at \
                 {place}, which drops its derivative. Return it in an `Ok`, or in an enum that is \
                 marked `#[differentiable]`"
            ),
            Leak::Conversion => panic!(
                "`{name}` computes with a value that depends on x and was converted to a plain \
                 float at {place}, which drops its derivative. Keep it in the generic type, or \
                 write that function in `f64` and add `#[differentiable]`"
            ),
        }
    }

    fn agrees_with(&self, other: &Self) -> bool {
        let (own, others) = (self.nodes(), other.nodes());
        if own.len() != others.len() {
            // An iteration has stopped at another step.
            return (self.value - other.value).abs() <= 1e-13 * self.value.abs();
        }
        let bits = |node: &super::node::Node| {
            [node.value, node.slopes[0], node.slopes[1]].map(f64::to_bits)
        };
        self.value == other.value
            && self.blocks().agree_with(other.blocks())
            && own.iter().map(bits).eq(others.iter().map(bits))
    }
}
