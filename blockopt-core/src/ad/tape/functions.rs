//! The methods of `f64`, on [`Var`].

#![allow(missing_docs)]

use super::{Var, cones, extremes, ties};
use crate::ad::range::{Growth, is_moderate};
use crate::ad::rules::{self, Taylor1, Taylor2};
use std::cmp::Ordering;
use std::num::FpCategory;

macro_rules! smooth_methods {
    (unary { $($unary:ident: $domain:expr,)* } binary { $($binary:ident: $first:expr, $second:expr;)* }) => {
        impl Var {
            $(
                #[inline]
                #[track_caller]
                pub fn $unary(self) -> Self {
                    self.unary(stringify!($unary), Growth::Row(stringify!($unary)), f64::$unary, rules::$unary)
                }
            )*
            $(
                #[inline]
                #[track_caller]
                pub fn $binary(self, other: impl Into<Self>) -> Self {
                    self.row(stringify!($binary), other.into(), f64::$binary, rules::$binary)
                }
            )*
        }
    };
}

rules::for_each_rule!(smooth_methods);

/// Methods whose results have no derivative.
macro_rules! steps {
    ($($name:ident -> $result:ty),*) => {
        impl Var {$(
            #[inline]
            pub fn $name(self) -> $result {
                self.primal().$name().into()
            }
        )*}
    };
}

steps! {
    floor -> Self, ceil -> Self, round -> Self, round_ties_even -> Self, trunc -> Self,
    is_nan -> bool, is_finite -> bool, is_infinite -> bool, is_normal -> bool,
    is_subnormal -> bool, is_sign_positive -> bool, is_sign_negative -> bool,
    classify -> FpCategory
}

impl Var {
    /// Applies the binary row `name` of the rule table.
    #[inline(always)]
    #[track_caller]
    fn row(
        self,
        name: &'static str,
        other: Self,
        plain: fn(f64, f64) -> f64,
        rule: fn(f64, f64) -> Taylor2,
    ) -> Self {
        let ((first, a), (second, b)) = (self.read(), other.read());
        match (first, second) {
            (Some(index), None) if name == "powf" => {
                return Self::through(name, Growth::Power(b), (index, a), rule(a, b).in_first());
            }
            (None, None) => {}
            _ if is_moderate(a) && is_moderate(b) => {}
            _ => {
                if let Some(result) = extremes::binary(name, self, other) {
                    return result.with_value(plain(a, b));
                }
            }
        }
        self.binary(name, other, plain, rule)
    }

    #[inline(always)]
    #[track_caller]
    pub fn powi(self, n: i32) -> Self {
        match n {
            0 => Self::constant(1.0),
            1 => self,
            _ => self.unary("powi", Growth::Power(n.into()), |a| a.powi(n), |a| rules::powi(a, n)),
        }
    }

    #[inline]
    #[track_caller]
    pub fn sin_cos(self) -> (Self, Self) {
        let (index, a) = self.read();
        let (sin, cos) = a.sin_cos();
        let Some(index) = index else { return (Self::constant(sin), Self::constant(cos)) };
        (
            Self::curved("sin_cos", index, Taylor1 { value: sin, slope: cos, curvature: -sin }),
            Self::curved("sin_cos", index, Taylor1 { value: cos, slope: -sin, curvature: -cos }),
        )
    }

    #[inline]
    #[track_caller]
    pub fn mul_add(self, factor: impl Into<Self>, term: impl Into<Self>) -> Self {
        let (factor, term): (Self, Self) = (factor.into(), term.into());
        let fused = self.primal().mul_add(factor.primal(), term.primal());
        (self * factor + term).with_value(fused)
    }

    /// The same derivatives, with a value that was computed more exactly.
    #[inline]
    #[track_caller]
    pub(crate) fn with_value(self, value: f64) -> Self {
        match self.read() {
            (_, own) if own.to_bits() == value.to_bits() => self,
            (None, _) => Self::constant(value),
            (Some(index), _) => Self::scaled("rounding", index, value, 1.0),
        }
    }

    #[inline]
    #[track_caller]
    pub fn abs(self) -> Self {
        let value = self.primal().abs();
        let result = (if self.is_below_zero() { -self } else { self }).with_value(value);
        if value == 0.0 { cones::absolute(result) } else { result }
    }

    /// At zero, the side that the nudge leads to, or else the zero's own sign.
    #[inline]
    fn is_below_zero(self) -> bool {
        match ties::order(self, Self::constant(0.0)) {
            Some(Ordering::Equal) | None => self.is_sign_negative(),
            Some(side) => side.is_lt(),
        }
    }

    /// At 0 it is the sign of the zero, as for `f64`.
    #[inline]
    pub fn signum(self) -> Self {
        ties::sign(self)
    }

    #[inline]
    #[track_caller]
    pub fn copysign(self, sign: impl Into<Self>) -> Self {
        let sign: Self = sign.into();
        self.abs() * Self::constant(1.0_f64.copysign(sign.signum().primal()))
    }

    #[inline]
    pub fn max(self, other: impl Into<Self>) -> Self {
        self.winner(other.into(), Ordering::Greater)
    }

    #[inline]
    pub fn min(self, other: impl Into<Self>) -> Self {
        self.winner(other.into(), Ordering::Less)
    }

    #[inline]
    fn winner(self, other: Self, wanted: Ordering) -> Self {
        let wins = match ties::order(self, other) {
            // A constant has no singular derivatives.
            Some(Ordering::Equal) => !other.is_constant(),
            Some(order) => order == wanted,
            None => other.is_nan(),
        };
        if wins { self } else { other }
    }

    #[inline]
    #[track_caller]
    pub fn clamp(self, lowest: impl Into<Self>, highest: impl Into<Self>) -> Self {
        let (lowest, highest): (Self, Self) = (lowest.into(), highest.into());
        // This panics where `f64::clamp` does.
        let value = self.primal().clamp(lowest.primal(), highest.primal());
        if value.is_nan() { self } else { self.max(lowest).min(highest) }
    }

    #[inline]
    pub fn div_euclid(self, other: impl Into<Self>) -> Self {
        Self::constant(self.primal().div_euclid(other.into().primal()))
    }

    #[inline]
    pub fn total_cmp(&self, other: &Self) -> Ordering {
        ties::note_search(*self, *other);
        self.primal().total_cmp(&other.primal())
    }

    #[inline]
    #[track_caller]
    pub fn to_bits(self) -> u64 {
        crate::ad::convert::lower(self).to_bits()
    }
}
