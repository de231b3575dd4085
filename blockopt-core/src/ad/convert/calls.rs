//! What generated code needs to call a function that may or may not be marked.

#![allow(missing_docs)]

use super::Unchanged;
use super::identity::{Identity, refuse_if_hidden};
use super::retype::{Retype, Scalar, checked_cast, lower};
use crate::ad::Var;
use std::iter::Map;
use std::marker::PhantomData;

/// What a callee turned out to be.
pub trait Kind: Copy {
    /// The type in which the callee itself gets an argument, if it asks for the scalar `S`.
    type Argument<T: Retype, S: Scalar>: Retype;
    /// This must be `T` if the argument surely depends on x.
    type Received<T: Retype, S: Scalar>;
    /// The type in which the recording copy gets its first argument.
    type First<T: Retype>: Retype;
    /// The type in which the callee itself gets an iterator.
    type Items<I: Iterator<Item: Retype>>;

    /// Whether the callee's recording copy is called, and not the callee itself.
    #[track_caller]
    fn is_marked(self) -> bool;

    #[inline(always)]
    #[track_caller]
    fn convert<T: Retype, S: Scalar>(argument: T) -> Self::Argument<T, S> {
        checked_cast(argument)
    }

    fn items<I: Iterator<Item: Retype>>(items: I) -> Self::Items<I>;

    /// The callee itself has been called.
    #[inline(always)]
    #[track_caller]
    fn returned(self) {}
}

#[derive(Clone, Copy)]
pub struct Marked;

/// A marked function whose parameters have fixed types. A generic one that hides it can then be
/// told from it, and be given `Var`.
#[derive(Clone, Copy)]
pub struct Concrete;

/// A marked method. Its recording copy takes `self` in the type that it was written with.
#[derive(Clone, Copy)]
pub struct Method;

/// A method of a marked struct's twin, which takes lifted arguments.
#[derive(Clone, Copy)]
pub struct Twin;

#[derive(Clone, Copy)]
pub struct Unmarked;

/// An unmarked function that returns a `T`.
pub struct Constructor<T: ?Sized>(PhantomData<fn(&T)>);

/// What the callee itself returned, once it is lifted.
pub struct Same<T>(pub(super) T);

/// What the callee itself returned, if it cannot be lifted.
pub struct Other<T>(pub(super) T);

/// Gives the call of the callee itself the type `R` of the whole call.
pub trait Finish<K, R> {
    fn finish(self, kind: K) -> R;
}

impl<K: Kind, T> Finish<K, T> for Same<T> {
    #[inline(always)]
    #[track_caller]
    fn finish(self, kind: K) -> T {
        kind.returned();
        self.0
    }
}

/// A marked callee is not called itself. That call runs only for a function that hides it.
macro_rules! marked_kinds {
    ($($kind:ty: $first:ident, $argument:ty;)*) => {$(
        impl Kind for $kind {
            type Argument<T: Retype, S: Scalar> = $argument;
            type Received<T: Retype, S: Scalar> = T;
            type First<T: Retype> = T::$first;
            type Items<I: Iterator<Item: Retype>> = Map<I, fn(I::Item) -> <I::Item as Retype>::Plain>;

            #[inline(always)]
            fn is_marked(self) -> bool {
                true
            }

            fn items<I: Iterator<Item: Retype>>(items: I) -> Self::Items<I> {
                items.map(lower)
            }
        }

        impl<T, R> Finish<$kind, R> for Other<T> {
            #[track_caller]
            fn finish(self, _: $kind) -> R {
                refuse_if_hidden(true, "function");
                absent()
            }
        }
    )*};
}

marked_kinds! {
    Marked: Lifted, T::Plain;
    Concrete: Lifted, T::With<S>;
    Method: Plain, T::Plain;
}

