//! The numbers of several rows in one register.

use std::ops::{Add, Div, Mul, Neg, Sub};

/// The most rows in a pack.
pub(super) const WIDEST: usize = 8;

/// Adding this rounds a number below 2⁵¹ to an integer, which the low bits then hold.
pub(super) const ROUNDER: f64 = 6_755_399_441_055_744.0;

/// One number for each of [`WIDTH`](Self::WIDTH) rows.
pub trait Pack:
    Copy
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Neg<Output = Self>
{
    /// How many rows.
    const WIDTH: usize;
    /// One truth value for each.
    type Mask: Copy;

    /// `number` in every row.
    fn splat(number: f64) -> Self;
    /// The square roots.
    fn sqrt(self) -> Self;
    /// `self * factor + sum`, fused if there is more than one row.
    fn mul_add(self, factor: Self, sum: Self) -> Self;
    /// `self < other`.
    fn less(self, other: Self) -> Self::Mask;
    /// `first && second`.
    fn both(first: Self::Mask, second: Self::Mask) -> Self::Mask;
    /// Whether it holds in every row.
    fn all(mask: Self::Mask) -> bool;
    /// `if mask { then } else { otherwise }`.
    fn select(mask: Self::Mask, then: Self, otherwise: Self) -> Self;
    /// The bits that are among `bits`.
    fn and_bits(self, bits: u64) -> Self;
    /// The wrapping sum of the bits of both.
    fn add_bits(self, other: Self) -> Self;
    /// Moves the lowest bits to the exponent's place.
    fn raise_bits(self) -> Self;
    /// Moves the exponent to the lowest bits.
    fn lower_bits(self) -> Self;

    /// `self` × 2ᵏ for an integer k up to 2,000 in size, rounded once.
    #[inline(always)]
    fn scale(self, k: Self) -> Self {
        let biased = Self::splat(ROUNDER + 1023.0);
        let half = k.mul_add(Self::splat(0.5), biased);
        self * half.raise_bits() * (k - (half - biased) + biased).raise_bits()
    }

    /// The absolute values.
    #[inline(always)]
    fn abs(self) -> Self {
        self.and_bits(u64::MAX >> 1)
    }

    /// The numbers, and then zeros.
    #[inline(always)]
    fn to_array(self) -> [f64; WIDEST] {
        let mut numbers = [0.0; WIDEST];
        // SAFETY: a pack is at most that many numbers.
        unsafe { numbers.as_mut_ptr().cast::<Self>().write_unaligned(self) };
        numbers
    }

    /// The first numbers of an array.
    #[inline(always)]
    fn from_array(numbers: [f64; WIDEST]) -> Self {
        // SAFETY: as above.
        unsafe { numbers.as_ptr().cast::<Self>().read_unaligned() }
    }

    /// The sum over the rows.
    #[inline(always)]
    fn sum(self) -> f64 {
        let it = self.to_array();
        match Self::WIDTH {
            1 => it[0],
            4 => (it[0] + it[2]) + (it[1] + it[3]),
            _ => ((it[0] + it[4]) + (it[2] + it[6])) + ((it[1] + it[5]) + (it[3] + it[7])),
        }
    }
}

/// Defines methods that are always inlined, since only their caller has the instruction set.
macro_rules! methods {
    ($(fn $name:ident($($parameter:tt)*) -> $result:ty = $body:expr;)*) => {$(
        #[inline(always)]
        #[allow(unused_unsafe)]
        fn $name($($parameter)*) -> $result {
            // SAFETY: a pack cannot be named outside this module's parent, which uses one only
            // after its instruction set has been detected.
            unsafe { $body }
        }
    )*};
}

/// A single row, for any CPU. The compiler may still vectorise a loop over these.
impl Pack for f64 {
    const WIDTH: usize = 1;
    type Mask = bool;

    methods! {
        fn splat(number: f64) -> Self = number;
        fn sqrt(self) -> Self = f64::sqrt(self);
        fn mul_add(self, factor: Self, sum: Self) -> Self = self * factor + sum;
        fn less(self, other: Self) -> bool = self < other;
        fn both(first: bool, second: bool) -> bool = first & second;
        fn all(mask: bool) -> bool = mask;
        fn select(mask: bool, then: Self, otherwise: Self) -> Self = if mask { then } else { otherwise };
        fn and_bits(self, bits: u64) -> Self = Self::from_bits(self.to_bits() & bits);
        fn add_bits(self, other: Self) -> Self = Self::from_bits(self.to_bits().wrapping_add(other.to_bits()));
        fn raise_bits(self) -> Self = Self::from_bits(self.to_bits() << 52);
        fn lower_bits(self) -> Self = Self::from_bits(self.to_bits() >> 52);
    }
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use super::Pack;
    use std::arch::x86_64::*;
    use std::mem::transmute;
    use std::ops::{Add, Div, Mul, Neg, Sub};

