//! Probes each direction in which the derivatives leave open whether a point is a minimum.

use super::Run;
use super::model::Shape;
use super::probe::{Profile, Sight};
use crate::linalg::{combine, dot, scaled_norm};

/// Scaled curvature below this, of either sign, may be rounding or a higher-order effect.
const WEAK: f64 = 1e-6;
/// The number of weak directions that are probed.
const WEAK_DIRECTIONS: usize = 6;
/// A Hessian that has a Cholesky factor is most likely just stiff.
const WEAK_DIRECTIONS_IF_CONVEX: usize = 2;
/// Probes start at this share of the size of x.
const FIRST_PROBE: f64 = 1e-4;
/// This many Newton steps lead past an inflection, and out of the basin of any minimum.
const NEWTON_PROBE: f64 = 32.0;
/// A change in f is plain to see at this many times the noise.
const VISIBLE: f64 = 32.0;

/// f is lower at `trial`, which is this many times `step` away.
pub(super) struct Lower(pub f64);

/// What the probes saw, short of a lower point. Each outranks those before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Evidence {
    Level,
    Basin,
    /// f stays level on one side for as far as the probes go.
    Shelf,
    /// The curvature is clearly negative, yet no probe found f lower.
    Contradiction,
}

fn weigh(profile: Profile) -> Result<Evidence, Lower> {
    match profile {
        Profile::Lower(length) => Err(Lower(length)),
        Profile::Shelf => Ok(Evidence::Shelf),
        Profile::Basin => Ok(Evidence::Basin),
        Profile::Level => Ok(Evidence::Level),
    }
}

