//! The masses and the tails of the discrete distributions.

use super::super::foreign::special::{ln_beta, ln_gamma};
use super::recorded::Parameters;
use super::{Mass, Tail, exponential, weighted};
use crate::ad::Var;
use statrs::distribution::*;

/// ln (factor p^successes (1 − p)^failures).
fn ln_trials(ln_factor: Var, p: Var, [successes, failures]: [Var; 2]) -> Var {
    ln_factor + weighted(successes, p.ln()) + weighted(failures, (-p).ln_1p())
}

/// Its exponential. At p = 0 or 1, where a bound may hold it, a mass of 0 can have a slope.
fn trials(ln_factor: Var, p: Var, counts @ [successes, failures]: [Var; 2]) -> Var {
    match p.primal() {
        0.0 | 1.0 => ln_factor.exp() * power(p, successes) * power(1.0 - p, failures),
        _ => exponential(ln_trials(ln_factor, p, counts)),
    }
}

fn power(base: Var, count: Var) -> Var {
    if count.is_constant() && count.primal() == 0.0 { 1.0.into() } else { base.powf(count) }
}

fn ln_choose(n: Var, k: f64) -> Var {
    -ln_beta(n - k + 1.0, (k + 1.0).into()) - (n + 1.0).ln()
}

impl Mass for Binomial {
    fn ln_mass([p, n, _]: Parameters, k: f64) -> Var {
        ln_trials(ln_choose(n, k), p, [k.into(), n - k])
    }

    fn mass([p, n, _]: Parameters, k: f64) -> Var {
        trials(ln_choose(n, k), p, [k.into(), n - k])
    }

    fn tail([p, n, _]: Parameters, k: f64, tail: Tail) -> Var {
        match k < n.primal() {
            true => tail.other().of_beta([(k + 1.0).into(), n - k], p, 1.0 - p),
            false => Var::from(tail == Tail::Lower),
        }
    }
}

impl Mass for Bernoulli {
    fn ln_mass([p, ..]: Parameters, k: f64) -> Var {
        if k == 0.0 { (-p).ln_1p() } else { p.ln() }
    }

    fn mass([p, ..]: Parameters, k: f64) -> Var {
        if k == 0.0 { 1.0 - p } else { p }
    }

    fn tail([p, ..]: Parameters, k: f64, tail: Tail) -> Var {
        let upper = if k == 0.0 { p } else { 0.0.into() };
        if tail == Tail::Upper { upper } else { 1.0 - upper }
    }
}

/// ln (Γ(r + k) / (Γ(r) k!)), the ways to fail k times before success r.
fn ln_ways(r: Var, k: f64) -> Var {
    ln_gamma(r + k) - ln_gamma(r) - ln_gamma((k + 1.0).into())
}

impl Mass for NegativeBinomial {
    fn ln_mass([r, p, _]: Parameters, k: f64) -> Var {
        ln_trials(ln_ways(r, k), p, [r, k.into()])
    }

    fn mass([r, p, _]: Parameters, k: f64) -> Var {
        trials(ln_ways(r, k), p, [r, k.into()])
    }

    fn tail([r, p, _]: Parameters, k: f64, tail: Tail) -> Var {
        tail.of_beta([r, (k + 1.0).into()], p, 1.0 - p)
    }
}

impl Mass for Geometric {
    fn ln_mass([p, _, zero]: Parameters, k: f64) -> Var {
        ln_trials(zero, p, [1.0, k - 1.0].map(Var::from))
    }

    fn mass([p, _, zero]: Parameters, k: f64) -> Var {
        trials(zero, p, [1.0, k - 1.0].map(Var::from))
    }

    fn tail([p, _, zero]: Parameters, k: f64, tail: Tail) -> Var {
        let upper = trials(zero, p, [0.0, k].map(Var::from));
        if tail == Tail::Upper { upper } else { 1.0 - upper }
    }
}

impl Mass for Poisson {
    fn ln_mass([rate, ..]: Parameters, k: f64) -> Var {
        k * rate.ln() - rate - ln_gamma((k + 1.0).into())
    }

    fn tail([rate, ..]: Parameters, k: f64, tail: Tail) -> Var {
        tail.other().of_gamma((k + 1.0).into(), rate)
    }
}
