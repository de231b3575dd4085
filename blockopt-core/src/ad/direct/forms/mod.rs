//! How the numbers that may depend on x lie in a type, after Mooncake.jl's tangent types.

mod block;
mod composite;
mod scalar;
mod sequence;

pub use block::*;
pub use composite::*;
pub use scalar::*;
pub use sequence::*;

use super::{Crossing, Dual, Lanes, Sweep};
use std::any::TypeId;

/// The numbers of a type. A form is the type of its own adjoint.
pub trait Form: Copy + 'static {
    /// The lanes of each number.
    type Lanes: Lanes;
    /// The lanes of all the numbers.
    type Tangent: Copy + 'static;
    /// The plain numbers, if rules of arithmetic read them.
    type Values: Copy + 'static;
    /// The tangent if they do, and otherwise nothing.
    type Moving: Copy + 'static;
    /// Points to an adjoint.
    type Slot: Slot<Self>;

    /// An adjoint that nothing has been added to.
    fn zero() -> Self;
    /// The tangent of data.
    fn still() -> Self::Tangent;
    /// Stands in for values that nothing reads.
    const UNREAD: Self::Values;
    /// Whether there is no number that could depend on x.
    const IS_EMPTY: bool;
    /// Whether there may be a sequence inside.
    const HAS_BUFFERS: bool;
    /// How many numbers rules of arithmetic read.
    const NUMBERS: usize =
        if Self::IS_EMPTY { 0 } else { size_of::<Self::Values>() / size_of::<f64>() };

    /// What the reverse of a nonlinear rule reads of a tangent.
    fn moving(tangent: Self::Tangent) -> Self::Moving;
    /// Undoes [`moving`](Self::moving).
    fn moved(moving: Self::Moving) -> Self::Tangent;
    /// `self += other`.
    fn accumulate(&mut self, other: &Self);
    /// `self += other * factor`.
    fn accumulate_product(&mut self, other: &Self, factor: Dual<Self::Lanes>);

    /// What the marked types inside hold, up to `depth` deep.
    fn contents(_depth: usize) -> Contents {
        Contents::default()
    }

    /// Shows `visitor` the outermost sequences of two tangents.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn buffers(
        _first: &Self::Tangent,
        _second: &mut Self::Tangent,
        _visitor: &mut impl Visitor<Self::Lanes>,
    ) {
    }

    /// For an array, its elements as `To`, if that is a sequence of them.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn elements<To: Form<Lanes = Self::Lanes>>() -> Option<Elements<Self, To>> {
        None
    }
}

/// What a marked type holds or does besides its form.
#[derive(Clone, Copy, Default)]
pub struct Contents {
    /// It may do more in `clone` than clone its fields.
    pub own_clone: bool,
    /// It has a field without a form.
    pub foreign: bool,
    /// A shared borrow can write to numbers in such a field.
    pub cells: bool,
}

impl Contents {
    /// Those of both.
    pub fn and(self, other: Self) -> Self {
        Self {
            own_clone: self.own_clone || other.own_clone,
            foreign: self.foreign || other.foreign,
            cells: self.cells || other.cells,
        }
    }
}

/// A type of the user's or of a library that has a form.
pub trait Numeric<L: Lanes> {
    /// That form.
    type Form: Form<Lanes = L>;

    /// The plain numbers.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn values(&self) -> <Self::Form as Form>::Values {
        Self::Form::UNREAD
    }

    /// Gives memory to each sequence that the value owns and that has none yet.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn fill(&self, _tangent: &mut <Self::Form as Form>::Tangent, _sweep: Sweep<L>) {}

    /// The length, for a sequence.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn length(&self) -> usize {
        0
    }

    /// Shows `crossing` each number that may depend on x, with its tangent and its adjoint.
    fn cross(&mut self, _: &mut TangentOf<Self, L>, _: SlotOf<Self, L>, _: &mut Crossing<L>) {}
}

pub(super) type TangentOf<T, L> = <<T as Numeric<L>>::Form as Form>::Tangent;
pub(super) type SlotOf<T, L> = <<T as Numeric<L>>::Form as Form>::Slot;

/// Each row gives a type, the items of a borrow of it, and the value that a copy of those is.
macro_rules! borrows {
    ($($target:ty: |$own:ident| $items:expr, |$copy:ident| $whole:expr;)*) => {$(
        impl<L: Lanes, T: Numeric<L>> Numeric<L> for &$target {
            type Form = <$target as Numeric<L>>::Form;

            #[cfg_attr(not(debug_assertions), inline(always))]
            fn values(&self) -> <Self::Form as Form>::Values {
                <$target>::values(self)
            }
            #[cfg_attr(not(debug_assertions), inline(always))]
            fn length(&self) -> usize {
                <$target>::length(self)
            }
            fn cross(&mut self, tangent: &mut TangentOf<Self, L>, adjoint: SlotOf<Self, L>, crossing: &mut Crossing<L>) {
                let $own = *self;
                let $copy = crossing.borrowed($items, |$copy, crossing| <$target>::cross($whole, tangent, adjoint, crossing));
                *self = $whole;
            }
        }
    )*};
}

