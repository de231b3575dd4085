//! The rule table on packs. Each function gives its value, its slopes and its curvatures.
//!
//! Values are right to 2 ulp for every argument. There are no guards: on a kink, or near either end
//! of the range, the derivatives are NaN, and the call is repeated row by row.
//!
//! The reductions and the coefficients of `ln`, `sin` and `cos` are those of FreeBSD's msun, and
//! `tanh` is that of Cephes.

// The coefficients are as published.
#![allow(clippy::excessive_precision)]

use super::pack::{Pack, ROUNDER, WIDEST};
use crate::ad::rules;
use std::f64::consts::{FRAC_2_PI, FRAC_PI_2, LN_2, LOG2_E};

/// Applies `function` to each row.
#[inline(always)]
fn each<P: Pack>(a: P, function: fn(f64) -> f64) -> P {
    #[inline(never)]
    fn apply(numbers: &mut [f64], function: fn(f64) -> f64) {
        numbers.iter_mut().for_each(|it| *it = function(*it));
    }
    let mut numbers = a.to_array();
    apply(&mut numbers[..P::WIDTH], function);
    P::from_array(numbers)
}

/// Horner's rule, from the highest coefficient down.
macro_rules! polynomial {
    ($at:expr; $highest:expr $(, $lower:expr)*) => {
        P::splat($highest)$(.mul_add($at, P::splat($lower)))*
    };
}

#[inline(always)]
fn is_between<P: Pack>(low: f64, a: P, high: f64) -> P::Mask {
    P::both(P::splat(low).less(a), a.less(P::splat(high)))
}

/// `slope`, or NaN unless `a` is [moderate](crate::ad::range::is_moderate).
#[inline(always)]
fn if_moderate<P: Pack>(a: P, slope: P) -> P {
    P::select(is_between(1e-60, a, 1e60), slope, P::splat(f64::NAN))
}

#[inline(always)]
fn round<P: Pack>(a: P, factor: f64) -> P {
    a.mul_add(P::splat(factor), P::splat(ROUNDER)) - P::splat(ROUNDER)
}

/// The rule for `f64::exp`.
#[inline(always)]
pub fn exp<P: Pack>(a: P) -> [P; 3] {
    if const { P::WIDTH == 1 } {
        return [each(a, f64::exp); 3];
    }
    let (low, high) = (P::splat(-746.0), P::splat(710.0));
    let a = P::select(a.less(low), low, P::select(high.less(a), high, a));
    let k = round(a, LOG2_E);
    let r = k.mul_add(P::splat(-2.319_046_813_846_299_6e-17), k.mul_add(P::splat(-LN_2), a));
    // Taylor's series, in its even and odd terms, which halves the latency.
    let z = r * r;
    let even = polynomial!(z; 1.0 / 479_001_600.0, 1.0 / 3_628_800.0, 1.0 / 40_320.0, 1.0 / 720.0, 1.0 / 24.0, 0.5);
    let odd = polynomial!(z; 1.0 / 6_227_020_800.0, 1.0 / 39_916_800.0, 1.0 / 362_880.0, 1.0 / 5_040.0, 1.0 / 120.0, 1.0 / 6.0);
    [(odd.mul_add(r, even).mul_add(z, r) + P::splat(1.0)).scale(k); 3]
}

