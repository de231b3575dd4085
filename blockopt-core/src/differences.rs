//! Hessian products from differences of the gradient, for objectives that bring no `gad`.

use std::cell::Cell;

use crate::objective::{Objective, block_width};

#[derive(Clone, Copy, PartialEq)]
enum Permission {
    Granted,
    Withheld,
    Missed,
}

thread_local!(static PERMISSION: Cell<Permission> = const { Cell::new(Permission::Granted) });

struct Restore(Permission);

impl Drop for Restore {
    fn drop(&mut self) {
        PERMISSION.set(self.0);
    }
}

/// Runs a call of `gad`, and returns with its result whether the objective has a `gad` of its own.
///
/// If it has none, the provided body gives f and the gradient but no products. That is how a
/// caller tells, without a point being evaluated outside bounds that the body knows nothing of.
pub(crate) fn without_differences<R>(call: impl FnOnce() -> R) -> (R, bool) {
    let _restore = Restore(PERMISSION.replace(Permission::Withheld));
    (call(), PERMISSION.get() != Permission::Missed)
}

/// Whether this thread is inside [`without_differences`]. A sum passes that on to its parts.
pub(crate) fn are_withheld() -> bool {
    PERMISSION.get() != Permission::Granted
}

/// Tells [`without_differences`] that a part of a sum had no `gad` of its own.
pub(crate) fn note_missed() {
    PERMISSION.set(Permission::Missed);
}

/// Runs work that may take differences, on a thread that is waiting in a `gad` that may not.
pub(crate) fn with_differences<R>(call: impl FnOnce() -> R) -> R {
    let _restore = Restore(PERMISSION.replace(Permission::Granted));
    call()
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
    if are_withheld() {
        note_missed();
        // The ban is on this call alone, not on objectives that the gradient itself uses.
        return with_differences(|| objective.gradient(x, g));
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
