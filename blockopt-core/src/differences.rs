//! Hessian products from differences of the gradient, for objectives that bring no `gad`.

use crate::objective::{Objective, block_width};

pub(crate) fn gad<O: Objective + ?Sized>(
    objective: &O,
    x: &[f64],
    s: &[f64],
    g: &mut [f64],
    y: &mut [f64],
) -> f64 {
    let width = block_width(x, s, g, y);
    let mut shifted = x.to_vec();
    y.fill(0.0);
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
