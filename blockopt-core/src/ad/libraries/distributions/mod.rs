//! The distributions of statrs, with parameters and arguments that depend on x.
//!
//! As for any [stand-in](super::foreign), statrs gives each value and a formula its derivatives.
//! Its own code would not do for those: it takes short cuts, as for a gamma of shape 1.

mod continuous;
mod discrete;
mod families;
mod recorded;

pub use recorded::Recorded;

use super::foreign::Outcome;
use crate::ad::Var;
use recorded::{Family, Parameters};
use statrs::distribution::{Continuous, ContinuousCDF, Discrete, DiscreteCDF};
use statrs::statistics::{Max, Min};

/// The probability of at most some value, or of more.
#[derive(Clone, Copy, PartialEq)]
pub enum Tail {
    Lower,
    Upper,
}

impl Tail {
    fn other(self) -> Self {
        if self == Self::Lower { Self::Upper } else { Self::Lower }
    }

    /// +1 for the tail that grows with the value.
    fn sign(self) -> f64 {
        if self == Self::Lower { 1.0 } else { -1.0 }
    }

    /// This tail, where the upper one is exp(−`hazard`).
    fn of_hazard(self, hazard: Var) -> Var {
        match self {
            _ if hazard.primal() > 750.0 => Var::from(self == Self::Lower),
            Self::Lower => -(-hazard).exp_m1(),
            Self::Upper => (-hazard).exp(),
        }
    }

    fn of_gamma(self, shape: Var, x: Var) -> Var {
        match self {
            Self::Lower => super::foreign::special::lower_gamma(shape, x),
            Self::Upper => super::foreign::special::upper_gamma(shape, x),
        }
    }

    /// This tail of a beta variable at x. `y` is 1 − x, and the smaller has the more digits.
    fn of_beta(self, [a, b]: [Var; 2], x: Var, y: Var) -> Var {
        let (tail, value) = match x.primal() <= y.primal() {
            true => (Self::Lower, super::foreign::special::incomplete_beta(a, b, x)),
            false => (Self::Upper, super::foreign::special::incomplete_beta(b, a, y)),
        };
        if self == tail { value } else { 1.0 - value }
    }
}

/// `power` times a logarithm. A factor with the constant power 0 is absent, even at a base of 0.
fn weighted(power: Var, logarithm: Var) -> Var {
    let is_absent = power.is_constant() && power.primal() == 0.0;
    if is_absent { power } else { power * logarithm }
}

/// The formulas of a continuous distribution, inside its support.
pub trait Density: Family + Continuous<f64, f64> + ContinuousCDF<f64, f64> {
    fn ln_density(parameters: Parameters, x: Var) -> Var;

    fn tail(parameters: Parameters, x: Var, tail: Tail) -> Var;

    /// The quantile of `p`, whose value is `near`.
    ///
    /// At the root a Newton step leaves the value alone, and two make its second derivatives exact.
    fn quantile(parameters: Parameters, p: Var, near: f64) -> Var {
        let (tail, target) =
            if p.primal() > 0.5 { (Tail::Upper, 1.0 - p) } else { (Tail::Lower, p) };
        let mut x = Var::constant(near);
        for _ in 0..2 {
            let miss = (Self::tail(parameters, x, tail) - target).with_value(0.0);
            x -= miss * tail.sign() / Self::ln_density(parameters, x).exp();
        }
        x
    }
}

/// The formulas of a discrete distribution, inside its support.
pub trait Mass: Family + Discrete<u64, f64> + DiscreteCDF<u64, f64> {
    fn ln_mass(parameters: Parameters, k: f64) -> Var;

    fn mass(parameters: Parameters, k: f64) -> Var {
        exponential(Self::ln_mass(parameters, k))
    }

    fn tail(parameters: Parameters, k: f64, tail: Tail) -> Var;

    /// Whether `k` is possible for some parameters near these.
    fn reaches(&self, k: u64) -> bool {
        (self.min()..=self.max()).contains(&k)
    }
}

/// The exponential of −∞ is 0, whatever infinite slopes led there.
fn exponential(logarithm: Var) -> Var {
    if logarithm.primal() == f64::NEG_INFINITY { Var::constant(0.0) } else { logarithm.exp() }
}