macro_rules! called_kinds {
    ($([$($generics:tt)*] $kind:ty: $argument:ty, $received:ty;)*) => {$(
        impl<$($generics)*> Kind for $kind {
            type Argument<T: Retype, S: Scalar> = $argument;
            type Received<T: Retype, S: Scalar> = $received;
            type First<T: Retype> = T;
            type Items<I: Iterator<Item: Retype>> = I;

            #[inline(always)]
            fn is_marked(self) -> bool {
                false
            }

            #[inline(always)]
            fn items<I: Iterator<Item: Retype>>(items: I) -> I {
                items
            }
        }

        impl<T, $($generics)*> Finish<$kind, T> for Other<T> {
            #[inline(always)]
            fn finish(self, _: $kind) -> T {
                self.0
            }
        }
    )*};
}

called_kinds! {
    [] Twin: T::Lifted, T;
    [] Unmarked: T::With<S>, T::With<S>;
    [C: ?Sized] Constructor<C>: T::With<S>, T::With<S>;
}

macro_rules! any_result {
    ($($kind:ty),*) => {$(
        impl $kind {
            #[inline(always)]
            pub fn result<R>(self, result: R) -> R {
                result
            }
        }
    )*};
}

any_result!(Marked, Concrete, Method, Twin, Unmarked);

/// Chooses what the callee itself gets for a function that its caller was given. A marked callee
/// is not called itself, so it gets a stand-in that has the type as written.
pub trait Callable<Given, StandIn> {
    type Chosen;

    fn callable(self, given: Given, stand_in: StandIn) -> Self::Chosen;
}

macro_rules! callables {
    ($([$($generics:tt)*] $kind:ty => $chosen:ident $index:tt;)*) => {$(
        impl<Given, StandIn, $($generics)*> Callable<Given, StandIn> for $kind {
            type Chosen = $chosen;

            #[inline(always)]
            fn callable(self, given: Given, stand_in: StandIn) -> $chosen {
                (given, stand_in).$index
            }
        }
    )*};
}

callables! {
    [] Marked => StandIn 1;
    [] Concrete => StandIn 1;
    [] Method => StandIn 1;
    [K] super::Provided<K> => StandIn 1;
    [] Twin => Given 0;
    [] Unmarked => Given 0;
    [C: ?Sized] Constructor<C> => Given 0;
}

macro_rules! marked_functions {
    ($($kind:ty),*) => {$(
        impl $kind {
            /// Chooses between a function's recording copy and itself, to be passed as a value.
            #[inline(always)]
            #[track_caller]
            pub fn choose<Holder, A, B>(self, recording: A, plain: B) -> A {
                let is_hidden = !Identity::of(&plain).is_of::<Holder>();
                refuse_if_hidden(is_hidden, std::any::type_name::<B>());
                recording
            }

            /// Converts a borrowed container whose type the callee decides.
            #[track_caller]
            pub fn lend<T: Retype>(self, container: T) -> T::Plain {
                lower(container)
            }
        }
    )*};
}

marked_functions!(Marked, Concrete);

impl Unmarked {
    #[inline(always)]
    pub fn choose<Holder, A, B>(self, _: A, plain: B) -> B {
        plain
    }

    #[inline(always)]
    pub fn lend<T>(self, container: T) -> T {
        container
    }
}

/// Stands in for the type of an unmarked function that is passed as a value.
pub enum Named {}

#[allow(non_upper_case_globals)]
impl Named {
    pub const __KIND: Unmarked = Unmarked;
    pub const __tape: () = ();
}

impl<T: ?Sized> Constructor<T> {
    pub const KIND: Self = Self(PhantomData);

    #[inline(always)]
    pub fn result(self, result: T) -> T
    where
        T: Sized,
    {
        result
    }

    /// For a function that may also return its `T` inside something.
    #[inline(always)]
    pub fn wrapped<R: Wraps<T>>(self, result: R) -> R {
        result
    }
}

/// What a library's constructor of a `T` may return.
pub trait Wraps<T: ?Sized> {}
impl<T> Wraps<T> for T {}
impl<T> Wraps<T> for Option<T> {}
impl<T, E> Wraps<T> for Result<T, E> {}
impl<T, U> Wraps<T> for (T, U) {}
impl<T, U> Wraps<T> for Option<(T, U)> {}

impl<T: ?Sized> Copy for Constructor<T> {}
impl<T: ?Sized> Clone for Constructor<T> {
    fn clone(&self) -> Self {
        *self
    }
}

