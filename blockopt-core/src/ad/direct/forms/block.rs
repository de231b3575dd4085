//! The form of small matrices, and of whatever else is a few numbers with a meaning.

use super::Form;
use crate::ad::direct::{Dual, Lanes};
use std::marker::PhantomData;

/// `C` columns of `R` numbers. `Kind` says what they are, and so which rules apply.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Block<Kind, const R: usize, const C: usize, L>(
    pub(in crate::ad::direct) [[Dual<L>; R]; C],
    PhantomData<Kind>,
);

impl<Kind: Copy + 'static, const R: usize, const C: usize, L: Lanes> Form for Block<Kind, R, C, L> {
    type Lanes = L;
    type Tangent = [[L; R]; C];
    type Values = [[f64; R]; C];
    type Moving = Self::Tangent;
    type Slot = *mut Self;
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn zero() -> Self {
        Self([[Dual::zero(); R]; C], PhantomData)
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn still() -> Self::Tangent {
        [[L::zero(); R]; C]
    }
    const UNREAD: Self::Values = [[0.0; R]; C];
    const IS_EMPTY: bool = false;
    const HAS_BUFFERS: bool = false;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn moving(tangent: Self::Tangent) -> Self::Tangent {
        tangent
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn moved(moving: Self::Tangent) -> Self::Tangent {
        moving
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn accumulate(&mut self, other: &Self) {
        self.0.accumulate(&other.0);
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn accumulate_product(&mut self, other: &Self, factor: Dual<L>) {
        self.0.accumulate_product(&other.0, factor);
    }
}
