//! The recording scalar.

use super::extremes;
use super::node::{Kind, Node};
use super::recorder::{look_up, push};
use crate::ad::range::{Growth, is_moderate};
use crate::ad::rules::{Taylor1, Taylor2};
use std::fmt;

/// The top 16 bits of a `Var` that names a node. They make a signalling NaN, which no arithmetic
/// produces. The next 16 tell records apart, and the last 32 are the node's index.
const TAG: u64 = 0x7ff5;

/// A number that may depend on x. It stands for `f64` in a function that is being differentiated.
///
/// A constant has the very bits of its `f64`, so data of any size is lifted by a cast. It
/// wraps an `f64`, so that the compiler has no cause to lay out a type and its twin differently.
#[derive(Clone, Copy, Default)]
#[repr(transparent)]
pub struct Var(f64);

pub(super) fn base(record: u16) -> u64 {
    TAG << 48 | u64::from(record) << 32
}

impl Var {
    /// A number that does not depend on x.
    #[inline(always)]
    pub const fn constant(value: f64) -> Self {
        Self(value)
    }

    #[inline(always)]
    pub(super) const fn from_raw(bits: u64) -> Self {
        Self(f64::from_bits(bits))
    }

    /// Whether it does not depend on x.
    #[inline(always)]
    pub fn is_constant(self) -> bool {
        self.0.to_bits() >> 48 != TAG
    }

    /// Copies numbers as they are, and returns whether none of them depends on x.
    pub(super) fn copy_constants(numbers: &[Self], values: &mut [f64]) -> bool {
        // Without a branch or a comparison, the loop is vectorised on every CPU.
        let mut tagged = 0;
        for (value, number) in values.iter_mut().zip(numbers) {
            *value = number.0;
            tagged |= ((number.0.to_bits() >> 48) ^ TAG).wrapping_sub(1);
        }
        tagged >> 63 == 0
    }

    /// The value, without its derivatives.
    #[inline(always)]
    pub(crate) fn primal(self) -> f64 {
        self.read().1
    }

    /// Drops the derivatives. A number of another record becomes NaN.
    pub(crate) fn detach(&mut self) {
        if !self.is_constant() {
            self.0 = look_up(self.0.to_bits()).map_or(f64::NAN, |(_, value)| value);
        }
    }

    /// Whether both are one node, or one constant.
    pub(crate) fn is(self, other: Self) -> bool {
        self.0.to_bits() == other.0.to_bits()
    }

    /// Its node, if it has one, and its value.
    #[inline(always)]
    pub(super) fn read(self) -> (Option<u32>, f64) {
        if self.is_constant() {
            return (None, self.0);
        }
        let (index, value) = look_up(self.0.to_bits()).unwrap_or_else(|| astray());
        (Some(index), value)
    }

    /// The node of a number that was just recorded.
    pub(super) fn node(self) -> u32 {
        self.read().0.expect("it depends on x")
    }

    /// `slope` times node `index`, plus a constant.
    #[inline(always)]
    #[track_caller]
    pub(super) fn scaled(name: &'static str, index: u32, value: f64, slope: f64) -> Self {
        // A term with a weight of exactly 0 is absent, whatever is singular inside it.
        if slope == 0.0 && !value.is_nan() {
            return Self::constant(value);
        }
        push(name, Node::new(Kind::Scaled, value, [slope, 0.0], [index; 2]))
    }

    #[inline(always)]
    #[track_caller]
    pub(super) fn curved(name: &'static str, index: u32, rule: Taylor1) -> Self {
        push(name, Node::new(Kind::Curved, rule.value, [rule.slope, rule.curvature], [index; 2]))
    }

    /// Applies a function of one argument. `plain` gives the value alone.
    #[inline(always)]
    #[track_caller]
    pub(crate) fn unary(
        self,
        name: &'static str,
        growth: Growth,
        plain: impl FnOnce(f64) -> f64,
        rule: impl FnOnce(f64) -> Taylor1,
    ) -> Self {
        match self.read() {
            (None, a) => Self::constant(plain(a)),
            (Some(index), a) => Self::through(name, growth, (index, a), rule(a)),
        }
    }

    /// Records `rule`, which was taken at the value `a` of node `index`.
    #[inline(always)]
    #[track_caller]
    pub(super) fn through(
        name: &'static str,
        growth: Growth,
        (index, a): (u32, f64),
        rule: Taylor1,
    ) -> Self {
        let is_steep = matches!(growth, Growth::Power(degree) if !(1.0..=4.0).contains(&degree));
        if is_moderate(a) && (!is_steep || is_moderate(rule.value)) {
            Self::curved(name, index, rule)
        } else {
            extremes::unary(name, growth, (index, a), rule)
        }
    }

    /// Applies a function of two arguments. `plain` gives the value alone.
    #[inline(always)]
    #[track_caller]
    pub(crate) fn binary(
        self,
        name: &'static str,
        other: Self,
        plain: impl FnOnce(f64, f64) -> f64,
        rule: impl Fn(f64, f64) -> Taylor2,
    ) -> Self {
        let ((first, a), (second, b)) = (self.read(), other.read());
        match (first, second) {
            (None, None) => Self::constant(plain(a, b)),
            (Some(i), None) => Self::through(name, Growth::Other, (i, a), rule(a, b).in_first()),
            (None, Some(j)) => Self::through(name, Growth::Other, (j, b), rule(a, b).in_second()),
            (Some(i), Some(j)) => {
                if a.is_infinite() || b.is_infinite() {
                    let rule = rule(a, b);
                    if rule.value.is_finite() && extremes::is_saturated(j) {
                        return Self::through(name, Growth::Other, (i, a), rule.in_first());
                    } else if rule.value.is_finite() && extremes::is_saturated(i) {
                        return Self::through(name, Growth::Other, (j, b), rule.in_second());
                    }
                }
                let Taylor2 { value, slopes, curvatures: [aa, ab, bb] } = rule(a, b);
                push(name, Node::new(Kind::Curvatures, aa, [ab, bb], [0; 2]));
                push(name, Node::new(Kind::General, value, slopes, [i, j]))
            }
        }
    }
}

#[cold]
#[inline(never)]
fn astray() -> ! {
    panic!(
        "a value that depends on x was used outside the call that made it: on another thread, or \
         kept from an earlier call. To use several threads, add objectives with `Sum`"
    )
}

macro_rules! format_as_value {
    ($($style:ident),*) => {$(
        impl fmt::$style for Var {
            fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
                fmt::$style::fmt(&self.primal(), formatter)
            }
        }
    )*};
}

format_as_value!(Debug, Display, LowerExp, UpperExp);

macro_rules! from_numbers {
    ($($number:ty),*) => {$(
        impl From<$number> for Var {
            #[inline(always)]
            fn from(number: $number) -> Self {
                Self::constant(number.into())
            }
        }
    )*};
}

from_numbers!(f64, f32, i8, i16, i32, u8, u16, u32, bool);
