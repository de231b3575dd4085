//! Confidence intervals by profiling.
//!
//! The root of twice the rise of the profile, τ, is close to linear in the parameter, so Newton's
//! method finds where it meets the quantile in a few fits. See section 6.1 of D. M. Bates and
//! D. G. Watts, "Nonlinear Regression Analysis and Its Applications" (1988).

use super::inference::Inference;
use super::quantile::two_sided;
use crate::solver::bounds::unbounded;
use crate::solver::report::Number;
use crate::solver::{Error, Solver, Stop};

/// Outside a bracket each value is at most this many times as far from the estimate as the last,
const GROWTH: f64 = 4.0;
/// and the interval never closes if it is still open this many first steps away.
const FARTHEST: f64 = 1e10;
const MOST_FITS: usize = 120;
/// τ is found to this share of the quantile.
const TOLERANCE: f64 = 1e-6;
/// A point is a lower minimum if its negative log-likelihood is lower by this much.
const LOWER: f64 = 1e-4;

/// Where one side of an interval ends.
#[derive(Clone, Copy)]
pub(super) enum End {
    Closed(f64),
    Bound(f64),
    /// The model is not finite beyond this.
    Undefined(f64),
    /// The profile is still low here.
    Never(f64),
}

/// One fit on a profile.
#[derive(Clone)]
pub(super) struct Stage {
    pub x: Vec<f64>,
    pub tau: f64,
    /// The derivative of τ by the parameter.
    slope: f64,
    is_converged: bool,
}

pub(super) struct Profile<'a> {
    fit: &'a Inference<'a>,
    index: usize,
    /// The solver of the fit, whose bounds hold the parameter.
    solver: Solver,
    limits: [f64; 2],
    /// The rise of the cost that makes τ² / 2 = 1.
    unit: f64,
    pub quantile: f64,
}

impl Inference<'_> {
    pub fn interval(&self, name: &str, level: f64) -> Result<(f64, f64), Error> {
        let variables = &self.solution.variables;
        let index = match variables.find(name, self.solution.x.len())?[..] {
            [index] => index,
            ref several => {
                let reason = format!(
                    "needs the name of one number, but {name:?} has {}",
                    variables.list(several)
                );
                return Err(Error::InvalidOption { option: "interval", reason });
            }
        };
        let mut profile = Profile::new(self, index, level)?;
        let ends = [profile.end(-1.0)?, profile.end(1.0)?];
        let (mut numbers, mut faults) = ([f64::NEG_INFINITY, f64::INFINITY], Vec::new());
        for ((end, number), side) in ends.into_iter().zip(&mut numbers).zip(["lower", "upper"]) {
            if let End::Closed(at) | End::Bound(at) | End::Undefined(at) = end {
                *number = at;
            }
            faults.extend(match end {
                End::Closed(_) => None,
                End::Bound(_) => Some(format!("meets its {side} bound")),
                End::Undefined(_) => {
                    Some(format!("is bounded on the {side} side by where the model is not finite"))
                }
                End::Never(_) => Some(format!("never closes on the {side} side")),
            });
        }
        let [low, high] = numbers;
        if faults.is_empty() {
            return Ok((low, high));
        }
        let (faults, from, to) = (faults.join(" and "), Number(low, 6), Number(high, 6));
        let reason = format!(
            "the interval of {name:?} {faults}, so it is open: it runs from {from} to {to}"
        );
        Err(Error::OpenInterval { low, high, reason })
    }
}

impl<'a> Profile<'a> {
    pub fn new(fit: &'a Inference<'a>, index: usize, level: f64) -> Result<Self, Error> {
        if !(level > 0.0 && level < 1.0) {
            let reason =
                format!("needs a level between 0 and 1, such as 0.95, but was given {level}");
            return Err(Error::InvalidOption { option: "interval", reason });
        } else if !fit.solution.converged() && fit.solution.stop != Stop::Plateau {
            let reason = format!("the fit has {}", fit.solution.message());
            return Err(Error::Undetermined { variables: vec![index], reason });
        }
        let (unit, freedom) = match fit.scatter() {
            Some(scatter) => (scatter.unit()?, Some(scatter.freedom as f64)),
            None => (1.0, None),
        };
        let (mut solver, n) = (fit.solver.clone(), fit.solution.x.len());
        solver.method = crate::solver::options::Method::OnDemand;
        let (lower, upper) = solver.bounds.get_or_insert_with(|| unbounded(n));
        let limits = [lower[index], upper[index]];
        Ok(Self { fit, index, solver, limits, unit, quantile: two_sided(level, freedom) })
    }

    /// The estimates themselves.
    pub fn origin(&self) -> Stage {
        Stage { x: self.fit.solution.x.clone(), tau: 0.0, slope: 0.0, is_converged: true }
    }

