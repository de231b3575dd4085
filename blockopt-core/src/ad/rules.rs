//! The rule table: value, first and second derivatives of every smooth `f64` method.
//!
//! Both engines and the rule tests read it. A value is always that of the method itself.
//! Left to the engines are `+ - *`, `mul_add` and `sin_cos`; the kinks `abs`, `max`, `min`,
//! `clamp` and `copysign`; and the steps `floor`, `ceil`, `round`, `round_ties_even`, `trunc`,
//! `signum` and `div_euclid`, whose results are data.

use std::f64::consts::{LN_2, LN_10, PI};

/// A function of one argument, to second order.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Taylor1 {
    /// f(a).
    pub value: f64,
    /// f′(a).
    pub slope: f64,
    /// f″(a).
    pub curvature: f64,
}

/// A function of two arguments, to second order.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Taylor2 {
    /// f(a, b).
    pub value: f64,
    /// The derivatives by a and by b.
    pub slopes: [f64; 2],
    /// The second derivatives by a and a, a and b, b and b.
    pub curvatures: [f64; 3],
}

impl Taylor2 {
    /// As a function of the first argument, when the second is data.
    #[inline(always)]
    pub fn in_first(self) -> Taylor1 {
        Taylor1 { value: self.value, slope: self.slopes[0], curvature: self.curvatures[0] }
    }

    /// As a function of the second argument, when the first is data.
    #[inline(always)]
    pub fn in_second(self) -> Taylor1 {
        Taylor1 { value: self.value, slope: self.slopes[1], curvature: self.curvatures[2] }
    }
}

/// Defines a function for each row, and `for_each_rule!`.
macro_rules! rule_table {
    ($dollar:tt
     |$a:ident, $v:ident, $d:ident| { $($unary:ident on $domain:expr => $slope:expr, $curvature:expr;)* }
     |$p:ident, $q:ident, $w:ident| { $($binary:ident on $first:expr, $second:expr => $body:expr;)* }
    ) => {
        $(
            #[doc = concat!("The rule for `f64::", stringify!($unary), "`.")]
            #[inline(always)]
            pub fn $unary($a: f64) -> Taylor1 {
                given::$unary($a, $a.$unary())
            }
        )*
        $(
            #[doc = concat!("The rule for `f64::", stringify!($binary), "`.")]
            #[inline(always)]
            pub fn $binary($p: f64, $q: f64) -> Taylor2 {
                given::$binary($p, $q, $p.$binary($q))
            }
        )*

        /// The same rules, for a caller that has the value already.
        #[allow(unused_variables)]
        pub(crate) mod given {
            use super::*;
            $(
                #[inline(always)]
                pub fn $unary($a: f64, $v: f64) -> Taylor1 {
                    let $d = $slope;
                    Taylor1 { value: $v, slope: $d, curvature: $curvature }
                }
            )*
            $(
                #[inline(always)]
                pub fn $binary($p: f64, $q: f64, $w: f64) -> Taylor2 {
                    let (slopes, curvatures) = $body;
                    Taylor2 { value: $w, slopes, curvatures }
                }
            )*
        }

        /// Calls `callback! { unary { name: range, .. } binary { name: range, range; .. } }`
        /// with every row of the rule table. The method is smooth inside the ranges.
        #[doc(hidden)]
        #[macro_export]
        macro_rules! __for_each_rule {
            ($dollar callback:ident) => {
                $dollar callback! {
                    unary { $($unary: $domain,)* }
                    binary { $($binary: $first, $second;)* }
                }
            };
        }
        pub use __for_each_rule as for_each_rule;
    };
}

