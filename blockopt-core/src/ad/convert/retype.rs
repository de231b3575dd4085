//! Types that exist both with `f64` and with [`Var`] inside, and casts between the two.
//!
//! Casting, and not copying, lets a marked helper take a large slice of data at no cost.

use crate::ad::Var;
use crate::ad::libraries::LibraryNumber;
use std::cell::{Cell, RefCell};
use std::collections::{BTreeMap, HashMap, LinkedList, VecDeque};
use std::marker::PhantomData;
use std::mem::{ManuallyDrop, offset_of};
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
    /// Whether a shared borrow can write to the floats inside.
    const HOLDS_CELLS: bool = false;
    /// Whether it owns a marked type with a destructor that its twin lacks.
    const LOSES_DROP: bool = false;

    /// Whether every `Var` inside passes `test`.
    fn all_pass(&self, test: &mut Inspection) -> bool;

    /// Visits each `Var` that nothing else shares.
    fn each_owned(&mut self, _visit: &mut impl FnMut(&mut Var)) {}

    /// Replaces each `Var` in a cell by its value.
    fn release_cells(&self) {}

    /// Whether no part depends on x.
    #[inline(always)]
    fn is_constant(&self) -> bool {
        self.all_pass(&mut Inspection::Constant)
    }
}

/// What [`Retype::all_pass`] does with each number. It is no closure, which could write to a cell that
/// is being read.
pub enum Inspection {
    /// Tests that it does not depend on x.
    Constant,
    /// Lists it.
    List(Vec<Var>),
}

impl Inspection {
    #[inline(always)]
    fn passes(&mut self, number: Var) -> bool {
        match self {
            Self::Constant => return number.is_constant(),
            Self::List(numbers) => numbers.push(number),
        }
        true
    }
}

/// A type that conversions apply to. Integers are left out, so that `1` keeps an open type.
///
/// # Safety
/// `Revealed` is a form of the type, as for [`Retype`].
pub unsafe trait Lift: Retype {
    /// Like `Lifted`, but also behind `&mut`.
    type Revealed: Retype;
}

/// `f64` or `Var`.
///
/// # Safety
/// No other type implements it.
pub unsafe trait Scalar: Retype + LibraryNumber + Copy + 'static {}
// SAFETY: these are the two.
unsafe impl Scalar for f64 {}
unsafe impl Scalar for Var {}

/// Reinterprets a value as one of its [`Retype`] forms.
#[inline(always)]
pub(super) fn cast<A: Retype, B: Retype>(value: A) -> B {
    // Reading these constants checks the layouts, when the cast is compiled.
    let _ = (A::HOLDS_VAR, B::HOLDS_VAR);
    assert!(size_of::<A>() == size_of::<B>() && align_of::<A>() == align_of::<B>());
    if A::LOSES_DROP && B::HOLDS_VAR {
        loses_drop(std::any::type_name::<A>());
    }
    // SAFETY: callers pass two forms of one type, and any bits make an `f64` or a `Var`.
    unsafe { std::mem::transmute_copy(&ManuallyDrop::new(value)) }
}

#[cold]
fn loses_drop(name: &str) -> ! {
    panic!(
        "marked code owns a `{name}`, whose `Drop` it cannot run. Add `#[differentiable]` to that \
         `impl Drop`, in the file of the type, or only borrow the value"
    )
}

/// Either number as a `Var`.
#[cfg(feature = "nalgebra")]
pub(crate) fn lifted<T: Scalar>(number: T) -> Var {
    cast(number)
}

/// The same borrow, of the lifted form.
pub(super) fn lifted_mut<T: Retype>(value: &mut T) -> &mut T::Lifted {
    // SAFETY: as in `cast`.
    unsafe { &mut *std::ptr::from_mut(value).cast() }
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
    crate::ad::fail_quietly();
    panic!(
        "a value that depends on x reached code that is not differentiated, at {}. Add \
         `#[differentiable]` to the function or the struct that receives it. A function pointer \
         or a trait object cannot be followed: call the marked function by its name",
        std::panic::Location::caller()
    )
}

// SAFETY: a `Var` is an `f64` of any bits.
unsafe impl Retype for f64 {
    type Lifted = Var;
    type Plain = f64;
    type With<S: Scalar> = S;
    const HOLDS_PLAIN: bool = true;
    const HOLDS_VAR: bool = false;

    #[inline(always)]
    fn all_pass(&self, _: &mut Inspection) -> bool {
        true
    }
}

// SAFETY: as for `f64`.
unsafe impl Retype for Var {
    type Lifted = Var;
    type Plain = f64;
    type With<S: Scalar> = S;
    const HOLDS_PLAIN: bool = false;
    const HOLDS_VAR: bool = true;