impl<D: Density> Recorded<D> {
    /// The logarithm of the density, or `None` where that is 0 for any parameters nearby.
    fn ln_density(&self, x: Var) -> Option<Var> {
        let (plain, at) = (self.values(), x.primal());
        let is_inside = at.is_finite() && plain.min() <= at && at <= plain.max();
        let is_on_edge = at == plain.min() || at == plain.max();
        let is_zero = !is_inside || (is_on_edge && plain.pdf(at) == 0.0);
        (!is_zero).then(|| D::ln_density(self.parameters(), x))
    }

    #[track_caller]
    fn continuous_tail(&self, x: Var, tail: Tail) -> Var {
        let (plain, at) = (self.values(), x.primal());
        let value = if tail == Tail::Lower { plain.cdf(at) } else { plain.sf(at) };
        if at <= plain.min() || at >= plain.max() {
            return Var::constant(value);
        }
        value.with_derivatives(D::tail(self.parameters(), x, tail))
    }
}

impl<D: Density> Continuous<Var, Var> for Recorded<D> {
    #[track_caller]
    fn pdf(&self, x: Var) -> Var {
        let value = self.values().pdf(x.primal());
        value.with_derivatives(self.ln_density(x).map(exponential).unwrap_or_default())
    }

    #[track_caller]
    fn ln_pdf(&self, x: Var) -> Var {
        self.values().ln_pdf(x.primal()).with_derivatives(self.ln_density(x).unwrap_or_default())
    }
}

impl<D: Density> ContinuousCDF<Var, Var> for Recorded<D> {
    #[track_caller]
    fn cdf(&self, x: Var) -> Var {
        self.continuous_tail(x, Tail::Lower)
    }

    #[track_caller]
    fn sf(&self, x: Var) -> Var {
        self.continuous_tail(x, Tail::Upper)
    }

    #[track_caller]
    fn inverse_cdf(&self, p: Var) -> Var {
        let value = self.values().inverse_cdf(p.primal());
        value.with_derivatives(match p.primal() {
            0.0 if p.is_constant() => self.min(),
            1.0 if p.is_constant() => self.max(),
            _ => D::quantile(self.parameters(), p, value),
        })
    }
}

impl<D: Density> Min<Var> for Recorded<D> {
    fn min(&self) -> Var {
        D::ENDS[0].map_or_else(|| self.values().min().into(), |at| self.parameters()[at])
    }
}

impl<D: Density> Max<Var> for Recorded<D> {
    fn max(&self) -> Var {
        D::ENDS[1].map_or_else(|| self.values().max().into(), |at| self.parameters()[at])
    }
}

impl<D: Mass> Recorded<D> {
    #[track_caller]
    fn at_count(
        &self,
        k: u64,
        value: fn(&D, u64) -> f64,
        formula: fn(Parameters, f64) -> Var,
    ) -> Var {
        let plain = self.values();
        let formula =
            if plain.reaches(k) { formula(self.parameters(), k as f64) } else { 0.0.into() };
        value(&plain, k).with_derivatives(formula)
    }
}

impl<D: Mass> Discrete<u64, Var> for Recorded<D> {
    #[track_caller]
    fn pmf(&self, k: u64) -> Var {
        self.at_count(k, D::pmf, D::mass)
    }

    #[track_caller]
    fn ln_pmf(&self, k: u64) -> Var {
        self.at_count(k, D::ln_pmf, D::ln_mass)
    }
}

impl<D: Mass> DiscreteCDF<u64, Var> for Recorded<D> {
    #[track_caller]
    fn cdf(&self, k: u64) -> Var {
        self.at_count(k, D::cdf, |parameters, k| D::tail(parameters, k, Tail::Lower))
    }

    #[track_caller]
    fn sf(&self, k: u64) -> Var {
        self.at_count(k, D::sf, |parameters, k| D::tail(parameters, k, Tail::Upper))
    }

    fn inverse_cdf(&self, p: Var) -> u64 {
        self.values().inverse_cdf(p.primal())
    }
}

/// `DiscreteCDF` asks for the ends of the support.
impl<D: Mass> Min<u64> for Recorded<D> {
    fn min(&self) -> u64 {
        self.values().min()
    }
}

impl<D: Mass> Max<u64> for Recorded<D> {
    fn max(&self) -> u64 {
        self.values().max()
    }
}