rule_table! { $
    // The argument, the value, and (in the last column) the slope.
    |a, v, d| {
        exp on -9.0..9.0 => v, v;
        exp2 on -9.0..9.0 => v * LN_2, d * LN_2;
        exp_m1 on -9.0..9.0 => if a > -0.5 { v + 1.0 } else { a.exp() }, d;
        ln on 0.1..9.0 => 1.0 / a, -d * d;
        ln_1p on -0.9..9.0 => 1.0 / (1.0 + a), -d * d;
        log2 on 0.1..9.0 => 1.0 / (a * LN_2), -d * d * LN_2;
        log10 on 0.1..9.0 => 1.0 / (a * LN_10), -d * d * LN_10;
        sqrt on 0.1..9.0 => 0.5 / v, -2.0 * d * d * d;
        cbrt on -9.0..-0.1 => 1.0 / (3.0 * v * v), -6.0 * d * d * d * v;
        recip on -9.0..-0.1 => -v * v, -2.0 * d * v;
        sin on -9.0..9.0 => a.cos(), -v;
        cos on -9.0..9.0 => -a.sin(), -v;
        tan on -1.4..1.4 => 1.0 + v * v, 2.0 * v * d;
        asin on -0.9..0.9 => 1.0 / ((1.0 - a) * (1.0 + a)).sqrt(), a * d * d * d;
        acos on -0.9..0.9 => -1.0 / ((1.0 - a) * (1.0 + a)).sqrt(), a * d * d * d;
        atan on -9.0..9.0 => 1.0 / (1.0 + a * a), -2.0 * (a * d) * d;
        sinh on -9.0..9.0 => a.cosh(), v;
        cosh on -9.0..9.0 => a.sinh(), v;
        // 1 − v² loses its digits as v nears ±1.
        tanh on -9.0..9.0 => if a.abs() < 3.0 { 1.0 - v * v } else { a.cosh().recip().powi(2) },
            -2.0 * v * d;
        asinh on -9.0..9.0 => 1.0 / norm(a, 1.0), -(a * d) * d * d;
        acosh on 1.1..9.0 => 1.0 / ((a - 1.0).sqrt() * (a + 1.0).sqrt()), -(a * d) * d * d;
        atanh on -0.9..0.9 => 1.0 / ((1.0 - a) * (1.0 + a)), 2.0 * a * d * d;
        to_degrees on -9.0..9.0 => 180.0 / PI, 0.0;
        to_radians on -9.0..9.0 => PI / 180.0, 0.0;
        fract on 2.1..2.9 => 1.0, 0.0;
        next_up on -9.0..9.0 => 1.0, 0.0;
        next_down on -9.0..9.0 => 1.0, 0.0;
    }
    // The arguments and the value give ([∂a, ∂b], [∂a∂a, ∂a∂b, ∂b∂b]).
    |a, b, v| {
        powf on 0.1..4.0, -3.0..3.0 => power(a, b, v);
        log on 0.1..9.0, 1.5..9.0 => {
            let scale = 1.0 / b.ln();
            let (da, r) = (scale / a, scale / b);
            ([da, -v * r], [-da / a, -da * r, v * r * (2.0 * r + 1.0 / b)])
        };
        atan2 on 0.1..9.0, -9.0..9.0 => {
            let r = 1.0 / norm(a, b);
            let (da, db) = if r == 0.0 { (0.0, 0.0) } else { (b * r * r, -a * r * r) };
            ([da, db], [2.0 * da * db, (db - da) * (db + da), -2.0 * da * db])
        };
        hypot on -9.0..9.0, 0.1..9.0 => if v == 0.0 {
            // The tip of the cone: the side on which the first argument grows.
            ([1.0, 0.0], [0.0; 3])
        } else {
            let (da, db) = (a / v, b / v);
            ([da, db], [db * db / v, -da * db / v, da * da / v])
        };
        midpoint on -9.0..9.0, -9.0..9.0 => ([0.5, 0.5], [0.0; 3]);
        rem_euclid on -4.9..-4.5, 2.0..2.2 => ([1.0, -((a - v) / b).round()], [0.0; 3]);
    }
}

/// The rule for `a / b`.
#[inline(always)]
pub fn div(a: f64, b: f64) -> Taylor2 {
    let (value, r) = (a / b, 1.0 / b);
    let db = -value * r;
    Taylor2 { value, slopes: [r, db], curvatures: [0.0, -r * r, -2.0 * db * r] }
}

/// The rule for `a % b`.
#[inline(always)]
pub fn rem(a: f64, b: f64) -> Taylor2 {
    let value = a % b;
    Taylor2 { value, slopes: [1.0, -((a - value) / b).round()], curvatures: [0.0; 3] }
}

/// The rule for `f64::powi`.
#[inline(always)]
pub fn powi(a: f64, n: i32) -> Taylor1 {
    let (value, k) = (a.powi(n), f64::from(n));
    let (slope, curvature) = match n {
        0 => (0.0, 0.0),
        1 => (1.0, 0.0),
        2.. => {
            let lowest = a.powi(n - 2);
            (k * (lowest * a), k * (k - 1.0) * lowest)
        }
        _ => {
            let r = 1.0 / a;
            let slope = k * value * r;
            (slope, (k - 1.0) * slope * r)
        }
    };
    Taylor1 { value, slope, curvature }
}

/// The derivatives of v = aᵇ. Where a factor is exactly 0, so is the product, as in the limit.
#[inline(always)]
fn power(a: f64, b: f64, v: f64) -> ([f64; 2], [f64; 3]) {
    #[inline(always)]
    fn times(factor: f64, other: f64) -> f64 {
        if factor == 0.0 { 0.0 } else { factor * other }
    }
    if v.is_finite() && (a.is_infinite() || b.is_infinite()) {
        return ([0.0; 2], [0.0; 3]);
    }
    let (lower, lowest) = if v.is_normal() && a != 0.0 {
        (v / a, v / a / a)
    } else {
        (a.powf(b - 1.0), a.powf(b - 2.0))
    };
    let ln = a.ln();
    let db = times(v, ln);
    let mixed = times(lower, 1.0 + times(b, ln));
    ([times(b, lower), db], [times(b * (b - 1.0), lowest), mixed, times(db, ln)])
}

/// √(a² + b²), calling the slow `hypot` only where the squares overflow or underflow.
#[inline(always)]
fn norm(a: f64, b: f64) -> f64 {
    let squared = a * a + b * b;
    if squared.is_normal() { squared.sqrt() } else { a.hypot(b) }
}