impl Run<'_> {
    /// Goes back to a lower point that was passed over, as one can be while the noise is high.
    pub(super) fn probe_lowest_seen(&mut self) -> Result<(), Lower> {
        let (value, x) = self.evaluator.lowest_seen();
        if value >= self.state.point.value - VISIBLE * self.noise() {
            return Ok(());
        }
        combine(&mut self.step, x, &self.state.point.x, |_, to, from| to - from);
        match self.probe(1.0) {
            Sight::Lower(length) => Err(Lower(length)),
            _ => Ok(()),
        }
    }

    /// Rules out a saddle and a run-away, at a point whose gradient is small but not negligible.
    pub(super) fn probe_briefly(&mut self) -> Result<Evidence, Lower> {
        self.step.copy_from_slice(&self.model.newton);
        let natural = self.natural_length();
        let exact = self.model.is_whole && self.model.shape == Shape::Convex;
        let first = if exact { natural.min(NEWTON_PROBE) } else { natural };
        let mut sight = self.walk(first, natural);
        if self.model.is_whole
            && matches!(sight, Sight::Rise(_))
            && self.aim_at_weakness(WEAK, false).is_some()
        {
            let natural = self.natural_length();
            sight = self.walk(natural, natural);
        }
        match sight {
            Sight::Lower(length) => Err(Lower(length)),
            Sight::Flat => self.probe_fully(),
            _ if self.model.shape == Shape::Indefinite => {
                Ok(self.probe_weak_directions(-WEAK)?.max(Evidence::Basin))
            }
            _ => Ok(Evidence::Basin),
        }
    }

    pub(super) fn probe_fully(&mut self) -> Result<Evidence, Lower> {
        let mut newton = self.probe_newton_direction()?;
        let is_idle = self.newton_is_idle();
        let faded = self.probe_faded_variables()?;
        let weak = self.probe_weak_directions(WEAK)?;
        // A Newton step along a line of minima is a little askew, which can show on one side only.
        if newton == Evidence::Shelf && is_idle && weak == Evidence::Level {
            newton = Evidence::Level;
        }
        let confined = if self.is_confined() { Evidence::Basin } else { Evidence::Level };
        Ok(newton.max(faded).max(weak).max(confined))
    }

    /// Whether the Newton step lies along a weak direction, and promises no more than rounding.
    fn newton_is_idle(&self) -> bool {
        let point = &self.state.point;
        let fall = -dot(&point.gradient, &self.model.newton);
        fall < WEAK * scaled_norm(&self.model.scale, &self.model.newton).powi(2)
            && fall <= 4.0 * f64::EPSILON * point.value.abs() + self.rounding.cancellation
    }

    /// Whether curvature or a bound holds some variable in place, as nothing does on a plateau.
    fn is_confined(&self) -> bool {
        let (noise, gradient) = (self.noise(), &self.state.point.gradient);
        let mut curvatures = self.model.diagonal.iter().zip(&self.state.units.sizes);
        curvatures.any(|(h, size)| h * size * size > noise)
            || self.held.iter().zip(gradient).any(|(held, g)| *held && *g != 0.0)
            || (0..gradient.len()).all(|i| self.bounds.width(i) == 0.0)
    }

    /// An inflection or a run-away shows beyond the Newton step.
    fn probe_newton_direction(&mut self) -> Result<Evidence, Lower> {
        self.step.copy_from_slice(&self.model.newton);
        let natural = self.natural_length();
        if !natural.is_finite() {
            return Ok(Evidence::Level);
        }
        let curvature = -dot(&self.state.point.gradient, &self.step);
        let visible = (VISIBLE * self.noise() / curvature).sqrt().min(FIRST_PROBE * natural);
        match self.profile(visible.max(NEWTON_PROBE).min(natural), natural) {
            // Derivatives that pin the point down this well outrank values.
            Profile::Shelf if natural > 1.0 / WEAK => Ok(Evidence::Basin),
            profile => weigh(profile),
        }
    }

    /// Variables that f has ceased to depend on may have run away, or onto a plateau.
    fn probe_faded_variables(&mut self) -> Result<Evidence, Lower> {
        let (noise, point, units) = (self.noise(), &self.state.point, &self.state.units);
        for (i, step) in self.step.iter_mut().enumerate() {
            let (curvature, size) = (self.model.diagonal[i], units.sizes[i]);
            let faded = curvature.abs() * size * size <= noise
                && point.gradient[i].abs() >= WEAK * curvature * size
                && self.held.get(i) != Some(&true);
            *step = if faded { size.copysign(point.x[i] - units.start[i]) } else { 0.0 };
        }
        if self.step.iter().all(|step| *step == 0.0) {
            return Ok(Evidence::Level);
        }
        weigh(self.profile(FIRST_PROBE, 1.0))
    }

    /// Probes directions whose scaled curvature is below `weak`.
    fn probe_weak_directions(&mut self, weak: f64) -> Result<Evidence, Lower> {
        let mut evidence = Evidence::Level;
        let convex = self.model.shape == Shape::Convex;
        for attempt in 0..if convex { WEAK_DIRECTIONS_IF_CONVEX } else { WEAK_DIRECTIONS } {
            let Some(curvature) = self.aim_at_weakness(weak, attempt > 0) else { break };
            let natural = self.natural_length();
            let mut first = FIRST_PROBE * natural;
            if curvature < -WEAK {
                let visible = (VISIBLE * self.noise() / -curvature).sqrt();
                first = first.min(visible).max(1e-12 * natural);
            }
            evidence = evidence.max(weigh(self.profile(first, natural))?);
            if attempt == 0 && self.valley_falls() {
                evidence = evidence.max(Evidence::Shelf);
            }
            if curvature >= -WEAK {
                continue;
            }
            match self.blocked_side() {
                Some(sign) => self.pin_blocked_variables(sign),
                // A second look rules out a passing NaN.
                None if first < FIRST_PROBE * natural && attempt > 0 => {
                    return Ok(Evidence::Contradiction);
                }
                None => {}
            }
        }
        Ok(evidence)
    }

    /// Points `step` downhill along a weak direction, if there is one, and returns its curvature.
    fn aim_at_weakness(&mut self, weak: f64, mixed: bool) -> Option<f64> {
        let curvature = self.model.weakest(weak, mixed, &mut self.state.random, &mut self.step)?;
        if dot(&self.state.point.gradient, &self.step) > 0.0 {
            self.step.iter_mut().for_each(|step| *step = -*step);
        }
        Some(curvature)
    }

    /// If the bounds cut `step` on both sides, the side on which they cut less.
    fn blocked_side(&self) -> Option<f64> {
        let cut = |sign: f64| -> f64 {
            let blocked =
                |&i: &usize| self.bounds.blocks(i, self.state.point.x[i], sign * self.step[i]);
            (0..self.held.len())
                .filter(blocked)
                .map(|i| (self.step[i] * self.model.scale[i]).powi(2))
                .sum()
        };
        let (ahead, behind) = (cut(1.0), cut(-1.0));
        (ahead.min(behind) > 0.0).then_some(if ahead <= behind { 1.0 } else { -1.0 })
    }

    fn pin_blocked_variables(&mut self, sign: f64) {
        let (x, step, bounds) = (&self.state.point.x, &self.step, self.bounds);
        self.model.pin(|i| bounds.blocks(i, x[i], sign * step[i]));
    }
}
