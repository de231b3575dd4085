//! Lanes for a forward sweep that no reverse sweep follows, and that therefore saves nothing.

use crate::ad::lanes::{Kind, Lanes, WIDTH};
use crate::ad::outputs::sets::{Set, Sets};
use std::cell::RefCell;

/// The lanes `L`, forward only.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct ForwardOnly<L>(L);

// SAFETY, for both casts: the wrapper is transparent.
impl<L> ForwardOnly<L> {
    #[inline(always)]
    pub(super) fn slice(lanes: &[L]) -> &[Self] {
        unsafe { std::slice::from_raw_parts(lanes.as_ptr().cast(), lanes.len()) }
    }

    #[inline(always)]
    pub(super) fn slice_mut(lanes: &mut [L]) -> &mut [Self] {
        unsafe { std::slice::from_raw_parts_mut(lanes.as_mut_ptr().cast(), lanes.len()) }
    }
}

/// The members that only a reverse sweep needs.
macro_rules! without_reverse {
    () => {
        const REVERSES: bool = false;
        type Extra = f64;
        type Pointer = *mut Self;
        const NOWHERE: *mut Self = std::ptr::null_mut();

        #[inline(always)]
        fn keep(number: f64) -> f64 {
            number
        }
        #[inline(always)]
        fn kept(number: f64) -> f64 {
            number
        }
        #[inline(always)]
        fn pointer(address: *mut Self) -> *mut Self {
            address
        }
        #[inline(always)]
        fn pointee(address: *mut Self) -> *mut Self {
            address
        }
    };
}

// SAFETY: it has the layout of `L`, and `dispatch` never chooses it.
unsafe impl<L: Lanes> Lanes for ForwardOnly<L> {
    const KIND: Kind = L::KIND;
    const ZERO: Self = Self(L::ZERO);
    without_reverse!();

    #[inline(always)]
    fn zero() -> Self {
        Self(L::zero())
    }
    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self(self.0.add(other.0))
    }
    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self(self.0.sub(other.0))
    }
    #[inline(always)]
    fn scale(self, factor: f64) -> Self {
        Self(self.0.scale(factor))
    }
    #[inline(always)]
    fn scale_add(self, factor: f64, sum: Self) -> Self {
        Self(self.0.scale_add(factor, sum.0))
    }
    #[inline(always)]
    fn from_array(lanes: [f64; WIDTH]) -> Self {
        Self(L::from_array(lanes))
    }
    #[inline(always)]
    fn to_array(self) -> [f64; WIDTH] {
        self.0.to_array()
    }
    #[inline(always)]
    fn enabled<R>(body: impl FnOnce() -> R) -> R {
        L::enabled(body)
    }
}

/// In place of derivatives, the variables that a number depends on.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Sources(pub(super) Set);

thread_local! {
    static SETS: RefCell<Sets> = RefCell::default();
}

impl Sources {
    /// Runs a sweep on these lanes, and returns the sets that it has made.
    pub(super) fn traced(variables: usize, sweep: impl FnOnce() -> Option<f64>) -> Option<Sets> {
        struct Restore(Sets);
        impl Drop for Restore {
            fn drop(&mut self) {
                SETS.set(std::mem::take(&mut self.0));
            }
        }
        let _outer = Restore(SETS.replace(Sets::new(variables)));
        sweep().map(|_| SETS.take())
    }

    #[inline(never)]
    fn join(self, other: Self) -> Self {
        Self(SETS.with_borrow_mut(|sets| sets.union(self.0, other.0)))
    }
}

// SAFETY: `dispatch` never chooses it.
unsafe impl Lanes for Sources {
    const KIND: Kind = Kind::Portable;
    const ZERO: Self = Self(Set::EMPTY);
    without_reverse!();

    #[inline]
    fn add(self, other: Self) -> Self {
        match (self.0, other.0) {
            (Set::EMPTY, _) => other,
            (_, Set::EMPTY) => self,
            _ => self.join(other),
        }
    }
    #[inline]
    fn sub(self, other: Self) -> Self {
        self.add(other)
    }
    #[inline]
    fn scale(self, _: f64) -> Self {
        self
    }
    #[inline]
    fn scale_add(self, _: f64, sum: Self) -> Self {
        self.add(sum)
    }
    /// Sweeps make nothing but zeros this way.
    #[inline]
    fn from_array(_: [f64; WIDTH]) -> Self {
        Self::ZERO
    }
    #[inline]
    fn to_array(self) -> [f64; WIDTH] {
        [0.0; WIDTH]
    }
}
