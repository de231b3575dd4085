//! The lanes that forward mode runs on: one type for each instruction set.
//!
//! The vector types call `std::arch` themselves. Every operation is inlined into each marked
//! function once per instruction set, so each layer of wrapping is paid for in users' build times.

/// How many directions one sweep carries.
pub const WIDTH: usize = 8;

/// The lane types of one target. No two are of the same kind.
pub enum Kind {
    /// [`NoLanes`].
    None,
    /// [`OneLane`].
    One,
    /// Plain numbers.
    Portable,
    /// AVX2 or NEON.
    Narrow,
    /// AVX-512.
    Wide,
}

/// The derivatives of one number along [`WIDTH`] directions, or along none.
///
/// # Safety
/// A type that `dispatch` uses has the layout of `[f64; WIDTH]` if `PRESENT`, and no size otherwise,
/// and no other has its `KIND`.
pub unsafe trait Lanes: Copy + 'static {
    /// False for [`NoLanes`] alone.
    const PRESENT: bool = !matches!(Self::KIND, Kind::None);
    /// False if no reverse sweep follows, so that nothing is pushed and nothing can be popped.
    const REVERSES: bool = true;
    /// Tells the types apart at compile time.
    const KIND: Kind;
    /// A number that only the lanes need, and so nothing without them.
    type Extra: Copy + 'static;
    /// Points to lanes, and so is nothing without them.
    type Pointer: Copy + 'static;
    /// Points to none.
    const NOWHERE: Self::Pointer;
    /// Negative zeros: the compiler may drop an addition of −0, but not one of +0.
    const ZERO: Self;

    /// [`ZERO`](Self::ZERO), where the compiler must see it: it folds no load of more than 32 bytes
    /// from a constant.
    #[inline(always)]
    fn zero() -> Self {
        Self::ZERO
    }
    /// `self + other`.
    fn add(self, other: Self) -> Self;
    /// `self - other`.
    fn sub(self, other: Self) -> Self;
    /// `self * factor`.
    fn scale(self, factor: f64) -> Self;
    /// `self * factor + sum`, fused where the instruction set can.
    fn scale_add(self, factor: f64, sum: Self) -> Self;
    /// Keeps `number`.
    fn keep(number: f64) -> Self::Extra;
    /// The number that was kept, or 0.
    fn kept(extra: Self::Extra) -> f64;
    /// Keeps `address`.
    fn pointer(address: *mut Self) -> Self::Pointer;
    /// The address that was kept.
    fn pointee(pointer: Self::Pointer) -> *mut Self;
    /// Takes the lanes from an array.
    fn from_array(lanes: [f64; WIDTH]) -> Self;
    /// Gives the lanes as an array.
    fn to_array(self) -> [f64; WIDTH];

    /// Runs `body` with these lanes' instruction set on, for code that cannot be inlined.
    #[inline(always)]
    fn enabled<R>(body: impl FnOnce() -> R) -> R {
        body()
    }
}

/// Keeps a loop over lanes out of the sweep, where each copy would add to the build time.
#[inline(always)]
pub(super) fn apart<L: Lanes, R>(body: impl FnOnce() -> R) -> R {
    #[inline(never)]
    fn call<L: Lanes, R>(body: impl FnOnce() -> R) -> R {
        L::enabled(body)
    }
    if L::PRESENT { call::<L, R>(body) } else { body() }
}

/// No directions: a sweep over these gives the gradient alone.
#[derive(Clone, Copy, Debug)]
pub struct NoLanes;

// SAFETY: the type has no size.
unsafe impl Lanes for NoLanes {
    const KIND: Kind = Kind::None;
    const ZERO: Self = Self;
    type Extra = ();
    type Pointer = ();
    const NOWHERE: () = ();

    #[inline(always)]
    fn pointer(_: *mut Self) {}
    #[inline(always)]
    fn pointee((): ()) -> *mut Self {
        std::ptr::dangling_mut()
    }
    #[inline(always)]
    fn keep(_: f64) {}
    #[inline(always)]
    fn kept((): ()) -> f64 {
        0.0
    }
    #[inline(always)]
    fn add(self, _: Self) -> Self {
        Self
    }
    #[inline(always)]
    fn sub(self, _: Self) -> Self {
        Self
    }
    #[inline(always)]
    fn scale(self, _: f64) -> Self {
        Self
    }
    #[inline(always)]
    fn scale_add(self, _: f64, _: Self) -> Self {
        Self
    }
    #[inline(always)]
    fn from_array(_: [f64; WIDTH]) -> Self {
        Self
    }
    #[inline(always)]
    fn to_array(self) -> [f64; WIDTH] {
        [0.0; WIDTH]
    }
}

