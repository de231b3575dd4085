//! What nalgebra asks of a real number.

use crate::ad::Var;
use crate::ad::tape::float::{constants, inherent};
use approx::{AbsDiffEq, RelativeEq, UlpsEq};
use simba::scalar::{ComplexField, Field, RealField, SubsetOf};
use simba::simd::{PrimitiveSimdValue, SimdValue};

impl SimdValue for Var {
    const LANES: usize = 1;
    type Element = Self;
    type SimdBool = bool;

    fn splat(value: Self) -> Self {
        value
    }
    fn extract(&self, _: usize) -> Self {
        *self
    }
    unsafe fn extract_unchecked(&self, _: usize) -> Self {
        *self
    }
    fn replace(&mut self, _: usize, value: Self) {
        *self = value;
    }
    unsafe fn replace_unchecked(&mut self, _: usize, value: Self) {
        *self = value;
    }
    fn select(self, condition: bool, other: Self) -> Self {
        if condition { self } else { other }
    }
}

impl PrimitiveSimdValue for Var {}
impl Field for Var {}

macro_rules! subsets {
    ($($subset:ty: |$element:ident| $narrowed:expr;)*) => {$(
        impl SubsetOf<Var> for $subset {
            fn to_superset(&self) -> Var {
                (*self).into()
            }
            #[track_caller]
            fn from_superset_unchecked($element: &Var) -> Self {
                $narrowed
            }
            fn is_in_subset(_: &Var) -> bool {
                true
            }
        }
    )*};
}

subsets! {
    Var: |element| *element;
    f64: |element| element.converted();
    f32: |element| element.converted() as f32;
}

impl AbsDiffEq for Var {
    type Epsilon = Self;
    constants!(AbsDiffEq: default_epsilon);

    fn abs_diff_eq(&self, other: &Self, epsilon: Self) -> bool {
        self.primal().abs_diff_eq(&other.primal(), epsilon.primal())
    }
}

impl RelativeEq for Var {
    constants!(RelativeEq: default_max_relative);

    fn relative_eq(&self, other: &Self, epsilon: Self, relative: Self) -> bool {
        self.primal().relative_eq(&other.primal(), epsilon.primal(), relative.primal())
    }
}

impl UlpsEq for Var {
    fn default_max_ulps() -> u32 {
        f64::default_max_ulps()
    }

    fn ulps_eq(&self, other: &Self, epsilon: Self, ulps: u32) -> bool {
        self.primal().ulps_eq(&other.primal(), epsilon.primal(), ulps)
    }
}

/// Methods that are simple for a real number.
macro_rules! real {
    ($($name:ident |$own:ident $(, $other:ident)?| $result:expr;)*) => {$(
        #[inline]
        fn $name(self $(, $other: Self)?) -> Self {
            let $own = self;
            $result
        }
    )*};
}

impl ComplexField for Var {
    type RealField = Self;

    inherent! {
        floor ceil round trunc fract abs signum recip sin cos tan asin acos atan sinh cosh tanh
        asinh acosh atanh log2 log10 ln ln_1p sqrt exp exp2 exp_m1 cbrt;
        hypot log powf
    }

    inherent! {
        mul_add(factor: Self, term: Self) -> Self;
        sin_cos() -> (Self, Self);
        powi(n: i32) -> Self;
    }

    real! {
        real |a| a;
        conjugate |a| a;
        imaginary |_a| Self::constant(0.0);
        modulus |a| a.abs();
        norm1 |a| a.abs();
        modulus_squared |a| a * a;
        argument |a| Self::constant(a.primal().argument());
        scale |a, factor| a * factor;
        unscale |a, divisor| a / divisor;
        powc |a, exponent| a.powf(exponent);
    }

    fn from_real(real: Self) -> Self {
        real
    }

    /// The provided body divides the number by its modulus, which is 0 / 0 beside a tie.
    fn to_exp(self) -> (Self, Self) {
        let is_negative = self < 0.0;
        if is_negative { (-self, Self::constant(-1.0)) } else { (self, Self::constant(1.0)) }
    }

    fn is_finite(&self) -> bool {
        Var::is_finite(*self)
    }

    fn try_sqrt(self) -> Option<Self> {
        (self.primal() >= 0.0).then(|| self.sqrt())
    }
}

impl RealField for Var {
    inherent!(; copysign max min atan2);
    inherent!(clamp(lowest: Self, highest: Self) -> Self;);
    constants!(RealField: pi two_pi frac_pi_2 frac_pi_3 frac_pi_4 frac_pi_6 frac_pi_8 frac_1_pi
        frac_2_pi frac_2_sqrt_pi e log2_e log10_e ln_2 ln_10);

    fn is_sign_positive(&self) -> bool {
        Var::is_sign_positive(*self)
    }

    fn is_sign_negative(&self) -> bool {
        Var::is_sign_negative(*self)
    }

    fn min_value() -> Option<Self> {
        Some(Self::constant(f64::MIN))
    }

    fn max_value() -> Option<Self> {
        Some(Self::constant(f64::MAX))
    }
}