#[inline(always)]
#[track_caller]
pub fn is_marked<K: Kind>(kind: K) -> bool {
    kind.is_marked()
}

/// Lets type inference find the scalar `S` that a callee asks for, in an argument of type `T`.
pub struct Request<T, S>(PhantomData<fn() -> (T, S)>);

impl<T, S> Request<T, S> {
    #[allow(clippy::new_without_default)]
    #[inline(always)]
    pub fn new() -> Self {
        Self(PhantomData)
    }
}

impl<T, S> Copy for Request<T, S> {}
impl<T, S> Clone for Request<T, S> {
    fn clone(&self) -> Self {
        *self
    }
}

/// The result of a call, with the request of one of its arguments.
pub struct Answer<R, Q>(pub R, pub Q);

impl<R, T> Answer<R, Request<T, Var>> {
    /// Looking this method up makes the scalar `Var` if the callee has left it open.
    #[inline(always)]
    pub fn settle(self) -> R {
        self.0
    }
}

impl<R, Q> Unchanged<R> for Answer<R, Q> {
    #[inline(always)]
    fn into_inner(self) -> R {
        self.0
    }
}

impl<R, T: Retype, S: Scalar> Answer<R, Request<T, S>> {
    #[inline(always)]
    pub fn check<K: Kind>(self, _: K) -> R
    where
        K::Received<T, S>: KeepsDerivatives<T>,
    {
        self.0
    }

    /// The same for a function that the user cannot mark.
    #[inline(always)]
    pub fn check_foreign<K: Kind>(self, _: K) -> R
    where
        K::Received<T, S>: HasDerivatives<T>,
    {
        self.0
    }
}

#[diagnostic::on_unimplemented(
    message = "a value that depends on x is passed to a function of another crate, whose derivatives are not known",
    label = "this argument depends on x",
    note = "call it from a function of your own that has `#[differentiable(rule = ..)]`, or write out its formula"
)]
pub trait HasDerivatives<T> {}

#[diagnostic::do_not_recommend]
impl<T> HasDerivatives<T> for T {}

#[diagnostic::on_unimplemented(
    message = "a value that depends on x is passed to a function that is not marked `#[differentiable]`",
    label = "this argument depends on x",
    note = "if the function is yours, add `#[differentiable]` to it",
    note = "if it is another crate's, call it from a function of your own that has `#[differentiable(rule = ..)]`"
)]
pub trait KeepsDerivatives<T> {}

#[diagnostic::do_not_recommend]
impl<T> KeepsDerivatives<T> for T {}

#[diagnostic::on_unimplemented(
    message = "this method may change `{Self}` with values that depend on x",
    note = "add `#[differentiable]` to the type and to its `impl` block, in place of the method"
)]
pub trait ChangedByX {}

/// The body of a function that is never called.
pub fn absent() -> ! {
    unreachable!("the recording copy of an unmarked function was called")
}

/// Stands in for the type of an unmarked function of `N` arguments.
pub enum Absent<const N: usize> {}

/// Like [`Absent`], for a call that only a marked function can take.
pub enum Refused<const N: usize> {}

impl<const N: usize> Absent<N> {
    pub const __KIND: Unmarked = Unmarked;
}

macro_rules! stand_ins {
    () => {};
    ($count:literal $first:ident $($rest_count:literal $rest:ident)*) => {
        #[allow(clippy::too_many_arguments)]
        impl Absent<$count> {
            pub fn __tape<$first, $($rest,)* Z>(_: $first, $(_: $rest),*) -> Z {
                absent()
            }
        }

        #[allow(clippy::too_many_arguments)]
        impl Refused<$count> {
            pub fn __tape<$first, $($rest,)* Z>(_: $first, $(_: $rest),*) -> Z
            where
                Self: KeepsDerivatives<PhantomData<Z>>,
            {
                absent()
            }
        }

        stand_ins!($($rest_count $rest)*);
    };
}

stand_ins!(20 T 19 S 18 R 17 Q 16 P 15 O 14 N 13 M 12 L 11 K 10 J 9 I 8 H 7 G 6 F 5 E 4 D 3 C 2 B 1 A);
