//! Brings a trial back to the floor of a curved valley, which every straight step leaves.
//!
//! It descends within the plane through the trial that is normal to the step, by the curvature that
//! is already factored. That is the corrector of pseudo-arclength continuation (Allgower and Georg,
//! Numerical Continuation Methods, 1990), and serves as a second-order correction does in SQP.

use crate::linalg::{add_scaled, combine, dot, mask, scaled_norm};
use crate::solver::workspace::Workspace;

const MAX_CORRECTIONS: usize = 24;
/// Together they are at most this share of the step.
const BEND: f64 = 0.5;
/// The decrease that one promises may be off by this factor.
const DOUBT: f64 = 2.0;

/// What the corrector needs to know of the curvature.
pub(crate) trait Metric {
    /// The diagonal D in which lengths and angles are measured.
    fn scale(&self) -> &[f64];

    /// Multiplies `v` by the inverse of a positive definite model of the Hessian.
    fn solve(&mut self, v: &mut [f64]);
}

pub(crate) struct Corrector {
    /// The plane's normal D² p, and its image under the inverse Hessian.
    normal: Vec<f64>,
    image: Vec<f64>,
}

impl Corrector {
    pub fn new(n: usize) -> Self {
        Self { normal: vec![0.0; n], image: vec![0.0; n] }
    }

    /// Corrects the trial, which has its gradient and is `length` steps away. It goes on while a
    /// correction promises to get f below `goal`, and to lower it by more than `enough`. Returns
    /// whether the trial has moved. It is NaN if it has moved to where f is not finite.
    pub fn descend(
        &mut self,
        work: &mut Workspace<'_>,
        metric: &mut dyn Metric,
        held: &[bool],
        length: f64,
        (goal, enough): (f64, f64),
    ) -> bool {
        self.set_plane(&work.step, metric);
        let mut room = BEND * length * scaled_norm(metric.scale(), &work.step);
        let (mut multiple, mut last) = (1.0, None);
        for _ in 0..MAX_CORRECTIONS {
            // The curvature has changed on the way, by as much as the last correction missed.
            if let Some(slope) = last {
                multiple *= slope / (slope - dot(&work.trial.gradient, &work.spare));
            }
            let slope = self.aim(work, metric, held);
            let (gain, before) = (0.5 * multiple * slope, work.trial.value);
            let excess = before - goal;
            room -= multiple * scaled_norm(metric.scale(), &work.spare);
            // A first promise far above the rise shows that the model is wrong, and not the step.
            let explains = last.is_some() || excess < 0.0 || gain < (1.0 + DOUBT) * excess;
            let keeps_signs =
                || work.trial.x.iter().zip(&work.spare).all(|(x, d)| x * (x - multiple * d) >= 0.0);
            if !(multiple > 0.0
                && gain > enough.max(excess / DOUBT)
                && room > 0.0
                && explains
                && keeps_signs())
            {
                break;
            }
            last = Some(slope);
            add_scaled(&mut work.trial.x, -multiple, &work.spare);
            work.bounds.project(&mut work.trial.x);
            if !work.gradient() {
                work.trial.value = f64::NAN;
            }
            if work.trial.value.is_nan() || work.trial.value >= before {
                break;
            }
        }
        last.is_some()
    }

    /// How far the trial, which has its gradient, lies above the floor.
    pub fn height(
        &mut self,
        work: &mut Workspace<'_>,
        metric: &mut dyn Metric,
        held: &[bool],
    ) -> f64 {
        self.set_plane(&work.step, metric);
        0.5 * self.aim(work, metric, held)
    }

    fn set_plane(&mut self, step: &[f64], metric: &mut dyn Metric) {
        combine(&mut self.normal, step, metric.scale(), |_, p, d| p * d * d);
        self.image.copy_from_slice(&self.normal);
        metric.solve(&mut self.image);
    }

    /// Leaves in `spare` the uphill Newton step within the plane, and returns its slope.
    fn aim(&self, work: &mut Workspace<'_>, metric: &mut dyn Metric, held: &[bool]) -> f64 {
        let Workspace { spare, step, trial, .. } = work;
        // Without the slope along the valley, a nearly singular solve has far less to cancel.
        let along = dot(&trial.gradient, step) / dot(&self.normal, step);
        combine(spare, &trial.gradient, &self.normal, |_, g, normal| g - along * normal);
        mask(spare, held);
        metric.solve(spare);
        let outside = dot(&self.normal, spare) / dot(&self.normal, &self.image);
        add_scaled(spare, -outside, &self.image);
        mask(spare, held);
        dot(&trial.gradient, spare)
    }
}

#[cfg(test)]
mod tests {
    use super::{Corrector, Metric, Workspace};
    use crate::Objective;
    use crate::solver::bounds::Bounds;
    use crate::solver::evaluator::{Evaluator, Point};

    /// It falls along the parabola y = 1 + x². Its metric is that of the point (0, 1).
    struct Valley;

    impl Objective for Valley {
        fn value(&self, x: &[f64]) -> f64 {
            self.gradient(x, &mut [0.0; 2])
        }
        fn gradient(&self, x: &[f64], g: &mut [f64]) -> f64 {
            let across = x[1] - 1.0 - x[0] * x[0];
            g.copy_from_slice(&[-1.0 - 4e6 * x[0] * across, 2e6 * across]);
            1e6 * across * across - x[0]
        }
    }

    impl Metric for Valley {
        fn scale(&self) -> &[f64] {
            &[1.0; 2]
        }
        fn solve(&mut self, v: &mut [f64]) {
            v[1] /= 2e6;
        }
    }

    #[test]
    fn a_step_along_the_tangent_is_bent_onto_the_floor_unless_it_is_far_too_long() {
        let from = Point::at(&[0.0, 1.0]);
        let mut work = Workspace::new(Evaluator::new(&Valley, &from.x), Bounds::default(), &from.x);
        work.step = vec![1.0, 0.0];
        for (length, moves) in [(5.0, false), (0.25, true)] {
            work.place(&from, length);
            assert!(work.gradient() && work.trial.value > 1e3);
            let moved = Corrector::new(2).descend(&mut work, &mut Valley, &[], length, (0.0, 1e-3));
            assert_eq!(moved, moves);
        }
        assert!((work.trial.value + 0.25).abs() < 1e-9);
    }
}
