//! What generated code needs to call a function that may or may not be marked.

#![allow(missing_docs)]

use super::Unchanged;
use super::retype::{Retype, Scalar};
use crate::ad::Var;
use std::marker::PhantomData;

/// What a callee turned out to be.
pub trait Kind: Copy {
    /// Whether the callee's recording copy is called, and not the callee itself.
    const IS_MARKED: bool = false;
    /// The type in which the callee itself gets an argument, if it asks for the scalar `S`.
    type Argument<T: Retype, S: Scalar>: Retype;
    /// This must be `T` if the argument surely depends on x.
    type Received<T: Retype, S: Scalar>;
}

#[derive(Clone, Copy)]
pub struct Marked;

/// A method of a marked struct's twin, which takes lifted arguments.
#[derive(Clone, Copy)]
pub struct Twin;

#[derive(Clone, Copy)]
pub struct Unmarked;

/// An unmarked function that returns a `T`.
pub struct Constructor<T: ?Sized>(PhantomData<fn(&T)>);

impl Kind for Marked {
    const IS_MARKED: bool = true;
    type Argument<T: Retype, S: Scalar> = T::Plain;
    type Received<T: Retype, S: Scalar> = T;
}

impl Kind for Twin {
    type Argument<T: Retype, S: Scalar> = T::Lifted;
    type Received<T: Retype, S: Scalar> = T;
}

impl Kind for Unmarked {
    type Argument<T: Retype, S: Scalar> = T::With<S>;
    type Received<T: Retype, S: Scalar> = T::With<S>;
}

impl<C: ?Sized> Kind for Constructor<C> {
    type Argument<T: Retype, S: Scalar> = T::With<S>;
    type Received<T: Retype, S: Scalar> = T::With<S>;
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

any_result!(Marked, Twin, Unmarked);

impl<T: ?Sized> Constructor<T> {
    pub const KIND: Self = Self(PhantomData);

    #[inline(always)]
    pub fn result(self, result: T) -> T
    where
        T: Sized,
    {
        result
    }
}

impl<T: ?Sized> Copy for Constructor<T> {}
impl<T: ?Sized> Clone for Constructor<T> {
    fn clone(&self) -> Self {
        *self
    }
}

#[inline(always)]
pub fn is_marked<K: Kind>(_: K) -> bool {
    K::IS_MARKED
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
}

#[diagnostic::on_unimplemented(
    message = "a value that depends on x is passed to a function that is not marked `#[differentiable]`",
    label = "this argument depends on x",
    note = "add `#[differentiable]` to the function, or give it a rule with `#[differentiable(rule = ..)]`"
)]
pub trait KeepsDerivatives<T> {}

#[diagnostic::do_not_recommend]
impl<T> KeepsDerivatives<T> for T {}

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
                Self: KeepsDerivatives<($first,)>,
            {
                absent()
            }
        }

        stand_ins!($($rest_count $rest)*);
    };
}

stand_ins!(20 T 19 S 18 R 17 Q 16 P 15 O 14 N 13 M 12 L 11 K 10 J 9 I 8 H 7 G 6 F 5 E 4 D 3 C 2 B 1 A);
