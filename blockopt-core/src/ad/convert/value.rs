//! Conversions that depend on a type which the macro cannot see.
//!
//! Each is an inherent method of [`Value`], for the types that it applies to. For any other type
//! the compiler goes on to the method of the same name in [`Unchanged`].

#![allow(missing_docs)]

use super::calls::{Kind, Other, Request, Same};
use super::retype::{Inspection, Lift, Retype, Scalar, cast, checked_cast, escaped};
use crate::ad::Var;
use std::cell::Cell;
use std::ops::Deref;

pub struct Value<T>(pub T);

impl<T: Lift> Value<T> {
    #[inline(always)]
    pub fn lift(self) -> T::Lifted {
        cast(self.0)
    }

    #[inline(always)]
    #[track_caller]
    pub fn lower(self) -> T::Plain {
        checked_cast(self.0)
    }

    /// Converts to whichever form the destination has.
    #[inline(always)]
    #[track_caller]
    pub fn fit<P: Retype<Plain = T::Plain>>(self) -> P {
        checked_cast(self.0)
    }

    /// Converts an argument to what the callee asks for.
    #[inline(always)]
    #[track_caller]
    pub fn pass<K: Kind, S: Scalar>(self, _: K, _: Request<T, S>) -> K::Argument<T, S> {
        K::convert::<T, S>(self.0)
    }

    /// Converts the first argument of a call by path, which may be a method's `self`.
    #[inline(always)]
    pub fn first<K: Kind>(self, _: K) -> K::First<T> {
        cast(self.0)
    }

    /// Lifts what a callee itself returned.
    #[inline(always)]
    pub fn returned(self) -> Same<T::Lifted> {
        Same(cast(self.0))
    }

    /// Takes the plain type but keeps the bits, to fit a pattern. `reveal` must follow.
    #[inline(always)]
    pub fn disguise(self) -> T::Plain {
        cast(self.0)
    }

    #[inline(always)]
    pub fn reveal(self) -> T::Revealed {
        cast(self.0)
    }

    /// Disguises a field of a struct literal. `seal` must follow.
    #[inline(always)]
    pub fn hide(self, seal: &Seal) -> T::Plain {
        seal.0.set(seal.0.get() || !self.0.is_constant());
        cast(self.0)
    }

    #[inline(always)]
    pub fn all_numbers(self, test: &mut Inspection) -> bool {
        self.0.all_pass(test)
    }

    pub fn release_cells(self) {
        self.0.release_cells();
    }

    /// Guards an objective's data, whose cells the recording copy may fill with `Var`s.
    #[inline(always)]
    pub fn lent(self) -> Lent<T> {
        Lent(self.0)
    }

    #[inline(always)]
    pub fn seal(self, _: &Seal) -> T::Lifted {
        cast(self.0)
    }

    #[inline(always)]
    pub fn seal_active(self, _: &Seal) -> T::Lifted {
        cast(self.0)
    }
}

impl<T: Retype> Value<&mut T> {
    pub fn each_owned(self, visit: &mut impl FnMut(&mut Var)) {
        self.0.each_owned(visit);
    }
}

/// Leaves plain numbers in the cells of an objective's data, when a record ends.
pub struct Lent<T: Retype>(T);

impl<T: Retype> Drop for Lent<T> {
    #[inline(always)]
    fn drop(&mut self) {
        if T::HOLDS_CELLS {
            self.0.release_cells();
        }
    }
}

/// A value that can be given without its derivatives.
pub trait Shown: Retype {
    fn values(self, value: fn(Var) -> f64) -> Self::Plain;
}

impl Shown for Var {
    #[inline(always)]
    fn values(self, value: fn(Var) -> f64) -> f64 {
        value(self)
    }
}

impl Shown for Vec<Var> {
    fn values(self, value: fn(Var) -> f64) -> Vec<f64> {
        self.into_iter().map(value).collect()
    }
}

impl<T: Shown> Value<T> {
    /// For people to read.
    #[inline(always)]
    pub fn primal(self) -> T::Plain {
        self.0.values(Var::primal)
    }

    /// For an `Err`, which other code may look into.
    #[track_caller]
    pub fn reported(self) -> T::Plain {
        if !self.0.is_constant() {
            crate::ad::tape::note_leak(crate::ad::tape::Leak::Failure);
        }
        self.0.values(Var::leaked)
    }
}

impl Value<f64> {
    /// Looking this method up makes the type `f64` if nothing has settled it.
    #[inline(always)]
    pub fn or_float(self) -> f64 {
        self.0
    }
}

