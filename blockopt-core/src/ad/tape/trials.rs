//! Ends a trial without a message, where it is about to panic.
//!
//! A trial is a record of another path or point than the call's own. That it leaves the function's
//! domain is no fault of the user's.

#![allow(missing_docs)]

use super::recorder::{give_up, with_running};
use crate::ad::Value;
use std::slice::SliceIndex;

/// Comes before a panic.
#[cold]
pub fn fail_quietly() {
    if with_running(|running| running.settings.is_trial) {
        give_up();
    }
}

/// Passes on the condition of an assertion.
#[inline(always)]
pub fn asserted(condition: bool) -> bool {
    if !condition {
        fail_quietly();
    }
    condition
}

/// `panic!` and its like.
#[doc(hidden)]
#[macro_export]
macro_rules! __failing {
    ($($call:tt)*) => {{
        $crate::ad::fail_quietly();
        $($call)*
    }};
}
pub use __failing as failing;

impl<T> Value<Option<T>> {
    /// Comes before `unwrap`.
    #[inline(always)]
    pub fn present(self) -> Option<T> {
        asserted(self.0.is_some());
        self.0
    }
}

impl<T, E> Value<Result<T, E>> {
    /// Comes before `unwrap`.
    #[inline(always)]
    pub fn present(self) -> Result<T, E> {
        asserted(self.0.is_ok());
        self.0
    }
}

/// An integer, whose type may still be open.
pub trait Integer: Copy {
    fn has_predecessor(self) -> bool;
}

macro_rules! integers {
    ($($integer:ty)*) => {$(
        impl Integer for $integer {
            #[inline(always)]
            fn has_predecessor(self) -> bool {
                self != Self::MIN
            }
        }
    )*};
}

integers!(u8 u16 u32 u64 u128 usize i8 i16 i32 i64 i128 isize);

impl<T: Integer> Value<T> {
    /// Comes before `- 1`.
    #[inline(always)]
    pub fn reducible(self) -> T {
        asserted(self.0.has_predecessor());
        self.0
    }
}

/// What is indexed as a slice is.
pub trait Table {
    fn entries(&self) -> usize;
}

macro_rules! tables {
    ($([$($generics:tt)*] $table:ty),*) => {$(
        impl<T, $($generics)*> Table for $table {
            #[inline(always)]
            fn entries(&self) -> usize {
                self.len()
            }
        }
    )*};
}

tables!([] [T], [] Vec<T>, [] Box<[T]>, [const N: usize] [T; N]);

impl<T: Table + ?Sized> Table for &T {
    #[inline(always)]
    fn entries(&self) -> usize {
        T::entries(self)
    }
}

/// A table, and an index that is about to be used on it.
pub struct Lookup<'a, T: ?Sized, I>(pub &'a T, pub I);

impl<T: Table + ?Sized, I: SliceIndex<[()]> + Clone> Lookup<'_, T, I> {
    #[inline(always)]
    pub fn checked(self) -> I {
        asserted([(); usize::MAX][..self.0.entries()].get(self.1.clone()).is_some());
        self.1
    }
}

/// The fallback of `Lookup::checked`.
pub trait AnyLookup<I> {
    fn checked(self) -> I;
}

impl<T: ?Sized, I> AnyLookup<I> for Lookup<'_, T, I> {
    #[inline(always)]
    fn checked(self) -> I {
        self.1
    }
}