    #[inline(always)]
    fn all_pass(&self, test: &mut Inspection) -> bool {
        test.passes(*self)
    }

    fn each_owned(&mut self, visit: &mut impl FnMut(&mut Var)) {
        visit(self);
    }
}

// SAFETY: it is the lifted form.
unsafe impl Lift for f64 {
    type Revealed = Var;
}
unsafe impl Lift for Var {
    type Revealed = Var;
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
            fn all_pass(&self, _: &mut Inspection) -> bool {
                true
            }
        }
    )*};
}

without_floats!(usize, u8, u16, u32, u64, u128, isize, i8, i16, i32, i64, i128);
without_floats!(bool, char, (), String, &str);

/// Implements both traits for types that hold values of type `T`. Each row gives the other generic
/// parameters, the tokens before and after `T`, whether dropping it drops them, the values, and
/// those that it does not share.
macro_rules! containers {
    ($([$($generics:tt)*] $bound:ident ($($before:tt)*) ($($after:tt)*) $owns:literal
       |$own:ident| $items:expr $(, $owned:expr)?;)*) => {$(
        // SAFETY: these reach their values through a pointer, or are laid out by the size, the
        // alignment and the niches of what they hold, which are the same for every form of `T`.
        // None keeps code or an invariant that depends on the floats.
        unsafe impl<$($generics)* T: Retype> Retype for $($before)* T $($after)* {
            type Lifted = $($before)* T::Lifted $($after)*;
            type Plain = $($before)* T::Plain $($after)*;
            type With<S: Scalar> = $($before)* T::With<S> $($after)*;
            const HOLDS_PLAIN: bool = T::HOLDS_PLAIN;
            const HOLDS_VAR: bool = T::HOLDS_VAR;
            const HOLDS_CELLS: bool = T::HOLDS_CELLS;
            const LOSES_DROP: bool = $owns && T::LOSES_DROP;

            #[inline]
            fn all_pass(&self, test: &mut Inspection) -> bool {
                let $own = self;
                !T::HOLDS_VAR || $items.into_iter().all(|item| T::all_pass(item, test))
            }

            $(fn each_owned(&mut self, visit: &mut impl FnMut(&mut Var)) {
                let $own = self;
                $owned.into_iter().for_each(|item| T::each_owned(item, visit));
            })?

            fn release_cells(&self) {
                let $own = self;
                if T::HOLDS_CELLS {
                    $items.into_iter().for_each(T::release_cells);
                }
            }
        }

        // SAFETY: it is the lifted form.
        unsafe impl<$($generics)* T: $bound> Lift for $($before)* T $($after)* {
            type Revealed = Self::Lifted;
        }
    )*};
}

type Array<T, const N: usize> = [T; N];
type Slice<T> = [T];

containers! {
    ['a,] Lift (&'a) () false |own| [*own];
    ['a,] Retype (&'a Slice<) (>) false |own| *own;
    [const N: usize,] Retype (Array<) (, N>) true |own| own, own;
    [] Retype (Vec<) (>) true |own| own, own;
    [] Retype (VecDeque<) (>) true |own| own, own;
    [] Retype (LinkedList<) (>) true |own| own, own;
    [] Retype (Option<) (>) true |own| own, own;
    [E,] Retype (Result<) (, E>) true |own| own, own;
    [] Lift (Range<) (>) true |own| [&own.start, &own.end], [&mut own.start, &mut own.end];
    [] Lift (RangeInclusive<) (>) true |own| [own.start(), own.end()];
    [] Lift (Box<) (>) true |own| [&**own], [&mut **own];
    [] Retype (Box<Slice<) (>>) true |own| own, own;
    [] Lift (Rc<) (>) false |own| [&**own];
    [] Retype (Rc<Slice<) (>>) false |own| &**own;
    [] Lift (Arc<) (>) false |own| [&**own];
    [] Retype (Arc<Slice<) (>>) false |own| &**own;
    [K, H,] Retype (HashMap<K,) (, H>) true |own| own.values(), own.values_mut();
    [K,] Retype (BTreeMap<K,) (>) true |own| own.values(), own.values_mut();
    ['a,] Retype (std::slice::Iter<'a,) (>) false |own| own.as_slice();
}

