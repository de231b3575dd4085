//! Decides at compile time whether a helper has sweeps of its own, or is a [part](super::part).
//!
//! A helper's sweep returns the *checks* of its calls as one type. They are those of its
//! description that constants can make; any other obstacle takes the whole objective to the tape.

use super::{Activity, Adjoint, Applied, Call, Callee, Description, Form, Inputs, Part, Pullback};
use super::{Reading, Report, Returned, Reverse, Rule, Saved, Site, Sums, Sweep, Typed, part};
use std::marker::PhantomData;

/// Something that must hold for a helper to be followed.
pub trait Check {
    /// Whether it does.
    const HOLDS: bool;
}

/// A check that the macro has made.
pub struct Settled<const HOLDS: bool>;

impl<const HOLDS: bool> Check for Settled<HOLDS> {
    const HOLDS: bool = HOLDS;
}

impl<A: Check, B: Check> Check for (A, B) {
    const HOLDS: bool = A::HOLDS && B::HOLDS;
}

/// See [`Typed::data`].
pub struct IsData<A, X>(PhantomData<(A, X)>);

impl<A: Activity, X: Form> Check for IsData<A, X> {
    const HOLDS: bool = !A::ON || X::IS_EMPTY;
}

impl<K, X> Typed<K, X> {
    /// A value with this site and the activity `A` is data.
    pub fn data<A>(self) -> IsData<A, X> {
        IsData(PhantomData)
    }
}

/// See [`Applied::ruled`].
pub struct HasRule<R, I, Y, K, const IS_FIXED: bool>(PhantomData<(R, I, Y, K)>);

impl<R, I, Y, K, const IS_FIXED: bool> Check for HasRule<R, I, Y, K, IS_FIXED>
where
    R: Rule<I::Operands, Y>,
    I: Inputs,
    Y: Form,
    K: Reading,
{
    const HOLDS: bool = R::EXISTS
        || !I::REST_VARIES && (!I::FIRST_VARIES || IS_FIXED && K::IS_KNOWN && Y::IS_EMPTY);
}

impl<R, I, Y> Applied<R, I, Y> {
    /// The operation has a rule, or needs none. A method that gives no number, such as `nrows`,
    /// needs none if its receiver `IS_FIXED`.
    pub fn ruled<const IS_FIXED: bool, K>(self, _: Typed<K, Y>) -> HasRule<R, I, Y, K, IS_FIXED> {
        HasRule(PhantomData)
    }
}

/// See [`Callee::or`].
pub struct IsCallable<P, I, Y, C>(PhantomData<(P, I, Y, C)>);

impl<P: Pullback<I, Y>, I: Inputs, Y: Form, C: Check> Check for IsCallable<P, I, Y, C> {
    const HOLDS: bool = P::IS_MARKED && P::CAN_RUN || C::HOLDS;
}

impl<P, I, Y> Callee<P, I, Y> {
    /// The callee is marked and can be run, or else `other` holds.
    pub fn or<C>(self, _other: C) -> IsCallable<P, I, Y, C> {
        IsCallable(PhantomData)
    }
}

/// A helper's checks, and its description.
pub trait Checked {
    /// See [`Check`].
    const HOLDS: bool;

    /// Adds the helper to a report.
    fn describe(report: &mut Report);
}

impl<C: Check, D: Description> Checked for (Site<C>, D) {
    const HOLDS: bool = C::HOLDS;

    fn describe(report: &mut Report) {
        report.visit::<D>();
    }
}

/// How the helper runs whose sweep has the checks `C` and the reverse `F`.
pub struct Route<C, F>(PhantomData<(C, F)>);

impl<C: Checked, F: Copy> Route<C, F> {
    /// A part ends by unwinding if it cannot be recorded.
    const IS_TAPED: bool = !C::HOLDS && cfg!(panic = "unwind");

    /// That of the sweep which `call` would run.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn of<R, O>(_call: impl FnOnce() -> (R, O, F, C)) -> Self {
        Self(PhantomData)
    }

    /// Whether the helper is a part.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn is_taped(&self) -> bool {
        Self::IS_TAPED
    }

    /// Runs it as one.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn record<R, Owner, I: Inputs, Y: Form>(
        &self,
        call: Call<Owner, I, Y>,
        body: impl FnOnce(&mut Part<I, Y>) -> R,
    ) -> (R, Returned<I, Y>, Saved<F>) {
        if const { Self::IS_TAPED } {
            let (plain, returned) = part::record(call, body);
            (plain, returned, Saved::NOTHING)
        } else {
            super::never()
        }
    }

    /// Takes what its sweep returned.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn swept<R, O>(&self, (plain, returned, reverse, _): (R, O, F, C)) -> (R, O, Saved<F>) {
        (plain, returned, Saved::new(reverse))
    }

    /// Reverses either.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn pull<I: Inputs, Y: Form>(
        &self,
        saved: Saved<F>,
        sweep: Sweep<Y::Lanes>,
        seed: Adjoint<Y>,
        sums: &mut Sums<I>,
    ) where
        F: Reverse<I, Y>,
    {
        if const { Self::IS_TAPED } {
            part::pull::<I, Y>(sweep, seed, sums);
        } else {
            sweep.restore(saved).run(sweep, seed, sums);
        }
    }

    /// Adds the helper to a report. It is a part only if its arguments and its result `can_cross`.
    pub fn describe(&self, report: &mut Report, can_cross: bool) {
        if Self::IS_TAPED && can_cross {
            report.part(C::describe);
        } else {
            C::describe(report);
        }
    }
}
