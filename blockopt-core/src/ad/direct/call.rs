//! Calls between marked functions.
//!
//! A helper's forward sweep takes a tuple of [`Argument`]s. It returns its result as a shape, and
//! its *pullback*: a closure from the result's adjoint, and whether that is known to have no
//! lanes, to a tuple of the arguments' adjoints.

use super::{Flag, Link, Linked, Numbers, Off, Shape, Site, Sweep, View, share};
use crate::ad::{Dual, Lanes};
use std::marker::PhantomData;

/// How a caller passes an argument: [`Given`] or [`Active`].
pub trait Passed<L: Lanes>: Copy {
    /// The numbers that depend on x.
    type Shape: Shape<Lanes = L>;
    /// Whether they do.
    type Flag: Flag;
    /// Those numbers.
    fn shape(self) -> Self::Shape;
}

/// An argument that is data.
#[derive(Clone, Copy)]
pub struct Given;

impl<L: Lanes> Passed<L> for Given {
    type Shape = [Dual<L>; 0];
    type Flag = Off;
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn shape(self) -> Self::Shape {
        []
    }
}

/// An argument that depends on x if `F` is on.
#[derive(Clone, Copy)]
pub struct Active<F, S>(S, PhantomData<F>);

impl<F: Flag, S: Shape> Passed<S::Lanes> for Active<F, S> {
    type Shape = S;
    type Flag = F;
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn shape(self) -> S {
        self.0
    }
}

/// An argument for a parameter of type `T`.
pub struct Argument<T, P> {
    data: Option<T>,
    passed: P,
}

/// Passes data.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn data<T>(data: T) -> Argument<T, Given> {
    Argument { data: Some(data), passed: Given }
}

/// Passes numbers that depend on x.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn active<F: Flag, S: Shape, T>(shape: S) -> Argument<T, Active<F, S>> {
    Argument { data: None, passed: Active(shape, PhantomData) }
}

impl<T, P> Argument<T, P> {
    /// The argument of a parameter that the helper takes to be data.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn data(self) -> Option<T> {
        self.data
    }

    /// The argument of a `&mut` parameter. Data declines, since its owner would miss the writes.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn lent<L: Lanes>(self, sweep: &mut Sweep) -> Linked<P::Shape, View<L>>
    where
        P: Passed<L>,
    {
        super::require(self.data.is_none() && P::Shape::IS_VIEW)?;
        share::<P::Flag, _, _>(sweep, &self.passed.shape())
    }

    /// The argument of a parameter that may depend on x, in that parameter's shape.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn receive<To: Shape>(self, sweep: &mut Sweep) -> Linked<P::Shape, To>
    where
        T: Numbers,
        P: Passed<To::Lanes>,
    {
        let from = self.passed.shape();
        let Some(data) = self.data else { return share::<P::Flag, _, To>(sweep, &from) };
        let to = match data.borrowed() {
            Some(row) if To::IS_VIEW => To::of_view(View::of_data(row))?,
            _ => data.lift(sweep)?,
        };
        Some((to, Link::new(&from, &to, true)))
    }
}

/// A pullback on the stack, without its type.
///
/// A helper keeps the pullback of a call that it may skip in this form. Otherwise the pullbacks
/// of two helpers that call each other would hold each other, and fail to compile.
pub struct Erased<Seed, Adjoints>(fn(&mut Sweep, Seed, bool) -> Adjoints);

impl<Seed, Adjoints> Clone for Erased<Seed, Adjoints> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<Seed, Adjoints> Copy for Erased<Seed, Adjoints> {}

impl<Seed, Adjoints> Erased<Seed, Adjoints> {
    /// Pushes `pullback`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn new<L: Lanes, P>(sweep: &mut Sweep, pullback: P) -> Option<Self>
    where
        P: Fn(&mut Sweep, Seed, bool) -> Adjoints + Copy,
    {
        sweep.push(Site::NEW, pullback)?;
        Some(Self(|sweep, seed, flat| {
            L::enabled(
                #[cfg_attr(not(debug_assertions), inline(always))]
                || sweep.pop(Site::<P>::NEW)(sweep, seed, flat),
            )
        }))
    }

    /// Pops the pullback, and calls it.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn pull(self, sweep: &mut Sweep, seed: Seed, flat: bool) -> Adjoints {
        sweep.spilled(|sweep| self.0(sweep, seed, flat))
    }
}

type Nothing<L> = [Dual<L>; 0];

/// The forward sweep of a function that the direct engine does not follow: always `None`.
pub type Declined<L, Adjoints> = Option<(Nothing<L>, fn(&mut Sweep, Nothing<L>, bool) -> Adjoints)>;

/// Arguments for a function that the direct engine does not follow. The call never runs, but it
/// has to compile, so this settles the types that the callee's signature would.
pub trait Unfollowed<L: Lanes> {
    /// What the pullback would return.
    type Adjoints;
}

impl<L: Lanes, T> Unfollowed<L> for Argument<T, Given> {
    type Adjoints = Nothing<L>;
}

impl<F, S: Shape> Unfollowed<S::Lanes> for Argument<(), Active<F, S>> {
    type Adjoints = S::Adjoint;
}

macro_rules! unfollowed_tuples {
    () => {};
    ($first:ident $($rest:ident)*) => {
        impl<L: Lanes, $first: Unfollowed<L>, $($rest: Unfollowed<L>),*> Unfollowed<L>
            for ($first, $($rest,)*)
        {
            type Adjoints = ($first::Adjoints, $($rest::Adjoints,)*);
        }
        unfollowed_tuples!($($rest)*);
    };
}

unfollowed_tuples!(A0 A1 A2 A3 A4 A5 A6 A7 A8 A9 A10 A11 A12 A13 A14 A15);
