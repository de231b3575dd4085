//! The cheap tests that run at every iteration. None depends on the units of f or x.

use super::crawl::Crawl;
use crate::linalg::{dot, largest_magnitude};
use crate::solver::checkpoint::Transfer;
use crate::solver::evaluator::Point;
use crate::solver::globalization::TrustRadius;
use crate::solver::hessian::Units;
use crate::solver::model::{Definiteness, Model};
use crate::solver::noise::{Noise, STEP_TOLERANCE};
use crate::solver::stopping::has_run_away;
use crate::solver::workspace::Iterate;

/// A step is negligible if it changes f by less than this share of its last digit, or of its noise.
const VALUE_TOLERANCE: f64 = 1e-3;
/// So many samples in a row that lower neither f nor ‖g‖ are stagnation.
const MAX_IDLE_SAMPLES: usize = 4;
/// A stop after x has grown by this factor may be due to rounding alone.
const RUNAWAY_GROWTH: f64 = 1e12;
/// Each rescaling gains orders of magnitude, in x or in its scale.
const MAX_RESCALINGS: usize = 100;

/// A termination test that has fired, and is yet to be confirmed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Trigger {
    /// The gradient is within the tolerance that the user set.
    Tolerance,
    /// The Newton step is negligible.
    NegligibleStep,
    /// No step helps.
    Stagnation,
    /// Steps help, but ever less, and by next to nothing.
    Crawl,
}

#[derive(Clone, Debug)]
pub(crate) struct Monitor {
    pub tolerance: Option<f64>,
    pub start_value: f64,
    /// f and ‖g‖ at the last sample that improved on either, and the samples since.
    record: (f64, f64),
    idle_samples: usize,
    rescalings: usize,
    pub(super) crawl: Crawl,
    /// The steps taken from points that had only just missed the floor of a valley.
    pub(super) extra_steps: usize,
}

impl Monitor {
    pub fn new(tolerance: Option<f64>) -> Self {
        let record = (f64::INFINITY, f64::INFINITY);
        Self {
            tolerance,
            start_value: f64::NAN,
            record,
            idle_samples: 0,
            rescalings: 0,
            crawl: Crawl::FIRST,
            extra_steps: 0,
        }
    }

    /// Why the run might end at `at`, given the `newton` step if a sample was taken there.
    pub fn trigger(
        &self,
        at: &Iterate,
        newton: Option<&[f64]>,
        radius: &TrustRadius,
        noise: &Noise,
    ) -> Option<Trigger> {
        if at.gradient_norm == 0.0 {
            Some(Trigger::NegligibleStep)
        } else if self.tolerance.is_some_and(|tolerance| at.gradient_norm <= tolerance) {
            Some(Trigger::Tolerance)
        } else if radius.has_collapsed() || self.idle_samples >= MAX_IDLE_SAMPLES {
            Some(Trigger::Stagnation)
        } else if self.crawl.is_slow && newton.is_some() {
            Some(Trigger::Crawl)
        } else {
            let newton = newton.filter(|_| radius.rejections == 0)?;
            self.is_negligible(&at.point, newton, noise).then_some(Trigger::NegligibleStep)
        }
    }

    /// Never true under a tolerance, since then only the gradient may end the run.
    pub fn is_negligible(&self, point: &Point, step: &[f64], noise: &Noise) -> bool {
        let last_digit = (f64::EPSILON * point.value.abs()).max(noise.of_rounding(point.value));
        let invisible = VALUE_TOLERANCE * last_digit + noise.resolution;
        let is_tiny = |(step, x): (&f64, &f64)| step.abs() <= STEP_TOLERANCE * x.abs();
        self.tolerance.is_none()
            && (dot(&point.gradient, step).abs() <= invisible
                || step.iter().zip(&point.x).all(is_tiny))
    }

    /// Whether f has fallen past all measure, or along a gutter until rounding x hides the slope.
    pub fn is_unbounded(&self, point: &Point, model: &Model, units: &Units, noise: &Noise) -> bool {
        let share = if model.definiteness == Definiteness::Positive { 1.0 } else { 1e-6 };
        let start = || Some(largest_magnitude(&units.start)).filter(|size| *size > 0.0);
        has_run_away(point.value, self.start_value)
            || (point.value < -2.0 * self.start_value.abs()
                && noise.cancellation > share * point.value.abs()
                && largest_magnitude(&point.x) > RUNAWAY_GROWTH * start().unwrap_or(1.0))
    }

    pub fn note_sample(&mut self, at: &Iterate, units: &Units, noise: &Noise) {
        let ((lowest, flattest), value) = (self.record, at.point.value);
        self.crawl.note_sample(value, self.start_value, noise, &units.sizes);
        if value < lowest - 16.0 * f64::EPSILON * value.abs() - noise.measured() {
            (self.record, self.idle_samples) = ((value, at.gradient_norm), 0);
        } else if at.gradient_norm < 0.7 * flattest {
            (self.record.1, self.idle_samples) = (at.gradient_norm, 0);
        } else {
            self.idle_samples += 1;
        }
    }

    pub fn note_failed_sample(&mut self) {
        self.idle_samples += 1;
    }

    /// Forgets the progress so far, for a run that goes on with a new scale. Returns false if that
    /// has been tried too often.
    pub(super) fn allow_rescaling(&mut self) -> bool {
        self.rescalings += 1;
        (self.record, self.idle_samples) = ((f64::INFINITY, f64::INFINITY), 0);
        self.rescalings <= MAX_RESCALINGS
    }

    pub fn transfer(&mut self, transfer: &mut Transfer<'_>) {
        transfer.pair("record", &mut self.record);
        self.crawl.transfer(transfer);
        transfer.count("idle samples", &mut self.idle_samples);
    }
}

#[cfg(test)]
mod tests {
    use super::{Iterate, Monitor, Noise, Point, Trigger, TrustRadius, Units};

    fn at(gradient: f64) -> Iterate {
        let point = Point { x: vec![2.0], value: 5.0, gradient: vec![gradient] };
        Iterate { point, held: Vec::new(), gradient_norm: gradient }
    }

    #[test]
    fn a_tolerance_replaces_the_test_of_the_step() {
        let fire = |tolerance, gradient: f64| {
            let (radius, noise) = (TrustRadius::UNSET, Noise::default());
            Monitor::new(tolerance).trigger(&at(gradient), Some(&[-gradient]), &radius, &noise)
        };
        assert_eq!([fire(None, 1e-3), fire(None, 1e-12)], [None, Some(Trigger::NegligibleStep)]);
        assert_eq!(
            [fire(Some(1e-14), 1e-12), fire(Some(0.1), 1e-3)],
            [None, Some(Trigger::Tolerance)]
        );
    }

    #[test]
    fn samples_that_improve_nothing_are_stagnation() {
        let (mut monitor, noise) = (Monitor::new(None), Noise::default());
        let first = (1..9).find_map(|samples| {
            monitor.note_sample(&at(1.0), &Units::new(&[2.0]), &noise);
            monitor.trigger(&at(1.0), None, &TrustRadius::UNSET, &noise).zip(Some(samples))
        });
        assert_eq!(first, Some((Trigger::Stagnation, 5)));
    }
}
