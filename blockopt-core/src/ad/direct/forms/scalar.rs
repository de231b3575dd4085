//! The forms of single numbers, and of types that hold none.

use super::{Form, Numeric, Slot};
use crate::ad::direct::{Crossing, Dual, Lanes, Sweep};
use std::marker::PhantomData;
use std::mem::MaybeUninit;

impl<L: Lanes> Form for Dual<L> {
    type Lanes = L;
    type Tangent = L;
    type Values = f64;
    type Moving = L;
    type Slot = Split<L>;
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn zero() -> Self {
        Dual::zero()
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn still() -> L {
        L::zero()
    }
    const UNREAD: f64 = 0.0;
    const IS_EMPTY: bool = false;
    const HAS_BUFFERS: bool = false;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn moving(tangent: L) -> L {
        tangent
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn moved(moving: L) -> L {
        moving
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn accumulate(&mut self, other: &Self) {
        *self += *other;
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn accumulate_product(&mut self, other: &Self, factor: Self) {
        self.add_product(*other, factor);
    }
}

impl<L: Lanes> Numeric<L> for f64 {
    type Form = Dual<L>;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn values(&self) -> f64 {
        *self
    }
    fn cross(&mut self, tangent: &mut L, adjoint: Split<L>, crossing: &mut Crossing<L>) {
        crossing.number(self, tangent, adjoint);
    }
}

/// The adjoint of a number, whose value and lanes lie apart as they do in g and y.
#[derive(Clone, Copy)]
pub struct Split<L: Lanes> {
    pub(in crate::ad::direct) value: *mut f64,
    lanes: L::Pointer,
}

impl<L: Lanes> Split<L> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(in crate::ad::direct) fn new(value: *mut f64, lanes: *mut L) -> Self {
        Self { value, lanes: L::pointer(lanes) }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(in crate::ad::direct) fn lanes(self) -> *mut L {
        L::pointee(self.lanes)
    }
}

impl<L: Lanes> Slot<Dual<L>> for Split<L> {
    const NULL: Self = Self { value: std::ptr::null_mut(), lanes: L::NOWHERE };

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn is_null(self) -> bool {
        self.value.addr() == 0
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn of(adjoint: &mut Dual<L>) -> Self {
        Self::new(&raw mut adjoint.value, &raw mut adjoint.lanes)
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn allocate(sweep: Sweep<L>, count: usize) -> Self {
        if const { !L::REVERSES } {
            // Nothing will read these, and room that is never touched costs nothing.
            let values = sweep.allocate(count, MaybeUninit::<f64>::uninit());
            return Self::new(
                values.cast(),
                sweep.allocate(count, MaybeUninit::<L>::uninit()).cast(),
            );
        }
        let zeros = L::from_array([0.0; crate::ad::WIDTH]);
        Self::new(sweep.allocate(count, 0.0), sweep.allocate(count, zeros))
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn offset(self, count: usize) -> Self {
        Self::new(self.value.wrapping_add(count), self.lanes().wrapping_add(count))
    }
    fn whole(self) -> *mut Dual<L> {
        unreachable!("a number has no parts")
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn get(self) -> Dual<L> {
        unsafe { Dual { value: *self.value, lanes: *self.lanes() } }
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn set(self, adjoint: Dual<L>) {
        unsafe { (*self.value, *self.lanes()) = (adjoint.value, adjoint.lanes) }
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn accumulate(self, other: &Dual<L>) {
        unsafe { self.set(self.get() + *other) }
    }
}

/// The form of integers and text, and of any type that has no other. Nothing in it depends on x.
#[derive(Clone, Copy)]
pub struct Empty<L>(PhantomData<L>);

impl<L: Lanes> Form for Empty<L> {
    type Lanes = L;
    type Tangent = ();
    /// An integer, such as the exponent of `powi`.
    type Values = i64;
    type Moving = ();
    type Slot = *mut Self;
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn zero() -> Self {
        Self(PhantomData)
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn still() {}
    const UNREAD: i64 = 0;
    const IS_EMPTY: bool = true;
    const HAS_BUFFERS: bool = false;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn moving((): ()) {}
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn moved((): ()) {}
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn accumulate(&mut self, _: &Self) {}
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn accumulate_product(&mut self, _: &Self, _: Dual<L>) {}
}

macro_rules! discrete {
    ($($integer:ty),*; $($other:ty),*) => {
        $(impl<L: Lanes> Numeric<L> for $integer {
            type Form = Empty<L>;

            #[cfg_attr(not(debug_assertions), inline(always))]
            fn values(&self) -> i64 {
                *self as i64
            }
        })*
        $(impl<L: Lanes> Numeric<L> for $other {
            type Form = Empty<L>;
        })*
    };
}

discrete! {
    usize, u8, u16, u32, u64, u128, isize, i8, i16, i32, i64, i128;
    bool, char, (), str, &str, String, std::cmp::Ordering
}