impl Value<&f64> {
    /// The right side of a compound assignment to this place.
    #[inline(always)]
    #[track_caller]
    pub fn accept<O: Retype>(self, operand: O) -> O::Plain {
        checked_cast(operand)
    }
}

impl<I: Iterator<Item: Lift>> Value<I> {
    /// Converts an iterator that a call returned, to be the argument of another.
    #[inline(always)]
    pub fn items<K: Kind>(self, _: K) -> K::Items<I> {
        K::items(self.0)
    }
}

/// A library's matrix or array, with the type of its entries.
pub trait Entries {
    type Entry;
}

impl<T: Entries<Entry = f64>> Value<T> {
    /// Settles the entries of `zeros(n)` as `f64`, unless the context says otherwise.
    #[inline(always)]
    pub fn assume_float(self) -> T {
        self.0
    }
}

/// A pointer that a method call would look through.
pub trait Pointer: Deref {}
impl<T: ?Sized> Pointer for &T {}
impl<T: ?Sized> Pointer for &mut T {}
impl<T: ?Sized> Pointer for Box<T> {}
impl<T: ?Sized> Pointer for std::rc::Rc<T> {}
impl<T: ?Sized> Pointer for std::sync::Arc<T> {}

impl<'a, P: Pointer> Value<&'a P> {
    #[inline(always)]
    pub fn peel(self) -> &'a P::Target {
        self.0
    }
}

/// Whether a field of a struct literal depends on x.
#[derive(Default)]
pub struct Seal(Cell<bool>);

#[diagnostic::on_unimplemented(
    message = "a value that depends on x is stored in `{Self}`, which is not marked `#[differentiable]`",
    label = "this would drop its derivative",
    note = "if the type is yours, add `#[differentiable]` to it and to its `impl` blocks",
    note = "if it is another crate's, keep the value in a marked type of your own"
)]
pub trait MarkedType {}

/// Defines methods that return the value as it is.
macro_rules! unchanged {
    ($($name:ident($($argument:ty),*);)*) => {$(
        #[inline(always)]
        fn $name(self $(, _: $argument)*) -> T {
            self.into_inner()
        }
    )*};
}

pub trait Unchanged<T>: Sized {
    fn into_inner(self) -> T;

    unchanged! {
        lift(); lower(); fit(); disguise(); reveal(); primal(); assume_float(); or_float(); peel();
        lent(); restoring(); detached(); reported(); present(); reducible();
        hide(&Seal);
    }

    #[inline(always)]
    fn pass<K>(self, _: K, _: Request<(), Var>) -> T {
        self.into_inner()
    }

    #[inline(always)]
    fn all_numbers(self, _: &mut Inspection) -> bool {
        true
    }

    fn each_owned(self, _: &mut impl FnMut(&mut Var)) {}

    fn release_cells(self) {}

    #[inline(always)]
    fn mend_rotation<A>(self, _: A) -> T {
        self.into_inner()
    }

    #[inline(always)]
    fn first<K>(self, _: K) -> T {
        self.into_inner()
    }

    #[inline(always)]
    fn items<K>(self, _: K) -> T {
        self.into_inner()
    }

    #[inline(always)]
    fn returned(self) -> Other<T> {
        Other(self.into_inner())
    }

    #[inline(always)]
    fn accept<O>(self, operand: O) -> O {
        operand
    }

    #[inline(always)]
    #[track_caller]
    fn seal(self, seal: &Seal) -> T {
        if seal.0.get() {
            escaped();
        }
        self.into_inner()
    }

    fn seal_active(self, _: &Seal) -> T
    where
        T: MarkedType,
    {
        self.into_inner()
    }

    /// The fallback of `Answer::settle`.
    #[inline(always)]
    fn settle(self) -> T {
        self.into_inner()
    }
}

impl<T> Unchanged<T> for Value<T> {
    #[inline(always)]
    fn into_inner(self) -> T {
        self.0
    }
}

/// A method call borrows a `&mut` again, where a function call would move it.
pub trait Reborrow: Sized {
    #[inline(always)]
    fn __reborrow(self) -> Self {
        self
    }
}

impl<T> Reborrow for T {}

/// `as f64`.
#[allow(clippy::wrong_self_convention)]
pub trait AsFloat {
    fn as_float(self) -> Var;
}

impl AsFloat for Var {
    #[inline(always)]
    fn as_float(self) -> Var {
        self
    }
}

macro_rules! as_float {
    ($($number:ty),*) => {$(
        impl AsFloat for $number {
            #[inline(always)]
            fn as_float(self) -> Var {
                Var::constant(self as f64)
            }
        }
    )*};
}

as_float!(f64, f32, usize, u8, u16, u32, u64, u128, isize, i8, i16, i32, i64, i128);