/// ln(a) + `rest`, for a positive and normal a, and a `rest` below its last place.
#[inline(always)]
fn logarithm<P: Pack>(a: P, rest: P) -> P {
    const ONE: u64 = 1.0_f64.to_bits();
    const ROOT_HALF: u64 = std::f64::consts::FRAC_1_SQRT_2.to_bits();
    const TWO_TO_52: f64 = 4_503_599_627_370_496.0;
    // a = 2ᵏ (1 + f), with 1 + f between √½ and √2.
    let moved = a.add_bits(P::splat(f64::from_bits(ONE - ROOT_HALF)));
    let k = moved.lower_bits().add_bits(P::splat(TWO_TO_52)) - P::splat(TWO_TO_52 + 1023.0);
    let f =
        moved.and_bits((1 << 52) - 1).add_bits(P::splat(f64::from_bits(ROOT_HALF))) - P::splat(1.0);
    let (s, half_square) = (f / (P::splat(2.0) + f), P::splat(0.5) * f * f);
    let z = s * s;
    let series = polynomial!(z; 1.479819860511658591e-01, 1.531383769920937332e-01,
        1.818357216161805012e-01, 2.222219843214978396e-01, 2.857142874366239149e-01,
        3.999999999940941908e-01, 6.666666666666735130e-01);
    let low = k.mul_add(P::splat(1.90821492927058770002e-10), rest);
    let near = s.mul_add(series.mul_add(z, half_square), low) - half_square + f;
    k.mul_add(P::splat(6.93147180369123816490e-01), near)
}

#[inline(always)]
fn are_normal<P: Pack>(a: P) -> bool {
    P::WIDTH > 1 && P::all(is_between(f64::MIN_POSITIVE, a, f64::INFINITY))
}

/// The rule for `f64::ln`.
#[inline(always)]
pub fn ln<P: Pack>(a: P) -> [P; 3] {
    let value = if are_normal(a) { logarithm(a, P::splat(-0.0)) } else { each(a, f64::ln) };
    let slope = if_moderate(a, P::splat(1.0) / a);
    [value, slope, -slope * slope]
}

/// The rule for `f64::ln_1p`.
#[inline(always)]
pub fn ln_1p<P: Pack>(a: P) -> [P; 3] {
    let (one, sum) = (P::splat(1.0), P::splat(1.0) + a);
    let inverse = one / sum;
    let value = match are_normal(sum) {
        true => {
            P::select(a.abs().less(P::splat(1e-17)), a, logarithm(sum, (a - (sum - one)) * inverse))
        }
        false => each(a, f64::ln_1p),
    };
    let slope = if_moderate(sum, inverse);
    [value, slope, -slope * slope]
}

#[inline(always)]
fn sin_cos<P: Pack>(a: P) -> (P, P) {
    if P::WIDTH == 1 || !P::all(a.abs().less(P::splat(1e6))) {
        return (each(a, f64::sin), each(a, f64::cos));
    }
    // a = n π/2 + r + rest.
    let (n, middle) = (round(a, FRAC_2_PI), P::splat(-6.123_233_995_736_766e-17));
    let rough = n.mul_add(P::splat(-FRAC_PI_2), a);
    let product = n * middle;
    let r = rough + product;
    let lost = (rough - r + product) + n.mul_add(middle, -product);
    let rest = n.mul_add(P::splat(1.497_384_904_859_169_8e-33), lost);
    let (z, one) = (r * r, P::splat(1.0));
    let odd = polynomial!(z; 1.58969099521155010221e-10, -2.50507602534068634195e-08,
        2.75573137070700676789e-06, -1.98412698298579493134e-04, 8.33333333332248946124e-03,
        -1.66666666666666324348e-01);
    let even = polynomial!(z; -1.13596475577881948265e-11, 2.08757232129817482790e-09,
        -2.75573143513906633035e-07, 2.48015872894767294178e-05, -1.38888888888741095749e-03,
        4.16666666666666019037e-02, -0.5);
    let (sin, cos) = (r + odd.mul_add(z * r, rest), one + even.mul_add(z, -r * rest));
    // The cosine and the sine of n π/2 are 0 or ±1, so the rotation is exact.
    let quadrant = round(n, 0.25).mul_add(P::splat(-4.0), n);
    let (c, s) = (one - quadrant.abs(), quadrant * (P::splat(2.0) - quadrant.abs()));
    let is_tiny = a.abs().less(P::splat(1e-17));
    (P::select(is_tiny, a, sin.mul_add(c, cos * s)), cos.mul_add(c, -sin * s))
}

/// The rule for `f64::sin`.
#[inline(always)]
pub fn sin<P: Pack>(a: P) -> [P; 3] {
    let (sin, cos) = sin_cos(a);
    [sin, cos, -sin]
}

