//! The final check: probes each direction in which derivatives leave open what a point is.

use super::line::{Line, Sight};
use super::verdict::{Evidence, Stationarity, Terrain};
use super::{Lower, Monitor, Trigger, diagnose, inert, valley};
use crate::linalg::{combine, dot, largest_ratio};
use crate::solver::globalization::Corrector;
use crate::solver::hessian::{Generator, Units};
use crate::solver::model::{Definiteness, Model};
use crate::solver::noise::{Noise, STEP_TOLERANCE};
use crate::solver::report::Reason;
use crate::solver::workspace::{Iterate, Workspace};

/// Scaled curvature below this, of either sign, may be rounding or a higher-order effect.
pub(super) const WEAK: f64 = 1e-6;
/// Below this it is as good as none.
const SINGULAR: f64 = 1e-10;
/// The number of weak directions that are probed.
const WEAK_DIRECTIONS: usize = 6;
/// Probes start at this share of the size of x.
pub(super) const FIRST_PROBE: f64 = 1e-4;
/// This many Newton steps lead past an inflection, and out of the basin of any minimum.
const NEWTON_PROBE: f64 = 32.0;
/// A change in f is plain to see at this many times the noise.
const VISIBLE: f64 = 32.0;
/// The path no longer says how large x is once its terms have shrunk by this factor.
const STALE_EXTENTS: f64 = 1e10;
/// A run to x = 0 looks the same at every scale, so only a size in the user's units can end it.
const ZERO: f64 = 1e-5;

/// What the run should do next.
pub(crate) enum Outcome {
    /// Go on as before.
    Continue,
    /// Take one more sampled step.
    Step,
    /// Go to the trial, which is lower, and is this many times the step away.
    Lower(f64),
    /// The point looks final only beside the curvature, or the `sizes`, of the path to it.
    Rescale {
        sizes: bool,
    },
    End(Evidence),
}

/// The model must describe the point `at`.
pub(crate) struct FinalCheck<'a, 'o> {
    pub work: &'a mut Workspace<'o>,
    pub at: &'a Iterate,
    pub model: &'a mut Model,
    pub random: &'a mut Generator,
    pub units: &'a Units,
    pub corrector: &'a mut Corrector,
    pub noise: &'a mut Noise,
    pub monitor: &'a mut Monitor,
    /// Changes of f up to this count as none.
    pub noise_bound: f64,
}

