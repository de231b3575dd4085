//! The densities and the tails of the continuous distributions.

use super::super::foreign::special::{erf, erfc, ln_beta, ln_gamma, normal_quantile};
use super::recorded::Parameters;
use super::{Density, Tail, weighted};
use crate::ad::Var;
use statrs::consts::LN_SQRT_2PI;
use statrs::distribution::*;
use std::f64::consts::{FRAC_1_SQRT_2, LN_2, PI};

impl Density for Normal {
    fn ln_density([mean, spread, _]: Parameters, x: Var) -> Var {
        -0.5 * ((x - mean) / spread).powi(2) - spread.ln() - LN_SQRT_2PI
    }

    fn tail([mean, spread, _]: Parameters, x: Var, tail: Tail) -> Var {
        0.5 * erfc((mean - x) / spread * (tail.sign() * FRAC_1_SQRT_2))
    }

    fn quantile([mean, spread, _]: Parameters, p: Var, _: f64) -> Var {
        mean + spread * normal_quantile(p)
    }
}

impl Density for LogNormal {
    fn ln_density(parameters: Parameters, x: Var) -> Var {
        let logarithm = x.ln();
        Normal::ln_density(parameters, logarithm) - logarithm
    }

    fn tail(parameters: Parameters, x: Var, tail: Tail) -> Var {
        Normal::tail(parameters, x.ln(), tail)
    }

    fn quantile(parameters: Parameters, p: Var, near: f64) -> Var {
        Normal::quantile(parameters, p, near.ln()).exp()
    }
}

impl Density for StudentsT {
    fn ln_density(parameters @ [location, scale, freedom]: Parameters, x: Var) -> Var {
        if is_normal(freedom) {
            return Normal::ln_density(parameters, x);
        }
        let square = ((x - location) / scale).powi(2);
        ln_peak(freedom) - 0.5 * (freedom + 1.0) * (square / freedom).ln_1p() - scale.ln()
    }

    fn tail(parameters @ [location, scale, freedom]: Parameters, x: Var, tail: Tail) -> Var {
        if freedom.is_infinite() {
            return Normal::tail(parameters, x, tail);
        }
        let t = (x - location) / scale * tail.sign();
        let square = t.powi(2);
        if square.primal() > 0.01 * freedom.primal().min(1.0) {
            let (shapes, total) = ([0.5.into(), 0.5 * freedom], freedom + square);
            let beyond = 0.5 * Tail::Upper.of_beta(shapes, square / total, freedom / total);
            return if t.primal() < 0.0 { beyond } else { 1.0 - beyond };
        }
        // The beta function is singular at the centre, so the density's series is integrated there.
        let (mut term, mut sum) = (t, t);
        for n in (1..12).map(f64::from) {
            term *= square / freedom * (0.5 - n - 0.5 * freedom) / n;
            sum += term / (2.0 * n + 1.0);
        }
        0.5 + ln_peak(freedom).exp() * sum
    }
}

/// From here on statrs gives Student's t the normal density.
fn is_normal(freedom: Var) -> bool {
    freedom.primal() >= 1e8
}

/// The logarithm of the density of Student's t at its centre.
fn ln_peak(freedom: Var) -> Var {
    if freedom.primal() > 1e3 {
        // The two terms of ln Γ cancel here.
        let inverse = freedom.recip();
        return inverse.powi(3) / 24.0 - 0.25 * inverse - LN_SQRT_2PI;
    }
    ln_gamma(0.5 * (freedom + 1.0)) - ln_gamma(0.5 * freedom) - 0.5 * (PI * freedom).ln()
}

impl Density for Cauchy {
    fn ln_density([location, scale, _]: Parameters, x: Var) -> Var {
        -((x - location) / scale).powi(2).ln_1p() - (PI * scale).ln()
    }

    fn tail([location, scale, _]: Parameters, x: Var, tail: Tail) -> Var {
        0.5 + ((x - location) / scale).atan() * (tail.sign() / PI)
    }
}

impl Density for Laplace {
    fn ln_density([location, scale, _]: Parameters, x: Var) -> Var {
        -(x - location).abs() / scale - scale.ln() - LN_2
    }

    fn tail([location, scale, _]: Parameters, x: Var, tail: Tail) -> Var {
        let z = (x - location) / scale * tail.sign();
        if z.primal() < 0.0 { 0.5 * z.exp() } else { 1.0 - 0.5 * (-z).exp() }
    }
}

impl Density for Gumbel {
    fn ln_density([location, scale, _]: Parameters, x: Var) -> Var {
        let z = (location - x) / scale;
        z - z.exp() - scale.ln()
    }

    fn tail([location, scale, _]: Parameters, x: Var, tail: Tail) -> Var {
        tail.other().of_hazard(((location - x) / scale).exp())
    }
}

impl Density for Levy {
    fn ln_density([location, scale, _]: Parameters, x: Var) -> Var {
        0.5 * (scale.ln() - scale / (x - location)) - 1.5 * (x - location).ln() - LN_SQRT_2PI
    }