/// The rule for `f64::cos`.
#[inline(always)]
pub fn cos<P: Pack>(a: P) -> [P; 3] {
    let (sin, cos) = sin_cos(a);
    [cos, -sin, -cos]
}

/// The rule for `f64::tanh`.
#[inline(always)]
pub fn tanh<P: Pack>(a: P) -> [P; 3] {
    let (size, one, two) = (a.abs(), P::splat(1.0), P::splat(2.0));
    let gap = two / (exp(two * size)[0] + one);
    let value = if const { P::WIDTH == 1 } {
        each(a, f64::tanh)
    } else {
        let z = a * a;
        let above = polynomial!(z; -9.64399179425052238628e-1, -9.92877231001918586564e1, -1.61468768441708447952e3);
        let below = polynomial!(z; 1.0, 1.12811678491632931402e2, 2.23548839060100448583e3, 4.84406305325125486048e3);
        let near = (size * z).mul_add(above / below, size);
        P::select(size.less(P::splat(0.625)), near, one - gap).add_bits(a.and_bits(1 << 63))
    };
    let slope = gap * (two - gap);
    [value, slope, -two * value * slope]
}

/// The rule for `f64::sqrt`.
#[inline(always)]
pub fn sqrt<P: Pack>(a: P) -> [P; 3] {
    let value = a.sqrt();
    let slope = if_moderate(a, P::splat(0.5) / value);
    [value, slope, P::splat(-2.0) * slope * slope * slope]
}

/// The rule for `f64::recip`.
#[inline(always)]
pub fn recip<P: Pack>(a: P) -> [P; 3] {
    let value = P::splat(1.0) / a;
    let slope = if_moderate(a.abs(), -value * value);
    [value, slope, P::splat(-2.0) * slope * value]
}

/// The rule for `a / b`.
#[inline(always)]
pub fn div<P: Pack>(a: P, b: P) -> [P; 6] {
    let (value, r) = (a / b, if_moderate(b.abs(), P::splat(1.0) / b));
    let db = -value * r;
    [value, r, db, P::splat(0.0), -r * r, P::splat(-2.0) * db * r]
}

/// `first` where a < b, `second` where b < a, and otherwise NaN.
#[inline(always)]
fn by_order<P: Pack>(a: P, b: P, first: f64, second: f64) -> P {
    P::select(
        a.less(b),
        P::splat(first),
        P::select(b.less(a), P::splat(second), P::splat(f64::NAN)),
    )
}

/// The rule for `f64::abs`, without curvature.
#[inline(always)]
pub fn abs<P: Pack>(a: P) -> [P; 2] {
    [a.abs(), by_order(a, P::splat(0.0), -1.0, 1.0)]
}

/// The rule for `f64::max`, without curvatures.
#[inline(always)]
pub fn max<P: Pack>(a: P, b: P) -> [P; 3] {
    let share = by_order(a, b, 0.0, 1.0);
    // The other operand wins over a NaN.
    let other = P::select(P::splat(-1.0).less(b.abs()), b, a);
    [P::select(b.less(a), a, other), share, P::splat(1.0) - share]
}

/// The rule for `f64::min`, without curvatures.
#[inline(always)]
pub fn min<P: Pack>(a: P, b: P) -> [P; 3] {
    let [value, da, db] = max(-a, -b);
    [-value, da, db]
}

/// The rule for `f64::powf`, whose value is taken row by row.
#[inline(always)]
pub fn powf<P: Pack>(a: P, b: P) -> [P; 6] {
    let (mut values, exponents, one) = (a.to_array(), b.to_array(), P::splat(1.0));
    for row in 0..P::WIDTH {
        values[row] = values[row].powf(exponents[row]);
    }
    let value = P::from_array(values);
    // A base of 0 may be data, and then its positive powers do not move.
    let is_flat = P::both(a.abs().less(P::splat(f64::from_bits(1))), P::splat(0.0).less(b));
    let (ln, r) = (ln(P::select(is_flat, one, a))[0], if_moderate(a.abs(), one / a));
    let (lower, db) = (if_moderate(value.abs(), value * r), value * ln);
    [value, b * lower, db, b * (b - one) * lower * r, lower * b.mul_add(ln, one), db * ln]
}

