//! Types that exist both with `f64` and with [`Var`] inside, and casts between the two.
//!
//! Casting, and not copying, lets a marked helper take a large slice of data at no cost.

use crate::ad::Var;
use crate::ad::libraries::LibraryNumber;
use std::cell::{Cell, RefCell};
use std::collections::{BTreeMap, HashMap, VecDeque};
use std::marker::PhantomData;
use std::mem::ManuallyDrop;
use std::ops::{Range, RangeInclusive};
use std::rc::Rc;
use std::sync::Arc;

/// A type whose floats can be swapped for one another.
///
/// # Safety
/// The associated types differ from `Self` only in having `f64` for `Var` or `Var` for `f64`,
/// and are laid out like it.
pub unsafe trait Retype: Sized {
    /// With `Var` throughout.
    type Lifted: Retype;
    /// With `f64` throughout.
    type Plain: Retype;
    /// With `S` throughout, and marked structs as they were written.
    type With<S: Scalar>: Retype;
    /// Whether there is an `f64` inside.
    const HOLDS_PLAIN: bool;
    /// Whether there is a `Var` inside.
    const HOLDS_VAR: bool;

    /// Whether no part depends on x.
    fn is_constant(&self) -> bool;
}

/// A type that conversions apply to. Integers are left out, so that `1` keeps an open type.
pub trait Lift: Retype {
    /// Like `Lifted`, but also behind `&mut`.
    type Revealed: Retype;
}

/// `f64` or `Var`.
pub trait Scalar: Retype + LibraryNumber + Copy + 'static {}
impl Scalar for f64 {}
impl Scalar for Var {}

/// Reinterprets a value as one of its [`Retype`] forms.
#[inline(always)]
pub(super) fn cast<A: Retype, B: Retype>(value: A) -> B {
    let _ = (A::HOLDS_VAR, B::HOLDS_VAR);
    assert!(size_of::<A>() == size_of::<B>() && align_of::<A>() == align_of::<B>());
    // SAFETY: callers pass two forms of one type, and any bits make an `f64` or a `Var`.
    unsafe { std::mem::transmute_copy(&ManuallyDrop::new(value)) }
}

/// Like [`cast`], but never drops a derivative.
#[inline(always)]
#[track_caller]
pub(super) fn checked_cast<A: Retype, B: Retype>(value: A) -> B {
    if A::HOLDS_VAR && B::HOLDS_PLAIN && !value.is_constant() {
        escaped();
    }
    cast(value)
}

#[inline(always)]
#[track_caller]
pub(crate) fn lower<T: Retype>(value: T) -> T::Plain {
    checked_cast(value)
}

#[cold]
#[track_caller]
pub(super) fn escaped() -> ! {
    panic!(
        "a value that depends on x reached code that is not differentiated, at {}. Add \
         `#[differentiable]` to the function or the struct that receives it",
        std::panic::Location::caller()
    )
}

macro_rules! scalars {
    ($($scalar:ty: $is_var:literal, $is_constant:expr;)*) => {$(
        // SAFETY: a `Var` is 64 bits of any value.
        unsafe impl Retype for $scalar {
            type Lifted = Var;
            type Plain = f64;
            type With<S: Scalar> = S;
            const HOLDS_PLAIN: bool = !$is_var;
            const HOLDS_VAR: bool = $is_var;

            #[inline(always)]
            fn is_constant(&self) -> bool {
                $is_constant(*self)
            }
        }

        impl Lift for $scalar {
            type Revealed = Var;
        }
    )*};
}

scalars! {
    f64: false, |_| true;
    Var: true, Var::is_constant;
}

macro_rules! without_floats {
    ($($plain:ty),*) => {$(
        // SAFETY: every form is the type itself.
        unsafe impl Retype for $plain {
            type Lifted = Self;
            type Plain = Self;
            type With<S: Scalar> = Self;
            const HOLDS_PLAIN: bool = false;
            const HOLDS_VAR: bool = false;

            #[inline(always)]
            fn is_constant(&self) -> bool {
                true
            }
        }
    )*};
}

without_floats!(usize, u8, u16, u32, u64, u128, isize, i8, i16, i32, i64, i128);
without_floats!(bool, char, (), String, &str);

/// Implements both traits for `$form!(T)`, which holds values of type `T`.
macro_rules! containers {
    ($([$($generics:tt)*] $bound:ident ($($before:tt)*) ($($after:tt)*) |$own:ident| $items:expr;)*) => {$(
        containers!(@one [$($generics)*] $bound, $($before)* T $($after)*, $($before)* T::Lifted $($after)*,
            $($before)* T::Plain $($after)*, $($before)* T::With<S> $($after)*, |$own| $items);
    )*};
    (@one [$($generics:tt)*] $bound:ident, $own_type:ty, $lifted:ty, $plain:ty, $with:ty, |$own:ident| $items:expr) => {
        // SAFETY: the compiler lays out a container by the size, the alignment and the niches of
        // what it holds, and these are the same for every form of `T`.
        unsafe impl<$($generics)* T: Retype> Retype for $own_type {
            type Lifted = $lifted;
            type Plain = $plain;
            type With<S: Scalar> = $with;
            const HOLDS_PLAIN: bool = T::HOLDS_PLAIN;
            const HOLDS_VAR: bool = T::HOLDS_VAR;

            #[inline]
            fn is_constant(&self) -> bool {
                let $own = self;
                !T::HOLDS_VAR || $items.into_iter().all(|item| T::is_constant(&item))
            }
        }

        impl<$($generics)* T: $bound> Lift for $own_type {
            type Revealed = $lifted;
        }
    };
}

