//! Follows a narrow valley round its bend. A straight probe leaves such a valley, and so sees a rise
//! on both sides of a slope.

use crate::linalg::{dot, largest_ratio};
use crate::solver::globalization::Corrector;
use crate::solver::model::Model;
use crate::solver::workspace::{Iterate, Workspace};

/// The strides that are tried, as shares of the size of x.
const STRIDES: [f64; 3] = [0.25, 1.0 / 64.0, 1.0 / 1024.0];
/// A fall counts at this many times the rounding errors of f.
const PLAIN: f64 = 4.0;

/// Whether f is plainly lower on the floor of the valley that the workspace's step points down.
pub(super) fn falls(
    work: &mut Workspace<'_>,
    at: &Iterate,
    model: &mut Model,
    corrector: &mut Corrector,
    sizes: &[f64],
) -> bool {
    let point = &at.point;
    let (value, slope) = (point.value, dot(&point.gradient, &work.step));
    let size = 1.0 / largest_ratio(&work.step, sizes);
    work.trial.copy_from(point);
    let floor = value - 2.0 * corrector.height(work, model, &at.held).abs();
    // The last digit of f, and what the last digits of x make of it.
    let last_digit = PLAIN * f64::EPSILON * (value.abs() + f64::EPSILON * model.terms(&point.x));
    STRIDES.into_iter().map(|share| share * size).any(|length| {
        let is_plain = |error: f64| -slope * length > PLAIN * error;
        if !is_plain(last_digit) {
            return false;
        }
        // Over so short a part of the valley, f changes by its rounding errors alone.
        let jitter = [-2.0, -1.0, 1.0, 2.0].map(|k| work.change(point, k * 1e-6 * length).abs());
        let error = jitter.into_iter().fold(last_digit, f64::max);
        let goal = floor - PLAIN * error;
        work.place(point, length);
        is_plain(error) && work.gradient() && {
            corrector.descend(work, model, &at.held, length, (goal, error));
            work.trial.value < goal
        }
    })
}
