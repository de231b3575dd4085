//! The regularized incomplete gamma functions P(a, x) and Q(a, x) = 1 − P(a, x).
//!
//! The smaller of the two comes from a series or a continued fraction, which carries the
//! derivatives by a along. Those by x are the density's, in closed form.

use super::jet::{Jet, fraction, series};
use super::polygamma::{ASYMPTOTIC, ln_factorial, polygamma, stirling_error};
use super::{Expansion, at_edge};
use std::f64::consts::TAU;

/// The exponential of anything lower is 0, also after the factors that follow it here.
pub(super) const UNDERFLOW: f64 = -800.0;

/// P(a, x).
pub fn lower_gamma(a: f64, x: f64) -> Expansion<2> {
    let ([lower, _], by_x) = tails(a, x);
    expansion(lower, by_x)
}

/// Q(a, x).
pub fn upper_gamma(a: f64, x: f64) -> Expansion<2> {
    let ([_, upper], by_x) = tails(a, x);
    expansion(upper, by_x.map(|it| -it))
}

fn expansion(by_a: Jet<1>, [slope, curvature, mixed]: [f64; 3]) -> Expansion<2> {
    (by_a.value, [by_a.slopes[0], slope], [[by_a.curvatures[0][0], mixed], [mixed, curvature]])
}

/// ln (xᵃ e⁻ˣ / Γ(a + 1)). For large a its terms cancel, so Stirling's series takes them together.
/// `excess` is x − a, of which the caller may have more digits.
pub(super) fn ln_poisson(a: f64, x: f64, excess: f64) -> f64 {
    if a < ASYMPTOTIC {
        return a * x.ln() - x - ln_factorial(a);
    }
    let ln_ratio = if x > 0.5 * a { (excess / a).ln_1p() } else { (x / a).ln() };
    a * ln_ratio - excess - 0.5 * (TAU.ln() + a.ln()) - stirling_error(a)
}

/// P and Q as functions of a, and then ∂P/∂x, ∂²P/∂x² and ∂²P/∂a∂x.
fn tails(a: f64, x: f64) -> ([Jet<1>; 2], [f64; 3]) {
    let sure = |lower: f64| [lower, 1.0 - lower].map(Jet::constant);
    if !(a > 0.0 && a.is_finite() && x >= 0.0) {
        return ([Jet::NAN; 2], [f64::NAN; 3]);
    } else if x == 0.0 {
        return (sure(0.0), at_edge(a, 1.0, -1.0));
    } else if x == f64::INFINITY {
        return (sure(1.0), [0.0; 3]);
    }
    let (shape, one) = (Jet::variable(a, 0), Jet::constant(1.0));
    let (digamma, trigamma, _) = polygamma(a + 1.0);
    let ln_front = shape.through(ln_poisson(a, x, x - a), x.ln() - digamma, -trigamma);
    let tails = if ln_front.value < UNDERFLOW {
        sure(f64::from(x > a))
    } else if x >= a + 1.0 {
        let pair = |n: f64| ((shape - n) * n, -shape + x + (2.0 * n + 1.0));
        let upper = ln_front.exp() * (shape * fraction(-shape + x + 1.0, pair));
        [-upper + 1.0, upper]
    } else if a < 1.0 {
        // Q falls to 0 with a, so it is taken from ln P, none of whose terms is near 1.
        let mut power = 1.0;
        let sum = series(Jet::constant(0.0), |n| {
            power *= -x / n;
            shape / (shape + n) * power
        });
        let inverse = 1.0 / (1.0 + sum.value);
        let ln_lower = Jet { value: a * x.ln() - ln_factorial(a), ..ln_front }
            + sum.through(sum.value.ln_1p(), inverse, -inverse * inverse);
        let lower = ln_lower.exp();
        [lower, Jet { value: -ln_lower.value.exp_m1(), ..-lower }]
    } else {
        let mut term = one;
        let sum = series(one, |n| {
            term = term * x / (shape + n);
            term
        });
        let lower = ln_front.exp() * sum;
        [lower, -lower + 1.0]
    };
    let density = a * (ln_front.value - x.ln()).exp();
    if density == 0.0 {
        return (tails, [0.0; 3]);
    }
    (tails, [density, density * (a - 1.0 - x) / x, density * (ln_front.slopes[0] + 1.0 / a)])
}
