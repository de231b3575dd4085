//! The regularized incomplete beta function Iₓ(a, b).
//!
//! A continued fraction carries the derivatives by a and b along. Beyond the mean it is taken for
//! the other tail, by Iₓ(a, b) = 1 − I₁₋ₓ(b, a) (NIST DLMF 8.17.4). The derivatives by x are the
//! density's, in closed form.

use super::gamma::{UNDERFLOW, ln_poisson};
use super::jet::{Jet, fraction};
use super::polygamma::{polygamma, polygamma_rise};
use super::{Expansion, at_edge};

/// Iₓ(a, b).
pub fn incomplete_beta(a: f64, b: f64, x: f64) -> Expansion<3> {
    if !(a > 0.0 && b > 0.0 && (a + b).is_finite() && (0.0..=1.0).contains(&x)) {
        return (f64::NAN, [f64::NAN; 3], [[f64::NAN; 3]; 3]);
    }
    if (b + 0.5) * x <= (a + 0.5) * (1.0 - x) {
        return lower_tail(a, b, x, 1.0 - x);
    }
    let (value, g, h) = lower_tail(b, a, 1.0 - x, x);
    // Each argument's place in the other tail, and its sign there.
    let places = [(1, 1.0), (0, 1.0), (2, -1.0)];
    let curvatures = places.map(|(i, s)| places.map(|(j, t)| -s * t * h[i][j]));
    (1.0 - value, places.map(|(i, sign)| -sign * g[i]), curvatures)
}

/// Iₓ(a, b) where the fraction converges fast. `y` is 1 − x, and the smaller of the two is exact.
fn lower_tail(a: f64, b: f64, x: f64, y: f64) -> Expansion<3> {
    if x == 0.0 {
        // Only the powers 1 and 2 use 1 / B(a, b).
        let scale = if a == 1.0 { b } else { b * (b + 1.0) };
        let [slope, curvature, by_a] = at_edge(a, scale, 1.0 - b);
        let by_b = if a == 1.0 { 1.0 } else { slope };
        return expansion(Jet::constant(0.0), slope, curvature, [by_a, by_b]);
    }
    let (ln_x, ln_y) = if x < y { (x.ln(), (-x).ln_1p()) } else { ((-y).ln_1p(), y.ln()) };
    let (first, second, total) = (Jet::variable(a, 0), Jet::variable(b, 1), a + b);
    // (a + b) times the distance below the mean. Taken so, it keeps its digits for x near 1.
    let gap = first * y + second * -x;
    let (by_a, by_b) = (polygamma_rise(a + 1.0, b), polygamma_rise(b + 1.0, a));
    let mixed = polygamma(total + 1.0).1;
    // ln (xᵃ yᵇ Γ(a + b + 1) / (Γ(a + 1) Γ(b + 1))).
    let ln_front = Jet {
        value: ln_poisson(a, x * total, -gap.value) + ln_poisson(b, y * total, gap.value)
            - ln_poisson(total, total, 0.0),
        slopes: [ln_x + by_a[0], ln_y + by_b[0]],
        curvatures: [[by_a[1], mixed], [mixed, by_b[1]]],
    };
    // The usual fraction's steps, two at a time, so that no denominator is a difference with x.
    let pair = |n: f64| {
        let (below, left) = (first + (2.0 * n - 1.0), (second - n) * (n * x));
        let own = if n == 1.0 { Jet::constant(1.0) } else { first + (n - 1.0) };
        let numerator = own / below * ((first + second + (n - 1.0)) * x / below) * left;
        let last = (first + n) / (below + 2.0) * (gap + (1.0 + n * (1.0 + y)));
        (numerator, left / below + last + n)
    };
    let tail = if ln_front.value < UNDERFLOW {
        Jet::constant(0.0)
    } else {
        ln_front.exp() * (second / (first + second) * fraction((gap + 1.0) / (first + 1.0), pair))
    };
    let density = a * (b / total) * (ln_front.value - ln_x - ln_y).exp();
    if density == 0.0 {
        return expansion(tail, 0.0, 0.0, [0.0; 2]);
    }
    let mixed = [ln_front.slopes[0] + b / total / a, ln_front.slopes[1] + a / total / b];
    let curvature = density * ((a - 1.0) / x - (b - 1.0) / y);
    expansion(tail, density, curvature, mixed.map(|it| density * it))
}

fn expansion(by_shapes: Jet<2>, slope: f64, curvature: f64, [ax, bx]: [f64; 2]) -> Expansion<3> {
    let Jet { value, slopes: [a, b], curvatures: [[aa, ab], [_, bb]] } = by_shapes;
    // Rounding may take it past 1 where a is tiny.
    (value.clamp(0.0, 1.0), [a, b, slope], [[aa, ab, ax], [ab, bb, bx], [ax, bx, curvature]])
}