/// Each row gives a pointer to the value, if it may be read and written now.
macro_rules! cells {
    ($($cell:ident |$own:ident| $read:expr, $write:expr;)*) => {$(
        // SAFETY: as for the containers.
        unsafe impl<T: Retype> Retype for $cell<T> {
            type Lifted = $cell<T::Lifted>;
            type Plain = $cell<T::Plain>;
            type With<S: Scalar> = $cell<T::With<S>>;
            const HOLDS_PLAIN: bool = T::HOLDS_PLAIN;
            const HOLDS_VAR: bool = T::HOLDS_VAR;
            const HOLDS_CELLS: bool = T::HOLDS_PLAIN || T::HOLDS_VAR;
            const LOSES_DROP: bool = T::LOSES_DROP;

            fn all_pass(&self, test: &mut Inspection) -> bool {
                let $own = self;
                !T::HOLDS_VAR || $read.all_pass(test)
            }

            fn each_owned(&mut self, visit: &mut impl FnMut(&mut Var)) {
                self.get_mut().each_owned(visit);
            }

            fn release_cells(&self) {
                let $own = self;
                #[allow(unused_mut)]
                if let Some(mut value) = $write {
                    lifted_mut::<T>(&mut value).each_owned(&mut Var::detach);
                }
            }
        }

        // SAFETY: it is the lifted form.
        unsafe impl<T: Lift> Lift for $cell<T> {
            type Revealed = Self::Lifted;
        }
    )*};
}

cells! {
    RefCell |own| own.borrow(), own.try_borrow_mut().ok();
    // SAFETY: a `Cell` lends its value to nobody, and only this crate's code runs meanwhile.
    Cell |own| unsafe { &*own.as_ptr() }, unsafe { own.as_ptr().as_mut() };
}

/// A mutable borrow is not lifted: its owner would be left with a `Var` in an `f64`.
macro_rules! mutable_borrows {
    ($($bound:ident $form:ident |$own:ident| $owned:expr;)*) => {$(
        // SAFETY: as for the containers.
        unsafe impl<'a, T: Retype> Retype for &'a mut $form<T> {
            type Lifted = Self;
            type Plain = &'a mut $form<T::Plain>;
            type With<S: Scalar> = &'a mut $form<T::With<S>>;
            const HOLDS_PLAIN: bool = T::HOLDS_PLAIN;
            const HOLDS_VAR: bool = T::HOLDS_VAR;

            #[inline]
            fn all_pass(&self, test: &mut Inspection) -> bool {
                Retype::all_pass(&&**self, test)
            }

            fn each_owned(&mut self, visit: &mut impl FnMut(&mut Var)) {
                let $own = &mut **self;
                $owned.into_iter().for_each(|item| T::each_owned(item, visit));
            }
        }

        // SAFETY: it is the lifted form.
        unsafe impl<'a, T: $bound> Lift for &'a mut $form<T> {
            type Revealed = &'a mut $form<T::Lifted>;
        }
    )*};
}

type Itself<T> = T;

mutable_borrows! {
    Lift Itself |own| [own];
    Retype Slice |own| own;
}

macro_rules! tuples {
    ($(($($part:ident $index:tt),*))*) => {$(
        // SAFETY: `HOLDS_VAR` checks that the parts lie alike.
        unsafe impl<$($part: Retype),*> Retype for ($($part,)*) {
            type Lifted = ($($part::Lifted,)*);
            type Plain = ($($part::Plain,)*);
            type With<S: Scalar> = ($($part::With<S>,)*);
            const HOLDS_PLAIN: bool = $($part::HOLDS_PLAIN)||*;
            const HOLDS_VAR: bool = {
                $(assert!(offset_of!(Self, $index) == offset_of!(Self::Plain, $index));)*
                $($part::HOLDS_VAR)||*
            };
            const HOLDS_CELLS: bool = $($part::HOLDS_CELLS)||*;
            const LOSES_DROP: bool = $($part::LOSES_DROP)||*;

            #[inline]
            fn all_pass(&self, test: &mut Inspection) -> bool {
                $(self.$index.all_pass(test))&&*
            }

            fn each_owned(&mut self, visit: &mut impl FnMut(&mut Var)) {
                $(self.$index.each_owned(visit);)*
            }

            fn release_cells(&self) {
                $(self.$index.release_cells();)*
            }
        }

        // SAFETY: it is the lifted form.
        unsafe impl<$($part: Retype),*> Lift for ($($part,)*) {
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
    /// See [`Retype`].
    pub const HOLDS_CELLS: bool = T::HOLDS_CELLS;
    /// See [`Retype`].
    pub const LOSES_DROP: bool = T::LOSES_DROP;
}

#[allow(drop_bounds)]
impl<T: Drop> Probe<T> {
    /// The type has a destructor of its own.
    pub const IS_DROP: bool = true;
}

/// The fallback of [`Probe`].
pub trait NotRetyped {
    /// It is not.
    const RETYPED: bool = false;
    /// Nothing inside is retyped.
    const HOLDS_CELLS: bool = false;
    /// Nothing inside is retyped.
    const LOSES_DROP: bool = false;
    /// It has no destructor of its own.
    const IS_DROP: bool = false;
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