impl<'o> FinalCheck<'_, 'o> {
    pub fn run(mut self, trigger: Trigger, may_step: bool) -> Outcome {
        if trigger == Trigger::Crawl {
            self.monitor.crawl.is_slow = false;
            return self.explain_crawl().map_or(Outcome::Continue, Outcome::End);
        }
        if trigger != Trigger::Tolerance
            && self.model.is_overdamped()
            && self.monitor.allow_rescaling()
        {
            return Outcome::Rescale { sizes: false };
        }
        if trigger == Trigger::NegligibleStep && may_step && self.is_off_the_floor() {
            self.monitor.extra_steps += 1;
            return Outcome::Step;
        }
        match self.gather(trigger) {
            Err(Lower(length)) => Outcome::Lower(length),
            Ok(_) if self.has_stale_sizes() && self.monitor.allow_rescaling() => {
                Outcome::Rescale { sizes: true }
            }
            Ok(evidence) => Outcome::End(evidence),
        }
    }

    /// A crawl is given up if the gradient is wrong, or if it follows a valley out of the known range.
    fn explain_crawl(&mut self) -> Option<Evidence> {
        let defect = self.diagnose().filter(|defect| matches!(defect, Reason::WrongSlope { .. }));
        let is_hopeless = defect.is_some()
            || (self.monitor.crawl.is_drifting
                && self.model.is_whole
                && self.aim_at_weakness(WEAK, false).is_some());
        let (stationarity, terrain) = (Stationarity::Unmet, Terrain::Valley);
        is_hopeless.then(|| Evidence { stationarity, terrain, vanished: Vec::new(), defect })
    }

    fn diagnose(&mut self) -> Option<Reason> {
        let Workspace { evaluator, bounds, .. } = self.work;
        diagnose(evaluator, &self.at.point, *bounds, &self.units.local, self.noise_bound)
    }

    fn gather(&mut self, trigger: Trigger) -> Result<Evidence, Lower> {
        let stationarity = self.stationarity(trigger);
        let tolerance = self.monitor.tolerance.unwrap_or(0.0);
        let vanished = inert::find_vanished(&mut self.line(), tolerance)?;
        self.probe_lowest_seen()?;
        let terrain =
            if trigger == Trigger::Tolerance { self.probe_briefly()? } else { self.probe_fully()? };
        let is_stall = terrain == Terrain::Saddle
            || (stationarity == Stationarity::Unmet && terrain != Terrain::Level);
        let defect = if trigger != Trigger::Tolerance && !self.value_repeats() {
            Some(Reason::Erratic)
        } else if is_stall {
            self.diagnose()
        } else {
            None
        };
        Ok(Evidence { stationarity, terrain, vanished, defect })
    }

    /// Measures the noise where the verdict hangs on it. Its bound is far too high in a narrow
    /// valley, and knows nothing of cancellation inside f.
    fn stationarity(&mut self, trigger: Trigger) -> Stationarity {
        let (point, tolerance) = (&self.at.point, self.monitor.tolerance);
        if trigger == Trigger::Tolerance {
            return Stationarity::WithinTolerance;
        }
        let decrease = if trigger == Trigger::Stagnation {
            self.model.decrement(&point.gradient)
        } else {
            0.0
        };
        if trigger == Trigger::Stagnation || self.aim_at_weakness(WEAK, false).is_some() {
            if self.noise.measured() == 0.0 || self.noise_bound < decrease {
                let unexplained = decrease - (self.noise_bound - self.noise.measured());
                self.noise.measure(self.work, self.at, self.model.terms(&point.x), unexplained);
            }
            self.noise_bound = self.noise.bound(point.value, self.monitor.start_value);
        }
        match tolerance {
            Some(tolerance) if self.at.gradient_norm <= tolerance => Stationarity::WithinTolerance,
            Some(_) if decrease <= self.noise_bound => Stationarity::AboveTolerance,
            None if decrease <= self.noise_bound => Stationarity::WithinNoise,
            _ => Stationarity::Unmet,
        }
    }

    fn line(&mut self) -> Line<'_, 'o> {
        let Self { work, at, model, units, noise_bound, .. } = self;
        Line {
            work,
            at,
            units,
            scale: &model.scale,
            diagonal: &model.diagonal,
            noise: *noise_bound,
        }
    }

    /// Across a narrow valley, a step that hardly changes x can still change f and its Hessian.
    fn is_off_the_floor(&mut self) -> bool {
        let point = &self.at.point;
        self.monitor.extra_steps < 2
            && self.model.decrement(&point.gradient) > WEAK * point.value.abs()
            && !self.has_reached_zero()
            && self.aim_at_weakness(SINGULAR, false).is_some()
    }

    /// A value that was low by accident looks like a minimum to every probe.
    fn value_repeats(&mut self) -> bool {
        let point = &self.at.point;
        let allowed = 1e-6 * point.value.abs()
            + 1e3 * (self.noise.cancellation + self.noise.resolution * 1e4);
        let change = (self.work.evaluator.value(&point.x) - point.value).abs();
        change <= allowed || !change.is_finite()
    }

    /// Goes back to a lower point that was passed over, as one can be while the noise is high.
    fn probe_lowest_seen(&mut self) -> Result<(), Lower> {
        let (value, x) = self.work.evaluator.lowest_seen();
        if value >= self.at.point.value - VISIBLE * self.noise_bound {
            return Ok(());
        }
        combine(&mut self.work.step, x, &self.at.point.x, |_, to, from| to - from);
        self.line().probe(1.0).map(drop)
    }

    /// Rules out a saddle and a run-away, at a point whose gradient is small but not negligible.
    fn probe_briefly(&mut self) -> Result<Terrain, Lower> {
        if self.probe_unsettled_variables()? == Terrain::Shelf {
            return Ok(Terrain::Shelf);
        }
        self.work.step.copy_from_slice(&self.model.newton);
        let natural = self.line().natural_length();
        let first = if self.model.is_convex() { natural.min(NEWTON_PROBE) } else { natural };
        let mut sight = self.line().walk(first, natural)?;
        if self.model.is_whole
            && matches!(sight, Sight::Rise(_))
            && self.aim_at_weakness(WEAK, false).is_some()
        {
            let natural = self.line().natural_length();
            // Rounding may have decided which way is down.
            for length in [natural, -natural] {
                if matches!(sight, Sight::Rise(_)) {
                    sight = self.line().walk(length, natural)?;
                }
            }
            inert::scan_weakest(&mut self.line())?;
        }
        if sight == Sight::Flat {
            self.probe_fully()
        } else if self.model.definiteness == Definiteness::Indefinite {
            Ok(self.probe_weak_directions(-WEAK)?.max(Terrain::Basin))
        } else {
            Ok(Terrain::Basin)
        }
    }

    /// A long Newton step from a small gradient may be a run-away. The variables that have settled
    /// are left out, since overshooting them would hide its fall.
    fn probe_unsettled_variables(&mut self) -> Result<Terrain, Lower> {
        let (newton, sizes) = (&self.model.newton, &self.units.sizes);
        let least = FIRST_PROBE.sqrt() * largest_ratio(newton, sizes);
        if !self.model.is_whole || least <= WEAK {
            return Ok(Terrain::Level);
        }
        combine(&mut self.work.step, newton, sizes, |_, step, size| {
            if step.abs() >= least * size { step } else { 0.0 }
        });
        let natural = self.line().natural_length();
        self.line().profile(natural.min(NEWTON_PROBE), natural)
    }

    fn probe_fully(&mut self) -> Result<Terrain, Lower> {
        let newton = self.probe_newton_direction()?;
        let weak = self.probe_weak_directions(WEAK)?;
        let confined = if self.is_confined() { Terrain::Basin } else { Terrain::Level };
        Ok(newton.max(weak).max(confined))
    }

    /// Whether curvature or a bound holds some variable in place, as nothing does on a plateau.
    fn is_confined(&self) -> bool {
        let gradient = &self.at.point.gradient;
        let mut curvatures = self.model.diagonal.iter().zip(&self.units.sizes);
        curvatures.any(|(h, size)| h * size * size > self.noise_bound)
            || self.at.held.iter().zip(gradient).any(|(held, g)| *held && *g != 0.0)
            || (0..gradient.len()).all(|i| self.work.bounds.width(i) == 0.0)
    }

    /// An inflection or a run-away shows beyond the Newton step.
    fn probe_newton_direction(&mut self) -> Result<Terrain, Lower> {
        self.work.step.copy_from_slice(&self.model.newton);
        let natural = self.line().natural_length();
        if !natural.is_finite() {
            return Ok(Terrain::Level);
        }
        let curvature = 2.0 * self.model.decrement(&self.at.point.gradient);
        let visible = (VISIBLE * self.noise_bound / curvature).sqrt().min(FIRST_PROBE * natural);
        self.line().profile(visible.max(NEWTON_PROBE).min(natural), natural)
    }

    /// Probes directions whose scaled curvature is below `weak`.
    fn probe_weak_directions(&mut self, weak: f64) -> Result<Terrain, Lower> {
        let mut terrain = Terrain::Level;
        // A Hessian that has a Cholesky factor is most likely just stiff.
        let convex = self.model.definiteness == Definiteness::Positive;
        for attempt in 0..if convex { 2 } else { WEAK_DIRECTIONS } {
            let Some(curvature) = self.aim_at_weakness(weak, attempt > 0) else { break };
            let natural = self.line().natural_length();
            let mut first = FIRST_PROBE * natural;
            if curvature < -WEAK {
                let visible = (VISIBLE * self.noise_bound / -curvature).sqrt();
                first = first.min(visible).max(1e-12 * natural);
            }
            terrain = terrain.max(self.line().profile(first, natural)?);
            if attempt == 0 {
                if self.valley_falls(curvature) {
                    terrain = terrain.max(Terrain::Valley);
                }
                inert::scan_weakest(&mut self.line())?;
            }
            if curvature >= -WEAK {
                continue;
            }
            let blocked = self.line().blocked_side();
            let (x, step, bounds) = (&self.at.point.x, &self.work.step, self.work.bounds);
            match blocked {
                Some(sign) => self.model.pin(|i| bounds.blocks(i, x[i], sign * step[i])),
                // A second look rules out a passing NaN.
                None if attempt > 0 && first < FIRST_PROBE * natural => {
                    return Ok(Terrain::Saddle);
                }
                None => {}
            }
        }
        Ok(terrain)
    }

    /// Points the step downhill along a weak direction, if there is one, and returns its curvature.
    fn aim_at_weakness(&mut self, weak: f64, mixed: bool) -> Option<f64> {
        let step = &mut self.work.step;
        let curvature = self.model.weakest(weak, mixed, self.random, step)?;
        if dot(&self.at.point.gradient, step) > 0.0 {
            step.iter_mut().for_each(|step| *step = -*step);
        }
        Some(curvature)
    }

    /// A tolerance accepts the slope of a valley, and a run to x = 0 has one at every scale.
    fn valley_falls(&mut self, curvature: f64) -> bool {
        if self.monitor.tolerance.is_some() || self.has_reached_zero() {
            return false;
        }
        let Self { work, at, model, corrector, units, noise, .. } = self;
        let is_narrow = curvature.max(at.point.value.abs() / model.terms(&at.point.x)) < SINGULAR;
        (is_narrow && valley::slopes(work, &at.point, &units.local))
            || valley::falls(work, at, model, corrector, &units.sizes, noise.measured())
    }

    /// Whether x only looks settled beside where it has been.
    fn has_stale_sizes(&self) -> bool {
        let point = &self.at.point;
        let here = self.model.terms(&point.x).max(point.value.abs());
        self.monitor.tolerance.is_none()
            && self.model.terms(&self.units.extents) > STALE_EXTENTS * here
            && !self.has_reached_zero()
    }

    /// Whether the variables that count are all but zero, and Newton's step leads nowhere else.
    fn has_reached_zero(&self) -> bool {
        let (point, step) = (&self.at.point, &self.model.newton);
        let here = self.model.terms(&point.x);
        let variables = || self.model.diagonal.iter().map(|h| h.abs()).zip(&point.x);
        let ahead: f64 = variables().zip(step).map(|((h, x), step)| h * (x + step).powi(2)).sum();
        let leads_elsewhere =
            dot(&point.gradient, step).abs() > STEP_TOLERANCE * here && ahead > 0.9 * here;
        here >= WEAK * point.value.abs()
            && !leads_elsewhere
            && variables().zip(&self.units.extents).all(|((h, x), extent)| {
                x.abs() <= ZERO * extent.clamp(FIRST_PROBE, 1.0) || h * x * x <= WEAK * here
            })
    }
}
