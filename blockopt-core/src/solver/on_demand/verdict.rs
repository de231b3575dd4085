//! Decides whether the point where the steps end is a minimum. No test depends on units.

use super::Run;
use super::model::{Model, Shape};
use super::probe::{Profile, Sight};
use super::search::Found;
use crate::Stop;
use crate::linalg::{dot, largest_magnitude, scaled_norm, sum_over};
use crate::solver::StepKind;
use crate::solver::hessian::Site;
use crate::solver::step::rounding_noise;

/// A step is negligible if it changes every variable by less than this share of its value,
const STEP_TOLERANCE: f64 = 1e-10;
/// or of the largest value that it has had, which matters for a variable that tends to zero,
const EXTENT_TOLERANCE: f64 = 1e-14;
/// or if it would change f by less than this share of its value: a thousandth of its last digit.
const VALUE_TOLERANCE: f64 = 1e-3 * f64::EPSILON;
/// Scaled curvature below this, of either sign, may be rounding or a higher-order effect.
const WEAK: f64 = 1e-6;
/// The number of weak directions that are probed.
const WEAK_DIRECTIONS: usize = 6;
/// Probes start at this share of the size of x.
const FIRST_PROBE: f64 = 1e-4;
/// This many Newton steps lead past an inflection, and out of the basin of any minimum.
const NEWTON_PROBE: f64 = 32.0;
/// Once x and f have both grown by this factor, a singular Hessian means a run-away.
const RUNAWAY_GROWTH: f64 = 1e12;

/// Why the run might end.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Claim {
    /// The gradient is within the tolerance that the user set.
    WithinTolerance,
    /// The Newton step is negligible.
    Settled,
    /// No step helps.
    Stuck,
}

/// Evidence that the point is no minimum.
enum Doubt {
    /// f is lower at `trial`, this many times `step` away.
    Lower(f64),
    Plateau,
    /// The curvature is clearly negative, yet no probe found f lower.
    Unresolved,
}

