//! Lanes for a forward sweep that no reverse sweep follows, and that therefore saves nothing.

use crate::ad::lanes::{Kind, Lanes, WIDTH};
use crate::ad::outputs::sets::{Set, Sets};
use std::cell::RefCell;

/// So many blocks of the lanes `L`.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct ForwardOnly<L, const BLOCKS: usize>([L; BLOCKS]);

// SAFETY, for both casts: these lanes are laid out as plain numbers.
impl<L: Lanes, const BLOCKS: usize> ForwardOnly<L, BLOCKS> {
    #[inline(always)]
    pub(super) fn rows(block: &[f64]) -> &[Self] {
        unsafe { std::slice::from_raw_parts(block.as_ptr().cast(), block.len() / (BLOCKS * WIDTH)) }
    }

    #[inline(always)]
    pub(super) fn rows_mut(block: &mut [f64]) -> &mut [Self] {
        unsafe {
            std::slice::from_raw_parts_mut(
                block.as_mut_ptr().cast(),
                block.len() / (BLOCKS * WIDTH),
            )
        }
    }
}

/// Sets each block of `own`. A loop would be left for the optimiser to unroll, in every operation.
macro_rules! each_block {
    ($own:ident, |$at:ident| $block:expr) => {{
        each_block!($own, $at, $block, 0 1 2);
        $own
    }};
    ($own:ident, $at:ident, $block:expr, $($index:literal)*) => {$(
        if const { $index < BLOCKS } {
            let $at = const { $index % BLOCKS };
            $own.0[$at] = $block;
        }
    )*};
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

// SAFETY: `dispatch` never chooses it.
unsafe impl<L: Lanes, const BLOCKS: usize> Lanes for ForwardOnly<L, BLOCKS> {
    const KIND: Kind = L::KIND;
    const ZERO: Self = Self([L::ZERO; BLOCKS]);
    without_reverse!();

    #[inline(always)]
    fn zero() -> Self {
        Self([L::zero(); BLOCKS])
    }
    #[inline(always)]
    fn add(mut self, other: Self) -> Self {
        each_block!(self, |at| self.0[at].add(other.0[at]))
    }
    #[inline(always)]
    fn sub(mut self, other: Self) -> Self {
        each_block!(self, |at| self.0[at].sub(other.0[at]))
    }
    #[inline(always)]
    fn scale(mut self, factor: f64) -> Self {
        each_block!(self, |at| self.0[at].scale(factor))
    }
    #[inline(always)]
    fn scale_add(mut self, factor: f64, sum: Self) -> Self {
        each_block!(self, |at| self.0[at].scale_add(factor, sum.0[at]))
    }
    #[inline(always)]
    fn from_array(lanes: [f64; WIDTH]) -> Self {
        Self([L::from_array(lanes); BLOCKS])
    }
    #[inline(always)]
    fn to_array(self) -> [f64; WIDTH] {
        self.0[0].to_array()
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