type Array<T, const N: usize> = [T; N];
type Slice<T> = [T];

containers! {
    ['a,] Lift (&'a) () |own| [*own];
    ['a,] Retype (&'a Slice<) (>) |own| *own;
    [const N: usize,] Retype (Array<) (, N>) |own| own;
    [] Retype (Vec<) (>) |own| own;
    [] Retype (VecDeque<) (>) |own| own;
    [] Retype (Option<) (>) |own| own;
    [E,] Retype (Result<) (, E>) |own| own;
    [] Lift (Range<) (>) |own| [&own.start, &own.end];
    [] Lift (RangeInclusive<) (>) |own| [own.start(), own.end()];
    [] Lift (Box<) (>) |own| [&**own];
    [] Retype (Box<Slice<) (>>) |own| own;
    [] Lift (Rc<) (>) |own| [&**own];
    [] Lift (Arc<) (>) |own| [&**own];
    [] Lift (RefCell<) (>) |own| [own.borrow()];
    [K, H,] Retype (HashMap<K,) (, H>) |own| own.values();
    [K,] Retype (BTreeMap<K,) (>) |own| own.values();
    ['a,] Retype (std::slice::Iter<'a,) (>) |own| own.as_slice();
}

// SAFETY: as for the containers.
unsafe impl<T: Scalar> Retype for Cell<T> {
    type Lifted = Cell<Var>;
    type Plain = Cell<f64>;
    type With<S: Scalar> = Cell<S>;
    const HOLDS_PLAIN: bool = T::HOLDS_PLAIN;
    const HOLDS_VAR: bool = T::HOLDS_VAR;

    fn is_constant(&self) -> bool {
        self.get().is_constant()
    }
}

impl<T: Scalar> Lift for Cell<T> {
    type Revealed = Cell<Var>;
}

/// A mutable borrow is not lifted: its owner would be left with a `Var` in an `f64`.
macro_rules! mutable_borrows {
    ($($bound:ident $form:ident;)*) => {$(
        // SAFETY: as for the containers.
        unsafe impl<'a, T: Retype> Retype for &'a mut $form<T> {
            type Lifted = Self;
            type Plain = &'a mut $form<T::Plain>;
            type With<S: Scalar> = &'a mut $form<T::With<S>>;
            const HOLDS_PLAIN: bool = T::HOLDS_PLAIN;
            const HOLDS_VAR: bool = T::HOLDS_VAR;

            #[inline]
            fn is_constant(&self) -> bool {
                Retype::is_constant(&&**self)
            }
        }

        impl<'a, T: $bound> Lift for &'a mut $form<T> {
            type Revealed = &'a mut $form<T::Lifted>;
        }
    )*};
}

type Itself<T> = T;

mutable_borrows! {
    Lift Itself;
    Retype Slice;
}

macro_rules! tuples {
    ($(($($part:ident $index:tt),*))*) => {$(
        // SAFETY: as for the containers.
        unsafe impl<$($part: Retype),*> Retype for ($($part,)*) {
            type Lifted = ($($part::Lifted,)*);
            type Plain = ($($part::Plain,)*);
            type With<S: Scalar> = ($($part::With<S>,)*);
            const HOLDS_PLAIN: bool = $($part::HOLDS_PLAIN)||*;
            const HOLDS_VAR: bool = $($part::HOLDS_VAR)||*;

            #[inline]
            fn is_constant(&self) -> bool {
                $(self.$index.is_constant())&&*
            }
        }

        impl<$($part: Retype),*> Lift for ($($part,)*) {
            type Revealed = Self::Lifted;
        }
    )*};
}

tuples! {
    (A 0)
    (A 0, B 1)
    (A 0, B 1, C 2)
    (A 0, B 1, C 2, D 3)
    (A 0, B 1, C 2, D 3, E 4)
    (A 0, B 1, C 2, D 3, E 4, F 5)
    (A 0, B 1, C 2, D 3, E 4, F 5, G 6)
    (A 0, B 1, C 2, D 3, E 4, F 5, G 6, H 7)
}

/// `Probe::<T>::RETYPED` tells whether `T` is [`Retype`]. The inherent constant comes first.
pub struct Probe<T: ?Sized>(PhantomData<T>);

impl<T: Retype> Probe<T> {
    /// It is.
    pub const RETYPED: bool = true;
}

/// The fallback of [`Probe`].
pub trait NotRetyped {
    /// It is not.
    const RETYPED: bool = false;
}

impl<T: ?Sized> NotRetyped for Probe<T> {}

/// The lifted form of a type if it has one, and otherwise the type itself.
pub trait Select<const RETYPED: bool> {
    /// That type.
    type Type: ?Sized;
}

impl<T: ?Sized> Select<false> for T {
    type Type = T;
}

impl<T: Retype> Select<true> for T {
    type Type = T::Lifted;
}
