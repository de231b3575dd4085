//! The traits of `num_traits`, so that generic code can run on [`Var`].

use super::{Var, ties};
use crate::ad::convert::lower;
use num_traits::{
    AsPrimitive, Bounded, Float, FloatConst, FromPrimitive, Inv, MulAdd, Num, NumCast, One, Pow,
    Signed, ToPrimitive, Zero,
};
use std::num::FpCategory;

/// Methods that call `Var`'s own of the same name.
macro_rules! inherent {
    ($($name:ident($($argument:ident: $type:ty),*) -> $result:ty;)*) => {$(
        #[inline]
        #[track_caller]
        fn $name(self $(, $argument: $type)*) -> $result {
            Var::$name(self $(, $argument)*)
        }
    )*};
    ($($unary:ident)*; $($binary:ident)*) => {
        inherent! { $($unary() -> Self;)* $($binary(other: Self) -> Self;)* }
    };
}

/// Functions that return the constant of the same name in `f64`'s implementation of a trait.
macro_rules! constants {
    ($from:path: $($name:ident)*) => {$(
        #[inline]
        fn $name() -> Self {
            Var::constant(<f64 as $from>::$name())
        }
    )*};
}

#[cfg(feature = "nalgebra")]
pub(in crate::ad) use {constants, inherent};

impl Zero for Var {
    constants!(Zero: zero);

    #[inline]
    #[track_caller]
    fn is_zero(&self) -> bool {
        *self == 0.0
    }
}

impl One for Var {
    constants!(One: one);
}

impl Bounded for Var {
    constants!(Bounded: min_value max_value);
}

impl FloatConst for Var {
    constants!(FloatConst: E FRAC_1_PI FRAC_1_SQRT_2 FRAC_2_PI FRAC_2_SQRT_PI FRAC_PI_2 FRAC_PI_3
        FRAC_PI_4 FRAC_PI_6 FRAC_PI_8 LN_10 LN_2 LOG10_E LOG2_E PI SQRT_2);
}

impl Num for Var {
    type FromStrRadixErr = <f64 as Num>::FromStrRadixErr;

    fn from_str_radix(text: &str, radix: u32) -> Result<Self, Self::FromStrRadixErr> {
        f64::from_str_radix(text, radix).map(Self::constant)
    }
}

impl std::str::FromStr for Var {
    type Err = std::num::ParseFloatError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        text.parse().map(Self::constant)
    }
}

/// Integers have no derivatives to lose. Floats do, so those conversions are checked.
impl ToPrimitive for Var {
    fn to_i64(&self) -> Option<i64> {
        ties::as_written();
        self.primal().to_i64()
    }

    fn to_u64(&self) -> Option<u64> {
        ties::as_written();
        self.primal().to_u64()
    }

    #[track_caller]
    fn to_f64(&self) -> Option<f64> {
        Some(self.converted())
    }
}

impl FromPrimitive for Var {
    fn from_i64(number: i64) -> Option<Self> {
        f64::from_i64(number).map(Self::constant)
    }

    fn from_u64(number: u64) -> Option<Self> {
        f64::from_u64(number).map(Self::constant)
    }

    fn from_f64(number: f64) -> Option<Self> {
        Some(Self::constant(number))
    }
}

impl NumCast for Var {
    #[track_caller]
    fn from<T: ToPrimitive>(number: T) -> Option<Self> {
        number.to_f64().map(Self::constant)
    }
}

macro_rules! casts {
    ($($number:ty),*) => {$(
        impl AsPrimitive<Var> for $number {
            fn as_(self) -> Var {
                Var::constant(self as f64)
            }
        }
    )*};
}

casts!(f64, f32, usize, u32, u64, i32, i64);

impl Signed for Var {
    fn abs(&self) -> Self {
        Var::abs(*self)
    }

    fn abs_sub(&self, other: &Self) -> Self {
        Float::abs_sub(*self, *other)
    }

    fn signum(&self) -> Self {
        Var::signum(*self)
    }

    fn is_positive(&self) -> bool {
        Var::is_sign_positive(*self)
    }

    fn is_negative(&self) -> bool {
        Var::is_sign_negative(*self)
    }
}

impl Inv for Var {
    type Output = Self;

    fn inv(self) -> Self {
        self.recip()
    }
}

impl MulAdd for Var {
    type Output = Self;
    inherent!(mul_add(factor: Self, term: Self) -> Self;);
}

impl Pow<Var> for Var {
    type Output = Self;

    fn pow(self, exponent: Self) -> Self {
        self.powf(exponent)
    }
}

impl Pow<i32> for Var {
    type Output = Self;

    fn pow(self, exponent: i32) -> Self {
        self.powi(exponent)
    }
}

impl Float for Var {
    constants!(Float: nan infinity neg_infinity neg_zero min_value min_positive_value max_value epsilon);

    inherent! {
        floor ceil round trunc fract abs signum recip sqrt exp exp2 ln log2 log10 cbrt sin cos tan
        asin acos atan exp_m1 ln_1p sinh cosh tanh asinh acosh atanh to_degrees to_radians;
        powf log max min hypot atan2 copysign
    }

    inherent! {
        is_nan() -> bool;
        is_infinite() -> bool;
        is_finite() -> bool;
        is_normal() -> bool;
        is_sign_positive() -> bool;
        is_sign_negative() -> bool;
        classify() -> FpCategory;
        mul_add(factor: Self, term: Self) -> Self;
        clamp(lowest: Self, highest: Self) -> Self;
        powi(n: i32) -> Self;
        sin_cos() -> (Self, Self);
    }

    fn abs_sub(self, other: Self) -> Self {
        Var::max(self - other, 0.0)
    }

    #[track_caller]
    fn integer_decode(self) -> (u64, i16, i8) {
        lower(self).integer_decode()
    }
}