impl Run<'_> {
    pub(super) fn is_negligible(&self, step: &[f64]) -> bool {
        let (point, extents) = (&self.state.point, &self.state.history.extents);
        // With a tolerance, only the gradient may end the run.
        self.progress.limits.gradient_tolerance.is_none()
            && (dot(&point.gradient, step).abs() <= VALUE_TOLERANCE * point.value.abs()
                || step.iter().zip(&point.x).zip(extents).all(|((step, x), extent)| {
                    step.abs() <= STEP_TOLERANCE * x.abs() + EXTENT_TOLERANCE * extent
                }))
    }

    /// Changes in f below this may be rounding alone.
    pub(super) fn noise(&self) -> f64 {
        let (value, start) = (self.state.point.value, self.state.history.start_value);
        rounding_noise(value) + self.cancellation.min(1e-6 * (value.abs() + start.abs()))
    }

    /// f may be a difference of terms as large as its curvature times x².
    pub(super) fn estimate_cancellation(&mut self) {
        let terms = sum_over(&self.model.diagonal, &self.state.point.x, |h, x| h.abs() * x * x);
        self.cancellation = 8.0 * f64::EPSILON * terms;
    }

    /// Ends the run, or moves to a lower point that a probe has found.
    pub(super) fn examine(&mut self, claim: Claim) -> Result<(), Stop> {
        self.look_around(claim)?;
        let decrement = -0.5 * dot(&self.state.point.gradient, &self.model.newton);
        let stalled = claim == Claim::Stuck && (decrement > self.noise() || decrement.is_nan());
        let tolerance = self.progress.limits.gradient_tolerance;
        let within_tolerance = tolerance.map(|tolerance| self.gradient_norm <= tolerance);
        let doubt =
            if claim == Claim::WithinTolerance { self.check_briefly() } else { self.check() };
        match doubt {
            Err(Doubt::Lower(length)) => self.escape(length),
            _ if self.has_outgrown_rounding() => Err(Stop::Unbounded),
            Err(Doubt::Plateau) => Err(Stop::Plateau),
            Err(Doubt::Unresolved) => Err(Stop::Stalled),
            Ok(()) => Err(match within_tolerance {
                Some(true) => Stop::GradientTolerance,
                None if !stalled => Stop::Minimum,
                _ => Stop::Stalled,
            }),
        }
    }

    /// Makes the model describe the current point. Under a tolerance a glance stands in for a
    /// sample that would add much to the price of the run.
    fn look_around(&mut self, claim: Claim) -> Result<(), Stop> {
        if self.sampled_here && self.model.is_whole {
            self.sampled_here = self.model.release_pins(&self.state.point, &self.held).is_some();
        }
        let dear = self.model.demands(self.block.lanes).0 > 2 * Model::GLANCE_DIRECTIONS
            && 8.0 * self.prices.sample > self.progress.iterations as f64 * self.prices.secant;
        if !self.sampled_here && claim == Claim::WithinTolerance && dear {
            let mut site = Site {
                evaluator: &mut self.evaluator,
                block: &mut self.block,
                bounds: self.bounds,
                point: &mut self.state.point,
                evaluated: true,
                sizes: &self.state.history.sizes,
            };
            if self.model.glance(&mut site, &self.held, &mut self.state.random) {
                return Ok(());
            }
        }
        // A wrong pattern is replaced at most three times in a row.
        for _ in 0..4 {
            if !self.sampled_here {
                self.sample_here();
            }
        }
        if self.sampled_here { Ok(()) } else { Err(Stop::Stalled) }
    }

    /// Rules out a saddle and a run-away, at a point whose gradient is small but not negligible.
    fn check_briefly(&mut self) -> Result<(), Doubt> {
        if self.model.shape == Shape::Indefinite {
            self.probe_weak_directions(-WEAK)?;
        }
        self.step.copy_from_slice(&self.model.newton);
        let natural = self.natural_length();
        let exact = self.model.is_whole && self.model.shape == Shape::Convex;
        let first = if exact { natural.min(NEWTON_PROBE) } else { natural };
        match self.walk(first, 4.0 * natural) {
            Sight::Lower(length) => Err(Doubt::Lower(length)),
            Sight::Flat => self.check(),
            Sight::Rise(_) | Sight::Wall => Ok(()),
        }
    }

    /// Probes every direction in which the Hessian leaves the question open.
    fn check(&mut self) -> Result<(), Doubt> {
        let (noise, sizes) = (self.noise(), &self.state.history.sizes);
        let curved = self.model.diagonal.iter().zip(sizes).any(|(h, size)| h * size * size > noise);
        let cornered = (0..self.held.len())
            .any(|i| self.held[i] && self.state.point.gradient[i] != 0.0)
            || self.held.iter().filter(|held| **held).count() == self.step.len();
        let newton = self.probe_newton_direction();
        let faded = newton.and_then_unless_lower(|| self.probe_faded_variables());
        let rises = faded.and_then_unless_lower(|| self.probe_weak_directions(WEAK))?;
        if rises || curved || cornered { Ok(()) } else { Err(Doubt::Plateau) }
    }

    /// An inflection or a run-away lies beyond the Newton step. Returns whether f was seen to rise.
    fn probe_newton_direction(&mut self) -> Result<bool, Doubt> {
        self.step.copy_from_slice(&self.model.newton);
        let natural = self.natural_length();
        if !natural.is_finite() {
            return Ok(false);
        }
        let curvature = -dot(&self.state.point.gradient, &self.step);
        let visible = (32.0 * self.noise() / curvature).sqrt().min(FIRST_PROBE * natural);
        match self.profile(visible.max(NEWTON_PROBE).min(natural), natural) {
            // Derivatives that pin the point down this well outrank values.
            Profile::Shelf if natural > 1.0 / WEAK => Ok(true),
            profile => judge(profile),
        }
    }

    /// Variables that f has ceased to depend on may have run away, or onto a plateau.
    fn probe_faded_variables(&mut self) -> Result<bool, Doubt> {
        let (noise, point, history) = (self.noise(), &self.state.point, &self.state.history);
        for (i, step) in self.step.iter_mut().enumerate() {
            let (curvature, size) = (self.model.diagonal[i], history.sizes[i]);
            let faded = curvature.abs() * size * size <= noise
                && point.gradient[i].abs() >= WEAK * curvature * size
                && self.held.get(i) != Some(&true);
            *step = if faded { size.copysign(point.x[i] - history.start[i]) } else { 0.0 };
        }
        if self.step.iter().all(|step| *step == 0.0) {
            return Ok(false);
        }
        judge(self.profile(FIRST_PROBE, 1.0))
    }

    /// Probes directions whose scaled curvature is below `weak`.
    fn probe_weak_directions(&mut self, weak: f64) -> Result<bool, Doubt> {
        let mut outcome = Ok(false);
        for attempt in 0..WEAK_DIRECTIONS {
            let (model, random) = (&mut self.model, &mut self.state.random);
            let Some(curvature) = model.weakest(weak, attempt > 0, random, &mut self.step) else {
                break;
            };
            if dot(&self.state.point.gradient, &self.step) > 0.0 {
                self.step.iter_mut().for_each(|step| *step = -*step);
            }
            let natural = self.natural_length();
            let negative = curvature < -WEAK;
            let mut first = FIRST_PROBE * natural;
            if negative {
                first = first.min((32.0 * self.noise() / -curvature).sqrt()).max(1e-12 * natural);
            }
            outcome = outcome.and_then_unless_lower(|| judge(self.profile(first, natural)));
            if matches!(outcome, Err(Doubt::Lower(_))) {
                break;
            }
            if negative && !self.pin_blocked_variables() {
                let visible = -curvature * (FIRST_PROBE * natural).powi(2) > 32.0 * self.noise();
                return if visible && attempt > 0 {
                    Err(Doubt::Unresolved)
                } else if attempt > 0 {
                    outcome
                } else {
                    continue;
                };
            }
        }
        outcome
    }

    /// Pins the variables that the bounds keep from following `step` on its more open side.
    fn pin_blocked_variables(&mut self) -> bool {
        let (x, step, bounds) = (&self.state.point.x, &self.step, self.bounds);
        let blocked = |i: usize, sign: f64| {
            step[i] != 0.0 && bounds.allowed(i, x[i], sign * step[i]).abs() <= 1e-8 * step[i].abs()
        };
        let weight = |sign: f64| -> f64 {
            let entries = (0..x.len()).filter(|&i| blocked(i, sign));
            entries.map(|i| (step[i] * self.model.scale[i]).powi(2)).sum()
        };
        let (ahead, behind) = (weight(1.0), weight(-1.0));
        let sign = if ahead <= behind { 1.0 } else { -1.0 };
        ahead.min(behind) > 0.0 && self.model.pin(|i| blocked(i, sign))
    }

    /// Whether f has fallen along a gutter until rounding x hides the slope.
    fn has_outgrown_rounding(&self) -> bool {
        let (point, history) = (&self.state.point, &self.state.history);
        let start =
            Some(largest_magnitude(&history.start)).filter(|size| *size > 0.0).unwrap_or(1.0);
        point.value < -RUNAWAY_GROWTH * history.start_value.abs()
            && largest_magnitude(&point.x) > RUNAWAY_GROWTH * start
            && self.cancellation > WEAK * point.value.abs()
    }

    /// Follows a probe that found f lower, and samples where it leads.
    fn escape(&mut self, length: f64) -> Result<(), Stop> {
        self.progress.check_limits()?;
        self.step.iter_mut().for_each(|step| *step *= length);
        let found = self.search().extend(Found { length: 1.0, ratio: 1.0, has_gradient: false });
        self.state.radius = (found.length * scaled_norm(&self.model.scale, &self.step)).min(1e150);
        let value = self.state.point.value;
        self.take(StepKind::Probe, found, true);
        if self.state.point.value < value { Ok(()) } else { Err(Stop::Stalled) }
    }
}

/// Returns whether f was seen to rise.
fn judge(profile: Profile) -> Result<bool, Doubt> {
    match profile {
        Profile::Lower(length) => Err(Doubt::Lower(length)),
        Profile::Shelf => Err(Doubt::Plateau),
        Profile::Basin => Ok(true),
        Profile::Level => Ok(false),
    }
}

trait Evidence {
    /// Adds the evidence of a further probe. A lower point outranks all else, and a doubt a rise.
    fn and_then_unless_lower(self, probe: impl FnOnce() -> Self) -> Self;
}

impl Evidence for Result<bool, Doubt> {
    fn and_then_unless_lower(self, probe: impl FnOnce() -> Self) -> Self {
        if matches!(self, Err(Doubt::Lower(_))) {
            return self;
        }
        match (self, probe()) {
            (Ok(rose), Ok(rises)) => Ok(rose || rises),
            (_, Err(doubt)) | (Err(doubt), _) => Err(doubt),
        }
    }
}
