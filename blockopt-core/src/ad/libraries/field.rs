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

    #[track_caller]
    fn abs_diff_eq(&self, other: &Self, epsilon: Self) -> bool {
        self.is_nearly(*other, self.primal().abs_diff_eq(&other.primal(), epsilon.primal()))
    }
}

impl RelativeEq for Var {
    constants!(RelativeEq: default_max_relative);

    #[track_caller]
    fn relative_eq(&self, other: &Self, epsilon: Self, relative: Self) -> bool {
        let outcome =
            self.primal().relative_eq(&other.primal(), epsilon.primal(), relative.primal());
        self.is_nearly(*other, outcome)
    }
}

impl UlpsEq for Var {
    fn default_max_ulps() -> u32 {
        f64::default_max_ulps()
    }

    #[track_caller]
    fn ulps_eq(&self, other: &Self, epsilon: Self, ulps: u32) -> bool {
        self.is_nearly(*other, self.primal().ulps_eq(&other.primal(), epsilon.primal(), ulps))
    }
}

/// Methods that are simple for a real number.
macro_rules! real {
    ($($name:ident |$own:ident $(, $other:ident)?| $result:expr;)*) => {$(
        #[inline]
        #[track_caller]
        fn $name(self $(, $other: Self)?) -> Self {
            let $own = self;
            $result
        }
    )*};
}

/// `sine(a) / a`, from its series where the quotient's derivatives would lose their digits. The
/// series has powers of `sign` a².
#[track_caller]
fn cardinal(a: Var, sign: f64, sine: fn(Var) -> Var) -> Var {
    let value = Var::constant(a.primal());
    if a.primal().abs() > 0.5 {
        return sine(a) / a;
    }
    let square = a * a * sign;
    let terms = (1..=8).rev().map(|k| f64::from(2 * k * (2 * k + 1)));
    let series = terms.fold(Var::constant(1.0), |rest, divisor| rest * square / divisor + 1.0);
    series.with_value(if value == 0.0 { 1.0 } else { (sine(value) / value).primal() })
}

impl ComplexField for Var {
    type RealField = Self;

    inherent! {
        floor ceil round trunc fract abs signum recip sin cos tan atan sinh cosh tanh
        asinh acosh atanh log2 log10 ln ln_1p exp exp2 exp_m1 cbrt;
        log powf
    }

    inherent! {
        mul_add(factor: Self, term: Self) -> Self;
        sin_cos() -> (Self, Self);
        powi(n: i32) -> Self;
    }

    real! {
        sqrt |a| a.sqrt().beside_singularity(a.primal(), a.primal());
        hypot |a, b| {
            let norm = a.hypot(b);
            norm.beside_singularity(norm.primal().powi(2), norm.primal().powi(2))
        };
        asin |a| a.asin().beside_singularity(1.0 - a.primal().abs(), 1.0);
        acos |a| a.acos().beside_singularity(1.0 - a.primal().abs(), 1.0);
        sinc |a| cardinal(a, -1.0, Var::sin);
        sinhc |a| cardinal(a, 1.0, Var::sinh);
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
        let is_negative = self.primal() < 0.0;
        if is_negative { (-self, Self::constant(-1.0)) } else { (self, Self::constant(1.0)) }
    }

    fn is_finite(&self) -> bool {
        Var::is_finite(*self)
    }

    fn try_sqrt(self) -> Option<Self> {
        (self.primal() >= 0.0).then(|| ComplexField::sqrt(self))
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
