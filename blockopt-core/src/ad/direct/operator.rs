//! Calls of marked operators, such as `impl Add for Vec3`.

use super::{Activity, Call, Checked, Form, Passed, Pullback, Returned, Reverse, Site, Unmarked};

type Two<A0, X0, A1, X1> = (Passed<A0, X0>, Passed<A1, X1>);

/// A marked operator, by the [`key`](super::key) of its method. For a unary one `B` is `()`.
#[allow(clippy::type_complexity)]
pub trait Operator<const OP: u64, B>: Sized {
    /// The plain result.
    type Output;

    /// The forward sweep.
    fn sweep<A0: Activity, X0, A1: Activity, X1, Y: Form>(
        self,
        other: B,
        call: Call<(), Two<A0, X0, A1, X1>, Y>,
    ) -> (
        Self::Output,
        Returned<Two<A0, X0, A1, X1>, Y>,
        impl Reverse<Two<A0, X0, A1, X1>, Y>,
        impl Checked,
    )
    where
        X0: Form<Lanes = Y::Lanes>,
        X1: Form<Lanes = Y::Lanes>;

    /// The same, as callers take it.
    fn forward<A0: Activity, X0, A1: Activity, X1, Y: Form>(
        self,
        other: B,
        call: Call<(), Two<A0, X0, A1, X1>, Y>,
    ) -> (Self::Output, Returned<Two<A0, X0, A1, X1>, Y>, impl Pullback<Two<A0, X0, A1, X1>, Y>)
    where
        X0: Form<Lanes = Y::Lanes>,
        X1: Form<Lanes = Y::Lanes>;
}

/// Calls an operator on an `A` and a `B` that gives an `R`, if it is marked.
#[allow(clippy::type_complexity)]
pub trait Dispatch<A, B, R>: Sized {
    /// See [`Operator::forward`].
    fn forward<A0: Activity, X0, A1: Activity, X1, Y: Form>(
        site: Site<Self>,
        first: A,
        second: B,
        call: Call<(), Two<A0, X0, A1, X1>, Y>,
    ) -> (R, Returned<Two<A0, X0, A1, X1>, Y>, impl Pullback<Two<A0, X0, A1, X1>, Y>)
    where
        X0: Form<Lanes = Y::Lanes>,
        X1: Form<Lanes = Y::Lanes>;
}

/// Stands for an operator that is marked.
pub struct MarkedOperator<const OP: u64>;

impl<const OP: u64, A: Operator<OP, B, Output = R>, B, R> Dispatch<A, B, R> for MarkedOperator<OP> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn forward<A0: Activity, X0, A1: Activity, X1, Y: Form>(
        _: Site<Self>,
        first: A,
        second: B,
        call: Call<(), Two<A0, X0, A1, X1>, Y>,
    ) -> (R, Returned<Two<A0, X0, A1, X1>, Y>, impl Pullback<Two<A0, X0, A1, X1>, Y>)
    where
        X0: Form<Lanes = Y::Lanes>,
        X1: Form<Lanes = Y::Lanes>,
    {
        first.forward(second, call)
    }
}

impl<A, B, R> Dispatch<A, B, R> for Unmarked {
    #[allow(refining_impl_trait)]
    fn forward<A0: Activity, X0, A1: Activity, X1, Y: Form>(
        _: Site<Self>,
        _: A,
        _: B,
        _: Call<(), Two<A0, X0, A1, X1>, Y>,
    ) -> (R, Returned<Two<A0, X0, A1, X1>, Y>, Unmarked)
    where
        X0: Form<Lanes = Y::Lanes>,
        X1: Form<Lanes = Y::Lanes>,
    {
        super::never()
    }
}

/// Asks whether the operator `OP` on the pair of types `T` is marked.
pub struct OperatorOn<const OP: u64, T>(pub Site<T>);

impl<const OP: u64, A: Operator<OP, B>, B> OperatorOn<OP, (A, B)> {
    /// It is. This method comes before that of [`AnyOperator`].
    pub fn dispatch(self) -> Site<MarkedOperator<OP>> {
        Site::NEW
    }
}

/// The fallback for an operator that is not marked.
pub trait AnyOperator: Sized {
    /// It is not.
    fn dispatch(self) -> Site<Unmarked> {
        Site::NEW
    }
}

impl<const OP: u64, T> AnyOperator for OperatorOn<OP, T> {}