/// One direction, for the derivatives of a function of one number.
#[derive(Clone, Copy, Debug)]
pub struct OneLane(f64);

// SAFETY: `dispatch` does not use it.
unsafe impl Lanes for OneLane {
    const KIND: Kind = Kind::One;
    const ZERO: Self = Self(-0.0);
    const NOWHERE: *mut Self = std::ptr::null_mut();
    type Extra = f64;
    type Pointer = *mut Self;

    #[inline(always)]
    fn pointer(address: *mut Self) -> *mut Self {
        address
    }
    #[inline(always)]
    fn pointee(pointer: *mut Self) -> *mut Self {
        pointer
    }
    #[inline(always)]
    fn keep(number: f64) -> f64 {
        number
    }
    #[inline(always)]
    fn kept(extra: f64) -> f64 {
        extra
    }
    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self(self.0 + other.0)
    }
    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self(self.0 - other.0)
    }
    #[inline(always)]
    fn scale(self, factor: f64) -> Self {
        Self(self.0 * factor)
    }
    #[inline(always)]
    fn scale_add(self, factor: f64, sum: Self) -> Self {
        Self(self.0 * factor + sum.0)
    }
    #[inline(always)]
    fn from_array(lanes: [f64; WIDTH]) -> Self {
        Self(lanes[0])
    }
    #[inline(always)]
    fn to_array(self) -> [f64; WIDTH] {
        [self.0; WIDTH]
    }
}

/// Defines lanes that are held in several registers, given the operations on one register.
///
/// The operations are spelled out for each register: loops and `array::from_fn` do not always
/// inline, and one call left in a sweep costs more than all its arithmetic.
macro_rules! lanes {
    ($(#[$doc:meta])* $name:ident as $kind:ident: [$register:ty; $($k:tt)+],
     $splat:path, $add:path, $sub:path, $mul:path, $mul_add:path $(, $features:literal)?) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug)]
        #[repr(transparent)]
        pub struct $name([f64; WIDTH]);

        impl $name {
            #[inline(always)]
            fn registers(self) -> [$register; [$($k),+].len()] {
                // SAFETY: both types are `WIDTH` plain numbers.
                unsafe { std::mem::transmute(self) }
            }

            #[inline(always)]
            fn of(registers: [$register; [$($k),+].len()]) -> Self {
                // SAFETY: as above.
                unsafe { std::mem::transmute(registers) }
            }
        }

        // SAFETY: the type wraps `[f64; WIDTH]`. For the intrinsics: it cannot be named outside
        // this crate, and `dispatch` hands it to code only after detecting the instruction set.
        #[allow(unused_unsafe)]
        unsafe impl Lanes for $name {
            const KIND: Kind = Kind::$kind;
            const ZERO: Self = Self([-0.0; WIDTH]);
            type Extra = f64;
            type Pointer = *mut Self;
            const NOWHERE: *mut Self = std::ptr::null_mut();

            #[inline(always)]
            fn pointer(address: *mut Self) -> *mut Self {
                address
            }
            #[inline(always)]
            fn pointee(pointer: *mut Self) -> *mut Self {
                pointer
            }
            #[inline(always)]
            fn keep(number: f64) -> f64 {
                number
            }
            #[inline(always)]
            fn kept(extra: f64) -> f64 {
                extra
            }
            #[inline(always)]
            fn zero() -> Self {
                if const { matches!(Self::KIND, Kind::Wide) } {
                    unsafe { Self::of([$splat(-0.0); [$($k),+].len()]) }
                } else {
                    Self::ZERO
                }
            }
            #[inline(always)]
            fn add(self, other: Self) -> Self {
                let (a, b) = (self.registers(), other.registers());
                unsafe { Self::of([$($add(a[$k], b[$k])),+]) }
            }
            #[inline(always)]
            fn sub(self, other: Self) -> Self {
                let (a, b) = (self.registers(), other.registers());
                unsafe { Self::of([$($sub(a[$k], b[$k])),+]) }
            }
            #[inline(always)]
            fn scale(self, factor: f64) -> Self {
                let a = self.registers();
                unsafe { Self::of([$($mul(a[$k], $splat(factor))),+]) }
            }
            #[inline(always)]
            fn scale_add(self, factor: f64, sum: Self) -> Self {
                let (a, c) = (self.registers(), sum.registers());
                unsafe { Self::of([$($mul_add(a[$k], $splat(factor), c[$k])),+]) }
            }
            #[inline(always)]
            fn from_array(lanes: [f64; WIDTH]) -> Self {
                Self(lanes)
            }
            #[inline(always)]
            fn to_array(self) -> [f64; WIDTH] {
                self.0
            }
            $(
                #[inline(always)]
                fn enabled<R>(body: impl FnOnce() -> R) -> R {
                    #[target_feature(enable = $features)]
                    fn call<R>(body: impl FnOnce() -> R) -> R {
                        body()
                    }
                    unsafe { call(body) }
                }
            )?
        }
    };
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use super::{Kind, Lanes, WIDTH};
    use std::arch::x86_64::*;

    lanes! {
        /// One 512-bit register.
        Avx512 as Wide: [__m512d; 0],
        _mm512_set1_pd, _mm512_add_pd, _mm512_sub_pd, _mm512_mul_pd, _mm512_fmadd_pd,
        "avx512f,avx512vl"
    }
    lanes! {
        /// Two 256-bit registers, with FMA.
        Avx2 as Narrow: [__m256d; 0 1],
        _mm256_set1_pd, _mm256_add_pd, _mm256_sub_pd, _mm256_mul_pd, _mm256_fmadd_pd, "avx2,fma"
    }

    #[inline(always)]
    unsafe fn unfused(a: __m128d, b: __m128d, sum: __m128d) -> __m128d {
        // SAFETY: every x86-64 CPU has SSE2.
        unsafe { _mm_add_pd(_mm_mul_pd(a, b), sum) }
    }

    lanes! {
        /// What any x86-64 CPU runs. The compiler finds these pairs by itself in plain numbers, but
        /// that search takes it longer than all the rest of an objective.
        Portable as Portable: [__m128d; 0 1 2 3],
        _mm_set1_pd, _mm_add_pd, _mm_sub_pd, _mm_mul_pd, unfused
    }
}
#[cfg(target_arch = "x86_64")]
pub(crate) use x86::{Avx2, Avx2 as Narrow, Avx512, Avx512 as Wide, Portable};