    fn tail([location, scale, _]: Parameters, x: Var, tail: Tail) -> Var {
        let z = (0.5 * scale / (x - location)).sqrt();
        if tail == Tail::Lower { erfc(z) } else { erf(z) }
    }
}

impl Density for Exp {
    fn ln_density([rate, ..]: Parameters, x: Var) -> Var {
        rate.ln() - rate * x
    }

    fn tail([rate, ..]: Parameters, x: Var, tail: Tail) -> Var {
        tail.of_hazard(rate * x)
    }
}

impl Density for Weibull {
    fn ln_density([shape, scale, _]: Parameters, x: Var) -> Var {
        let z = x / scale;
        (shape / scale).ln() + weighted(shape - 1.0, z.ln()) - z.powf(shape)
    }

    fn tail([shape, scale, _]: Parameters, x: Var, tail: Tail) -> Var {
        tail.of_hazard((x / scale).powf(shape))
    }
}

impl Density for Pareto {
    fn ln_density([scale, shape, _]: Parameters, x: Var) -> Var {
        (shape / x).ln() - shape * (x / scale).ln()
    }

    fn tail([scale, shape, _]: Parameters, x: Var, tail: Tail) -> Var {
        tail.of_hazard(shape * (x / scale).ln())
    }
}

impl Density for Gamma {
    fn ln_density([shape, rate, _]: Parameters, x: Var) -> Var {
        shape * rate.ln() + weighted(shape - 1.0, x.ln()) - rate * x - ln_gamma(shape)
    }

    fn tail([shape, rate, _]: Parameters, x: Var, tail: Tail) -> Var {
        tail.of_gamma(shape, rate * x)
    }
}

impl Density for Erlang {
    fn ln_density(parameters: Parameters, x: Var) -> Var {
        Gamma::ln_density(parameters, x)
    }

    fn tail(parameters: Parameters, x: Var, tail: Tail) -> Var {
        Gamma::tail(parameters, x, tail)
    }
}

impl Density for ChiSquared {
    fn ln_density([freedom, _, zero]: Parameters, x: Var) -> Var {
        Gamma::ln_density([0.5 * freedom, 0.5.into(), zero], x)
    }

    fn tail([freedom, ..]: Parameters, x: Var, tail: Tail) -> Var {
        tail.of_gamma(0.5 * freedom, 0.5 * x)
    }
}

impl Density for InverseGamma {
    fn ln_density([shape, rate, _]: Parameters, x: Var) -> Var {
        shape * rate.ln() - (shape + 1.0) * x.ln() - rate / x - ln_gamma(shape)
    }

    fn tail([shape, rate, _]: Parameters, x: Var, tail: Tail) -> Var {
        tail.other().of_gamma(shape, rate / x)
    }
}

impl Density for Beta {
    fn ln_density([a, b, _]: Parameters, x: Var) -> Var {
        weighted(a - 1.0, x.ln()) + weighted(b - 1.0, (-x).ln_1p()) - ln_beta(a, b)
    }

    fn tail([a, b, _]: Parameters, x: Var, tail: Tail) -> Var {
        tail.of_beta([a, b], x, 1.0 - x)
    }
}

impl Density for FisherSnedecor {
    fn ln_density([first, second, _]: Parameters, x: Var) -> Var {
        let (a, b, odds) = (0.5 * first, 0.5 * second, first * x / second);
        a * odds.ln() - (a + b) * odds.ln_1p() - x.ln() - ln_beta(a, b)
    }

    fn tail([first, second, _]: Parameters, x: Var, tail: Tail) -> Var {
        let total = first * x + second;
        tail.of_beta([0.5 * first, 0.5 * second], first * x / total, second / total)
    }
}

impl Density for Uniform {
    fn ln_density([low, high, _]: Parameters, _: Var) -> Var {
        -(high - low).ln()
    }

    fn tail([low, high, _]: Parameters, x: Var, tail: Tail) -> Var {
        (if tail == Tail::Lower { x - low } else { high - x }) / (high - low)
    }
}

impl Density for Triangular {
    fn ln_density(parameters @ [low, high, mode]: Parameters, x: Var) -> Var {
        let (_, end) = side_of_mode(parameters, x);
        (2.0 * (x - end) / (mode - end) / (high - low)).ln()
    }

    fn tail(parameters @ [low, high, mode]: Parameters, x: Var, tail: Tail) -> Var {
        let (side, end) = side_of_mode(parameters, x);
        let corner = (x - end).powi(2) / (mode - end) / (high - low) * side.sign();
        if tail == side { corner } else { 1.0 - corner }
    }
}

/// The side of a triangle that x lies under, and its end.
fn side_of_mode([low, high, mode]: Parameters, x: Var) -> (Tail, Var) {
    let is_rising = x.primal() <= mode.primal() && low.primal() < mode.primal();
    if is_rising { (Tail::Lower, low) } else { (Tail::Upper, high) }
}