    macro_rules! arithmetic {
        ($name:ident($register:ty): $($operator:ident $method:ident $intrinsic:ident),*) => {
            #[derive(Clone, Copy)]
            #[repr(transparent)]
            pub struct $name($register);

            $(impl $operator for $name {
                type Output = Self;
                methods!(fn $method(self, other: Self) -> Self = Self($intrinsic(self.0, other.0)););
            })*

            impl Neg for $name {
                type Output = Self;
                methods!(fn neg(self) -> Self = Self::splat(-0.0) - self;);
            }
        };
    }

    arithmetic!(Narrow(__m256d):
        Add add _mm256_add_pd, Sub sub _mm256_sub_pd, Mul mul _mm256_mul_pd, Div div _mm256_div_pd);
    arithmetic!(Wide(__m512d):
        Add add _mm512_add_pd, Sub sub _mm512_sub_pd, Mul mul _mm512_mul_pd, Div div _mm512_div_pd);

    #[allow(clippy::missing_transmute_annotations)]
    impl Pack for Narrow {
        const WIDTH: usize = 4;
        type Mask = __m256d;

        methods! {
            fn splat(number: f64) -> Self = Self(_mm256_set1_pd(number));
            fn sqrt(self) -> Self = Self(_mm256_sqrt_pd(self.0));
            fn mul_add(self, factor: Self, sum: Self) -> Self = Self(_mm256_fmadd_pd(self.0, factor.0, sum.0));
            fn less(self, other: Self) -> __m256d = _mm256_cmp_pd::<_CMP_LT_OQ>(self.0, other.0);
            fn both(first: __m256d, second: __m256d) -> __m256d = _mm256_and_pd(first, second);
            fn all(mask: __m256d) -> bool = _mm256_movemask_pd(mask) == 0xf;
            fn select(mask: __m256d, then: Self, otherwise: Self) -> Self = Self(_mm256_blendv_pd(otherwise.0, then.0, mask));
            fn and_bits(self, bits: u64) -> Self = Self(_mm256_and_pd(self.0, _mm256_set1_pd(f64::from_bits(bits))));
            fn add_bits(self, other: Self) -> Self = transmute(_mm256_add_epi64(transmute(self), transmute(other)));
            fn raise_bits(self) -> Self = transmute(_mm256_slli_epi64::<52>(transmute(self)));
            fn lower_bits(self) -> Self = transmute(_mm256_srli_epi64::<52>(transmute(self)));
        }
    }

    #[allow(clippy::missing_transmute_annotations)]
    impl Pack for Wide {
        const WIDTH: usize = 8;
        type Mask = __mmask8;

        methods! {
            fn splat(number: f64) -> Self = Self(_mm512_set1_pd(number));
            fn sqrt(self) -> Self = Self(_mm512_sqrt_pd(self.0));
            fn mul_add(self, factor: Self, sum: Self) -> Self = Self(_mm512_fmadd_pd(self.0, factor.0, sum.0));
            fn less(self, other: Self) -> __mmask8 = _mm512_cmp_pd_mask::<_CMP_LT_OQ>(self.0, other.0);
            fn both(first: __mmask8, second: __mmask8) -> __mmask8 = first & second;
            fn all(mask: __mmask8) -> bool = mask == 0xff;
            fn select(mask: __mmask8, then: Self, otherwise: Self) -> Self = Self(_mm512_mask_blend_pd(mask, otherwise.0, then.0));
            fn and_bits(self, bits: u64) -> Self = transmute(_mm512_and_si512(transmute(self), _mm512_set1_epi64(bits as i64)));
            fn add_bits(self, other: Self) -> Self = transmute(_mm512_add_epi64(transmute(self), transmute(other)));
            fn raise_bits(self) -> Self = transmute(_mm512_slli_epi64::<52>(transmute(self)));
            fn lower_bits(self) -> Self = transmute(_mm512_srli_epi64::<52>(transmute(self)));
            fn scale(self, k: Self) -> Self = Self(_mm512_scalef_pd(self.0, k.0));
        }
    }
}
#[cfg(target_arch = "x86_64")]
pub(super) use x86::{Narrow, Wide};
#[cfg(not(target_arch = "x86_64"))]
pub(super) use {f64 as Narrow, f64 as Wide};