#[cfg(all(target_arch = "aarch64", target_feature = "neon"))]
mod arm {
    use super::{Kind, Lanes, WIDTH};
    use std::arch::aarch64::*;

    #[inline(always)]
    unsafe fn mul_add(a: float64x2_t, b: float64x2_t, sum: float64x2_t) -> float64x2_t {
        // SAFETY: this module is compiled only for targets that have NEON.
        unsafe { vfmaq_f64(sum, a, b) }
    }

    lanes! {
        /// Four 128-bit registers.
        Neon as Narrow: [float64x2_t; 0 1 2 3], vdupq_n_f64, vaddq_f64, vsubq_f64, vmulq_f64, mul_add
    }
}
#[cfg(all(target_arch = "aarch64", target_feature = "neon"))]
pub(crate) use {Portable as Wide, arm::Neon, arm::Neon as Narrow};

#[cfg(not(any(
    target_arch = "x86_64",
    all(target_arch = "aarch64", target_feature = "neon")
)))]
pub(crate) use {Portable as Narrow, Portable as Wide};

#[cfg(any(test, not(target_arch = "x86_64")))]
mod plain {
    use super::{Kind, Lanes, WIDTH};

    /// Not `f64::mul_add`, which is a library call on a CPU without FMA.
    #[inline(always)]
    fn unfused(a: f64, b: f64, sum: f64) -> f64 {
        a * b + sum
    }

    lanes! {
        /// Plain numbers, for any CPU.
        Portable as Portable: [f64; 0 1 2 3 4 5 6 7],
        std::convert::identity, std::ops::Add::add, std::ops::Sub::sub, std::ops::Mul::mul, unfused
    }

    #[test]
    fn every_lane_gets_its_own_result() {
        let a = Portable::from_array([1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0]);
        let result = a.scale_add(3.0, a.scale(0.5).add(a)).sub(Portable::from_array([1.0; WIDTH]));
        assert_eq!(result.to_array(), a.to_array().map(|lane| 4.5 * lane - 1.0));
    }
}
#[cfg(not(target_arch = "x86_64"))]
pub(crate) use plain::Portable;