/// Defines rules that take each row through the rule table.
macro_rules! row_by_row {
    ($($name:ident)*) => {$(
        #[doc = concat!("The rule for `f64::", stringify!($name), "`.")]
        #[inline(always)]
        pub fn $name<P: Pack>(a: P) -> [P; 3] {
            let (numbers, mut parts) = (a.to_array(), [[0.0; WIDEST]; 3]);
            for row in 0..P::WIDTH {
                let rule = rules::$name(numbers[row]);
                (parts[0][row], parts[1][row], parts[2][row]) = (rule.value, rule.slope, rule.curvature);
            }
            let size = P::select(a.abs().less(P::splat(f64::from_bits(1))), P::splat(1.0), a.abs());
            [P::from_array(parts[0]), if_moderate(size, P::from_array(parts[1])), P::from_array(parts[2])]
        }
    )*};
}

row_by_row!(exp2 exp_m1 log2 log10 cbrt tan asin acos atan sinh cosh asinh atanh);

#[cfg(test)]
mod tests {
    use super::super::pack::{Narrow, Wide};
    use super::*;
    use crate::ad::dispatch::LanePath;

    /// Special values, and then numbers of every size, around 1, and beside multiples of π/2.
    fn arguments() -> Vec<f64> {
        let special = [0.0, f64::INFINITY, f64::NAN, 5e-324, 1e-310, f64::MIN_POSITIVE, f64::MAX];
        let edges = [1.0, 0.625, 709.78, 709.79, 745.1, 745.2, 1e6];
        let spread = (0..20_000).map(|i| (f64::from(i) * 0.618_033_988_749_895).fract());
        let sized = spread.flat_map(|u| {
            let quarter_turns = (u * 6e5).round() * FRAC_PI_2;
            [u, 3.0 * u, 750.0 * u, 1.0 + 1e-6 * u, (1400.0 * u - 700.0).exp(), quarter_turns]
        });
        special.into_iter().chain(edges).chain(sized).flat_map(|it| [it, -it]).collect()
    }

    fn check<P: Pack>() {
        type Row<P> = (&'static str, fn(P) -> [P; 3], fn(f64) -> rules::Taylor1);
        macro_rules! rows {
            ($($name:ident)*) => { [$((stringify!($name), $name::<P> as _, rules::$name as _)),*] };
        }
        let table: [Row<P>; 9] = rows!(exp ln ln_1p sin cos tanh sqrt recip atan);
        for ((name, packed, single), a) in
            table.into_iter().flat_map(|row| arguments().into_iter().map(move |a| (row, a)))
        {
            let ([value, slope, curvature], rule) =
                (packed(P::splat(a)).map(|it| it.to_array()[P::WIDTH - 1]), single(a));
            let ulps = value.to_bits().abs_diff(rule.value.to_bits());
            assert!(
                ulps <= 2 || value.is_nan() && rule.value.is_nan(),
                "{name}({a:e}) = {value:e}"
            );
            let is_close = |a: f64, b: f64| a == b || (a - b).abs() <= 1e-13 * b.abs() + 1e-300;
            let agrees = is_close(slope, rule.slope) && is_close(curvature, rule.curvature);
            let is_ordinary = value.is_finite() && (1e-50..1e50).contains(&a.abs());
            assert!(agrees || slope.is_nan() && !is_ordinary, "{name}'({a:e}) = {slope:e}");
        }
    }

    #[test]
    fn values_are_right_to_two_ulp_and_derivatives_match_the_table() {
        for path in LanePath::available() {
            match path.name() {
                "AVX-512" => check::<Wide>(),
                "AVX2" => check::<Narrow>(),
                _ => check::<f64>(),
            }
        }
    }
}