borrows! {
    T: |own| std::slice::from_ref(own), |copy| &mut copy[0];
    [T]: |own| own, |copy| copy;
}

/// Points to an adjoint, on the stack or in a sequence.
pub trait Slot<X: Form>: Copy + 'static {
    /// The adjoints of a sequence of data.
    const NULL: Self;

    /// Whether it is [`NULL`](Self::NULL).
    fn is_null(self) -> bool;
    /// Points to `adjoint`.
    fn of(adjoint: &mut X) -> Self;
    /// The first of `count` zeros.
    fn allocate(sweep: Sweep<X::Lanes>, count: usize) -> Self;
    /// The slot so many further on.
    fn offset(self, count: usize) -> Self;
    /// The address, for any form that has parts.
    fn whole(self) -> *mut X;
    /// Reads the adjoint.
    ///
    /// # Safety
    /// The slot is valid.
    unsafe fn get(self) -> X;
    /// Overwrites it.
    ///
    /// # Safety
    /// The slot is valid.
    unsafe fn set(self, adjoint: X);

    /// Adds to it.
    ///
    /// # Safety
    /// The slot is valid.
    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn accumulate(self, other: &X) {
        unsafe { (*self.whole()).accumulate(other) }
    }
}

impl<X: Form> Slot<X> for *mut X {
    const NULL: Self = std::ptr::null_mut();

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn is_null(self) -> bool {
        self.addr() == 0
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn of(adjoint: &mut X) -> Self {
        adjoint
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn allocate(sweep: Sweep<X::Lanes>, count: usize) -> Self {
        sweep.allocate(count, X::zero())
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn offset(self, count: usize) -> Self {
        self.wrapping_add(count)
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn whole(self) -> *mut X {
        self
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn get(self) -> X {
        unsafe { *self }
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn set(self, adjoint: X) {
        unsafe { *self = adjoint }
    }
}

/// The lanes of a value of the form `X`.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Tangent<X: Form>(pub(super) X::Tangent);

// SAFETY: as for `Sweep`, without which its pointers are not followed.
unsafe impl<X: Form> Send for Tangent<X> {}
// SAFETY: as above.
unsafe impl<X: Form> Sync for Tangent<X> {}

/// The derivatives of f by a value of the form `X`, with their lanes.
#[derive(Clone, Copy)]
pub struct Adjoint<X> {
    pub(super) sum: X,
    /// The lanes are zero, as for a term of the final sum. The compiler folds this away.
    pub(super) is_constant: bool,
}

impl<X: Form> Adjoint<X> {
    /// Nothing has been added.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn zero() -> Self {
        Self { sum: X::zero(), is_constant: true }
    }

    /// Adds `other`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn add(&mut self, other: &Self) {
        self.sum.accumulate(&other.sum);
        self.is_constant &= other.is_constant;
    }

    /// Returns the adjoint, and leaves zero.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn take(&mut self) -> Self {
        std::mem::replace(self, Self::zero())
    }

    /// Forgets that the lanes are zero, ahead of a loop that would have to keep track.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn vary(&mut self) {
        self.is_constant = false;
    }
}

impl<L: Lanes> Adjoint<Dual<L>> {
    /// An adjoint that is known before the sweep.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn constant(_: Sweep<L>, value: f64) -> Self {
        Self { sum: Dual::constant(value), is_constant: true }
    }

    /// Subtracts `other`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn subtract(&mut self, other: &Self) {
        self.sum -= other.sum;
        self.is_constant &= other.is_constant;
    }
}

#[cfg_attr(not(debug_assertions), inline(always))]
pub(super) fn is_same<A: 'static, B: 'static>() -> bool {
    size_of::<A>() == size_of::<B>() && TypeId::of::<A>() == TypeId::of::<B>()
}

/// `value`, if it has the type `B`.
#[cfg_attr(not(debug_assertions), inline(always))]
pub(super) fn same<A: Copy + 'static, B: Copy + 'static>(value: A) -> Option<B> {
    // SAFETY: it is one type.
    if is_same::<A, B>() { Some(unsafe { *(&raw const value).cast::<B>() }) } else { None }
}

/// The members of a [`Form`] that no rule of arithmetic reads.
macro_rules! not_arithmetic {
    () => {
        type Values = ();
        type Moving = ();
        type Slot = *mut Self;
        const UNREAD: () = ();

        #[cfg_attr(not(debug_assertions), inline(always))]
        fn moving(_: Self::Tangent) {}
        #[cfg_attr(not(debug_assertions), inline(always))]
        fn moved((): ()) -> Self::Tangent {
            Self::still()
        }
    };
}
pub(super) use not_arithmetic;