    /// Fits the other parameters with this one at `value`, from the stage `near` or along `trend` from
    /// there. `None` if the model is not finite.
    pub fn fit_at(
        &mut self,
        value: f64,
        near: &Stage,
        trend: &[f64],
    ) -> Result<Option<Stage>, Error> {
        let (index, own) = (self.index, &self.fit.solution);
        if let Some((lower, upper)) = &mut self.solver.bounds {
            (lower[index], upper[index]) = (value, value);
        }
        let ahead = Vec::from_iter(
            near.x.iter().zip(trend).map(|(x, rate)| x + rate * (value - near.x[index])),
        );
        let mut best = self.solver.solve(&self.fit.function, &ahead).ok();
        // A long way along a curved trend, the nearer start may be the better.
        let is_inside =
            |cost: f64| 2.0 * (cost - own.value) <= 1.2 * self.unit * self.quantile.powi(2);
        if ahead != near.x && !best.as_ref().is_some_and(|it| it.converged() && is_inside(it.value))
        {
            let other = self.solver.solve(&self.fit.function, &near.x).ok();
            best = best.into_iter().chain(other).min_by(|a, b| a.value.total_cmp(&b.value));
        }
        let Some(found) = best else { return Ok(None) };
        let rise = found.value - own.value;
        if -rise > LOWER * self.unit + 1e-12 * own.value.abs() {
            return Err(Error::LowerMinimum {
                name: own.variables.name(index),
                x: found.x,
                decrease: -rise,
            });
        }
        let tau = (2.0 * rise.max(0.0) / self.unit).sqrt();
        let is_converged = !matches!(found.stop, Stop::MaxIterations | Stop::MaxTime);
        Ok(Some(Stage {
            slope: found.gradient[index] / (self.unit * tau),
            x: found.x,
            tau,
            is_converged,
        }))
    }

    /// The first step, and how the other parameters follow this one at first.
    pub fn first_step(&self) -> (f64, Vec<f64>) {
        let (x, index) = (&self.fit.solution.x, self.index);
        let known =
            self.fit.uncertainty().ok().filter(|it| it.covariance(index, index).is_normal());
        let Some(uncertainty) = known else {
            return (1e-2 * if x[index] == 0.0 { 1.0 } else { x[index].abs() }, vec![0.0; x.len()]);
        };
        let variance = uncertainty.covariance(index, index);
        let rate = |j: usize| {
            if self.fit.is_free(j) { uncertainty.covariance(index, j) / variance } else { 0.0 }
        };
        (self.quantile * variance.sqrt(), (0..x.len()).map(rate).collect())
    }

    /// Follows the profile down or up, for a `side` of −1 or 1.
    pub fn end(&mut self, side: f64) -> Result<End, Error> {
        let (index, estimate) = (self.index, self.fit.solution.x[self.index]);
        let (first, mut trend) = self.first_step();
        // A fixed parameter is known, and so is any that fits the data exactly.
        if self.limits[0] == self.limits[1]
            || self.unit == 0.0
            || estimate + side * first == estimate
        {
            return Ok(End::Closed(estimate));
        }
        // Distances from the estimate. Beyond `outer` the profile is too high, or not finite.
        let room = side * (self.limits[usize::from(side > 0.0)] - estimate);
        let (mut inner, mut outer, mut distance) = (self.origin(), None, first.min(room));
        for _ in 0..MOST_FITS {
            let value = if distance >= room {
                self.limits[usize::from(side > 0.0)]
            } else {
                estimate + side * distance
            };
            let stage = self.fit_at(value, &inner, &trend)?;
            let newton = stage
                .as_ref()
                .map_or(f64::NAN, |it| distance + (self.quantile - it.tau) / (side * it.slope));
            match stage {
                Some(stage) if !stage.is_converged && stage.tau >= self.quantile => break,
                Some(stage) if (stage.tau - self.quantile).abs() <= TOLERANCE * self.quantile => {
                    let is_near = (newton - distance).abs() <= 1e-3 * distance && newton < room;
                    return Ok(End::Closed(if is_near { estimate + side * newton } else { value }));
                }
                Some(stage) if stage.tau < self.quantile => {
                    if distance >= room {
                        return Ok(End::Bound(value));
                    } else if distance > FARTHEST * first {
                        return Ok(End::Never(value));
                    }
                    let moved = stage.x[index] - inner.x[index];
                    trend = stage
                        .x
                        .iter()
                        .zip(&inner.x)
                        .map(|(to, from)| (to - from) / moved)
                        .collect();
                    inner = stage;
                }
                stage => outer = Some((distance, stage.is_some())),
            }
            let near = side * (inner.x[index] - estimate);
            distance = match outer {
                None if newton > near => newton.min(GROWTH * near).min(room),
                None => (GROWTH * near).min(room),
                Some((far, is_finite))
                    if far - near <= 1e-9 * far + 4.0 * f64::EPSILON * estimate.abs() =>
                {
                    return Ok(if is_finite {
                        End::Closed(value)
                    } else {
                        End::Undefined(inner.x[index])
                    });
                }
                Some((far, _)) if newton > near && newton < far => newton,
                Some((far, _)) => 0.5 * (near + far),
            };
        }
        let name = self.fit.solution.variables.name(index);
        let reason = format!(
            "the fits along the profile of {name} do not converge within the solver's limits"
        );
        Err(Error::Undetermined { variables: vec![index], reason })
    }
}
