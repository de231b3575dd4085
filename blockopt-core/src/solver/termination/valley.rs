//! Follows a narrow valley round its bend. A straight probe leaves such a valley, and so sees a rise
//! on both sides of a slope.

use std::ops::Range;

use crate::linalg::{dot, largest_ratio, sum_over};
use crate::solver::evaluator::Point;
use crate::solver::globalization::Corrector;
use crate::solver::model::Model;
use crate::solver::workspace::{Iterate, Workspace};

/// The strides that are tried, as shares of the size of x.
const STRIDES: [f64; 3] = [0.25, 1.0 / 64.0, 1.0 / 1024.0];
/// A fall counts at this many times the rounding errors of f.
const PLAIN: f64 = 4.0;
/// The slope is taken at up to so many neighbours, this share of the size of x apart.
const NEIGHBOURS: (u8, f64) = (128, 1e-13);
/// At that slope f would be used up within this range of sizes. Near a singular minimum at which f
/// is zero, that takes far less.
const REACH: Range<f64> = 0.03..1e3;

/// Whether the floor slopes along the workspace's step, in a valley so narrow that rounding x moves
/// f by more than any probe could gain. Only points that happen to round onto the floor can tell.
pub(super) fn slopes(work: &mut Workspace<'_>, point: &Point, sizes: &[f64]) -> bool {
    let size = 1.0 / largest_ratio(&work.step, sizes);
    let mut on_the_floor = (0..NEIGHBOURS.0).filter_map(|k| {
        work.place(point, f64::from(k) * NEIGHBOURS.1 * size);
        let is_finite = work.gradient();
        let Workspace { trial, step, .. } = &*work;
        let slope = size * dot(&trial.gradient, step);
        // Off the floor, any error of the direction brings in the far steeper slope of the walls.
        let walls = sum_over(&trial.gradient, sizes, |g, size| g.abs() * size);
        (is_finite && slope.abs() >= f64::EPSILON.sqrt() * walls).then(|| trial.value / slope)
    });
    // Rounding errors would not repeat.
    on_the_floor.next().is_some_and(|reach| {
        REACH.contains(&reach.abs())
            && on_the_floor.take(3).all(|again| (again / reach - 1.0).abs() < 0.1)
    })
}

/// Whether f is plainly lower on the floor of the valley that the workspace's step points down.
pub(super) fn falls(
    work: &mut Workspace<'_>,
    at: &Iterate,
    model: &mut Model,
    corrector: &mut Corrector,
    sizes: &[f64],
    noise: f64,
) -> bool {
    let point = &at.point;
    let (value, slope) = (point.value, dot(&point.gradient, &work.step));
    let size = 1.0 / largest_ratio(&work.step, sizes);
    work.trial.copy_from(point);
    let floor = value - 2.0 * corrector.height(work, model, &at.held).abs();
    // The last digit of f, what the last digits of x make of it, and the noise that it has shown.
    let last_digit =
        PLAIN * f64::EPSILON * (value.abs() + f64::EPSILON * model.terms(&point.x)) + noise / PLAIN;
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
