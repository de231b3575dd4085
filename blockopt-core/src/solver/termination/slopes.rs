//! Finds out why a run has stalled, by comparing the gradient with differences of f.

use crate::linalg::{all_finite, dot, largest_ratio};
use crate::solver::bounds::Bounds;
use crate::solver::evaluator::{Evaluator, Point};
use crate::solver::report::Reason;

/// The steps of the differences, as shares of the size of x.
const STEPS: [f64; 3] = [1e-5, 3e-6, 1e-6];
/// A discrepancy counts at this many times the error of the differences.
const CLEAR: f64 = 10.0;

/// What differences show to be wrong with f at `point`, where its values are good to `noise`.
pub(crate) fn diagnose(
    evaluator: &mut Evaluator<'_>,
    point: &Point,
    bounds: Bounds<'_>,
    sizes: &[f64],
    noise: f64,
) -> Option<Reason> {
    let mut x = point.x.clone();
    // Downhill is where steps have failed. A slope that is wrongly zero shows only elsewhere.
    [true, false].into_iter().find_map(|downhill| {
        let entry = |i: usize| {
            let reach = STEPS[0] * sizes[i];
            let has_room = [reach, -reach].iter().all(|&r| bounds.allowed(i, point.x[i], r) == r);
            let share =
                if downhill { -point.gradient[i] * sizes[i] } else { 2.0 + (i as f64).sin() };
            if has_room { share * sizes[i] } else { 0.0 }
        };
        let mut direction: Vec<f64> = (0..sizes.len()).map(entry).collect();
        let length = largest_ratio(&direction, sizes);
        direction.iter_mut().for_each(|entry| *entry /= length);
        if !all_finite(&direction) {
            return None;
        }
        let mut difference = |step: f64| {
            bounds.place(&point.x, step, &direction, &mut x);
            if all_finite(&x) { (evaluator.value(&x) - point.value) / step } else { f64::NAN }
        };
        let differences = STEPS.map(|step| [difference(step), difference(-step)]);
        compare(dot(&point.gradient, &direction), differences, noise / STEPS[2])
    })
}

/// Judges a `slope` by the forward and backward differences at each of the [`STEPS`].
fn compare(slope: f64, differences: [[f64; 2]; 3], error: f64) -> Option<Reason> {
    if !all_finite(differences.as_flattened()) {
        return Some(Reason::Undefined);
    }
    // Curvature parts the two sides in proportion to the step, and a kink by the same at any step.
    let [coarse, _, fine] = differences.map(|[ahead, behind]| (ahead - behind).abs());
    if fine > 0.5 * coarse && fine > CLEAR * error {
        return Some(Reason::Kink);
    }
    let [coarse, middle, fine] = differences.map(|[ahead, behind]| 0.5 * (ahead + behind));
    let is_wrong =
        (fine - slope).abs() > CLEAR * ((coarse - fine).abs() + (middle - fine).abs() + error);
    is_wrong.then_some(Reason::WrongSlope { gradient: slope, differences: fine })
}

#[cfg(test)]
mod tests {
    use super::{Reason, STEPS, compare};

    fn judge(slope: f64, f: fn(f64) -> f64) -> Option<Reason> {
        compare(slope, STEPS.map(|h| [h, -h].map(|h| (f(h) - f(0.0)) / h)), 1e-9)
    }

    #[test]
    fn each_defect_is_told_from_the_others() {
        assert_eq!(judge(1.0, |x| x.exp() + 1e9 * x * x), None);
        assert_eq!(judge(1.0, f64::abs), Some(Reason::Kink));
        assert_eq!(judge(1.0, f64::sqrt), Some(Reason::Undefined));
        assert!(matches!(judge(0.9, f64::exp), Some(Reason::WrongSlope { .. })));
    }
}
