//! Hessian products from differences of the gradient, for objectives that bring no `gad`.
//!
//! The default solver takes its own differences, inside the bounds, so it bans those of the provided
//! `gad`. The ban covers only the solver's own block of directions. Neither f nor its gradient can
//! depend on products with that block, so leaving them out spoils only what the solver discards.
//! Products with any other block may be put to any use, and are always computed.

use std::cell::Cell;

use crate::objective::{Objective, block_width};

#[derive(Clone, Copy)]
struct Watch {
    /// The block of directions, known by its address. It is borrowed while the ban lasts.
    banned: Option<*const [f64]>,
    /// Whether no provided `gad` has been reached.
    is_exact: bool,
}

const FREE: Watch = Watch { banned: None, is_exact: true };

thread_local!(static WATCH: Cell<Watch> = const { Cell::new(FREE) });

struct Restore(Watch);

impl Drop for Restore {
    fn drop(&mut self) {
        WATCH.set(self.0);
    }
}

/// Runs a call of `gad`, and returns with its result whether it did without the provided body.
///
/// Given the block `banned`, that body gives f and the gradient but no products. That is how a
/// caller tells, without a point being evaluated outside bounds that the body knows nothing of.
pub(crate) fn watched<R>(banned: Option<&[f64]>, call: impl FnOnce() -> R) -> (R, bool) {
    let _restore = Restore(WATCH.replace(Watch { banned: banned.map(std::ptr::from_ref), ..FREE }));
    (call(), WATCH.get().is_exact)
}

/// Whether differences along `s` are banned on this thread. A sum passes that on to its parts.
pub(crate) fn are_banned(s: &[f64]) -> bool {
    WATCH.get().banned.is_some_and(|banned| std::ptr::eq(banned, s))
}

/// Tells [`watched`] that an objective had no `gad` of its own.
pub(crate) fn note_inexact() {
    WATCH.set(Watch { is_exact: false, ..WATCH.get() });
}

/// Runs work whose differences say nothing of the `gad` that this thread is waiting in.
pub(crate) fn with_differences<R>(call: impl FnOnce() -> R) -> R {
    watched(None, call).0
}

pub(crate) fn gad<O: Objective + ?Sized>(
    objective: &O,
    x: &[f64],
    s: &[f64],
    g: &mut [f64],
    y: &mut [f64],
) -> f64 {
    let width = block_width(x, s, g, y);
    y.fill(0.0);
    note_inexact();
    if are_banned(s) {
        return objective.gradient(x, g);
    }
    let mut shifted = x.to_vec();
    for lane in 0..width {
        let direction = || s.iter().skip(lane).step_by(width);
        let size = |x: f64| if x == 0.0 { 1.0 } else { x.abs() };
        let reach =
            x.iter().zip(direction()).fold(0.0f64, |r, (x, s)| r.max(s.abs() / size(*x).max(1e-3)));
        if reach == 0.0 {
            continue;
        }
        let step = f64::EPSILON.cbrt() / reach;
        for side in [step, -step] {
            for ((shifted, x), s) in shifted.iter_mut().zip(x).zip(direction()) {
                *shifted = x + side * s;
            }
            objective.gradient(&shifted, g);
            for (y, g) in y.iter_mut().skip(lane).step_by(width).zip(&*g) {
                *y += g / (2.0 * side);
            }
        }
    }
    objective.gradient(x, g)
}
