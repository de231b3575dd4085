//! Calls of marked functions.
//!
//! A marked function's forward sweep takes its plain arguments and a [`Call`]. It returns its plain
//! result, the tangents, and a [`Pullback`]. A caller cannot tell whether the callee is marked, so
//! it puts a stand-in in scope, which the callee's own items come before.

use super::{Activity, Adjoint, Description, Form, Operand, Passed, Report, Site, Sweep};
use super::{Saved, Tangent};
use std::marker::PhantomData;

/// A tuple of [`Passed`] values.
pub trait Inputs: Copy + 'static {
    /// A tuple of [`Operand`]s.
    type Operands: Operands;
    /// Whether the first may depend on x.
    const FIRST_VARIES: bool;
    /// Whether another may.
    const REST_VARIES: bool;

    /// The operands of a rule.
    fn operands(&self, site: u64, is_guarded: bool) -> Self::Operands;
    /// Takes over the tangents that a rule has changed.
    fn update(&mut self, operands: &Self::Operands);
}

/// A tuple of [`Operand`]s.
pub trait Operands: Copy + 'static {
    /// A tuple of [`Adjoint`]s.
    type Sums: Copy + 'static;
    /// The [`Form::NUMBERS`] of the first.
    const FIRST_NUMBERS: usize;
}

/// The adjoints of some inputs.
pub type Sums<I> = <<I as Inputs>::Operands as Operands>::Sums;

macro_rules! inputs {
    ([$($done:tt)*]) => {};
    ([$($activity:ident $form:ident $at:tt)*] $a:ident $x:ident $next:tt $($rest:tt)*) => {
        inputs!(@one $($activity $form $at)* $a $x $next);
        inputs!([$($activity $form $at)* $a $x $next] $($rest)*);
    };
    (@one $($activity:ident $form:ident $at:tt)*) => {
        impl<$($activity: Activity, $form: Form),*> Inputs for ($(Passed<$activity, $form>,)*) {
            type Operands = ($(Operand<$form>,)*);
            const FIRST_VARIES: bool = $(($at == 0 && $activity::ON && !$form::IS_EMPTY))||*;
            const REST_VARIES: bool = $(($at != 0 && $activity::ON && !$form::IS_EMPTY))||*;

            #[cfg_attr(not(debug_assertions), inline(always))]
            fn operands(&self, site: u64, is_guarded: bool) -> Self::Operands {
                ($(Operand { values: self.$at.values, tangent: self.$at.tangent.0, varies: $activity::ON, site, is_guarded },)*)
            }
            #[cfg_attr(not(debug_assertions), inline(always))]
            fn update(&mut self, operands: &Self::Operands) {
                $(self.$at.tangent.0 = operands.$at.tangent;)*
            }
        }

        impl<$($form: Form),*> Operands for ($(Operand<$form>,)*) {
            type Sums = ($(Adjoint<$form>,)*);
            const FIRST_NUMBERS: usize = [$($form::NUMBERS),*][0];
        }
    };
}

inputs!([] A0 X0 0 A1 X1 1 A2 X2 2 A3 X3 3 A4 X4 4 A5 X5 5 A6 X6 6 A7 X7 7 A8 X8 8 A9 X9 9
    A10 X10 10 A11 X11 11 A12 X12 12 A13 X13 13 A14 X14 14 A15 X15 15);

/// The arguments' side of a call of a function of `Owner`, whose result has the form `Y`.
pub struct Call<Owner: ?Sized, I, Y: Form> {
    /// The sweep.
    pub sweep: Sweep<Y::Lanes>,
    /// The tangents of the arguments.
    pub inputs: I,
    owner: Site<Owner>,
}

impl<Owner: ?Sized, I, Y: Form> Call<Owner, I, Y> {
    /// A call.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn new(sweep: Sweep<Y::Lanes>, owner: Site<Owner>, inputs: I) -> Self {
        Self { sweep, inputs, owner }
    }

    /// Runs a sweep that may be recursive, and so cannot always be inlined.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn apart<R>(self, body: impl FnOnce(Self) -> R) -> R {
        self.sweep.check_depth();
        self.sweep.spilled(
            #[cfg_attr(not(debug_assertions), inline(always))]
            |sweep| {
                sweep.enabled(
                    #[cfg_attr(not(debug_assertions), inline(always))]
                    |sweep| body(Self { sweep, owner: self.owner, ..self }),
                )
            },
        )
    }
}

/// The tangents after a call: the result's, and the arguments'.
pub type Returned<I, Y> = (Tangent<Y>, I);

/// Adds a result's adjoint to the sums of the arguments. The sum of a `&mut` argument is the adjoint
/// of what the callee left there, and is replaced.
pub trait Reverse<I: Inputs, Y: Form>: Copy + 'static {
    /// Does so.
    fn run(self, sweep: Sweep<Y::Lanes>, seed: Adjoint<Y>, sums: &mut Sums<I>);
}

/// A closure that is a [`Reverse`].
#[derive(Clone, Copy)]
pub struct Written<F>(F);

impl<I: Inputs, Y: Form, F> Reverse<I, Y> for Written<F>
where
    F: Fn(Sweep<Y::Lanes>, Adjoint<Y>, &mut Sums<I>) + Copy + 'static,
{
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn run(self, sweep: Sweep<Y::Lanes>, seed: Adjoint<Y>, sums: &mut Sums<I>) {
        self.0(sweep, seed, sums);
    }
}

/// Makes a closure a [`Reverse`].
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn reverse<I: Inputs, Y: Form, F>(_: &Returned<I, Y>, body: F) -> Written<F>
where
    F: Fn(Sweep<Y::Lanes>, Adjoint<Y>, &mut Sums<I>),
{
    Written(body)
}

/// The reverse sweep of one call.
pub trait Pullback<I: Inputs, Y: Form>: Copy + 'static {
    /// False for [`Unmarked`].
    const IS_MARKED: bool = true;
    /// False if the macro can tell that the callee neither has sweeps nor can be a part.
    const CAN_RUN: bool = true;

    /// See [`Reverse`].
    fn pull(self, sweep: Sweep<Y::Lanes>, seed: Adjoint<Y>, sums: &mut Sums<I>);
    /// Adds the callee to a report.
    fn describe(report: &mut Report);
}

/// A reverse sweep `F`, and the description `D` of its function.
#[derive(Clone, Copy)]
pub struct Described<F, D, const CAN_RUN: bool>(F, PhantomData<D>);

impl<I: Inputs, Y: Form, F: Reverse<I, Y>, D: Description, const CAN_RUN: bool> Pullback<I, Y>
    for Described<F, D, CAN_RUN>
{
    const CAN_RUN: bool = CAN_RUN;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn pull(self, sweep: Sweep<Y::Lanes>, seed: Adjoint<Y>, sums: &mut Sums<I>) {
        self.0.run(sweep, seed, sums);
    }

    fn describe(report: &mut Report) {
        report.visit::<D>();
    }
}

/// Puts another description in place of that which a sweep returns. That one holds the types of the
/// callees' pullbacks, and so would hold itself in a recursion.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn described<
    const CAN_RUN: bool,
    R,
    I: Inputs,
    Y: Form,
    F: Reverse<I, Y>,
    T,
    D: Description,
>(
    (plain, returned, reverse, _): (R, Returned<I, Y>, F, T),
    _: D,
) -> (R, Returned<I, Y>, Described<F, D, CAN_RUN>) {
    (plain, returned, Described(reverse, PhantomData))
}

/// Pushes a reverse sweep, and returns one without its type.
///
/// A function that makes a call only sometimes may be recursive. Its reverse sweep would then hold
/// itself, and fail to compile.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn erased<I: Inputs, Y: Form, F: Reverse<I, Y>>(
    sweep: Sweep<Y::Lanes>,
    _: &Returned<I, Y>,
    reverse: F,
) -> Erased<I, Y> {
    sweep.push(Site::NEW, reverse);
    let pull: fn(_, _, &mut _) = |sweep: Sweep<Y::Lanes>, seed, sums| {
        sweep.enabled(
            #[cfg_attr(not(debug_assertions), inline(always))]
            |sweep| sweep.pop(Site::<F>::NEW).run(sweep, seed, sums),
        );
    };
    Erased(pull)
}

/// What [`erased`] returns.
#[derive(Clone, Copy)]
pub struct Erased<I: Inputs, Y: Form>(fn(Sweep<Y::Lanes>, Adjoint<Y>, &mut Sums<I>));

impl<I: Inputs, Y: Form> Reverse<I, Y> for Erased<I, Y> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn run(self, sweep: Sweep<Y::Lanes>, seed: Adjoint<Y>, sums: &mut Sums<I>) {
        let mut copy = *sums;
        sweep.spilled(|sweep| self.0(sweep, seed, &mut copy));
        *sums = copy;
    }
}

/// The pullback of a stand-in. It has no values, so the borrow checker ends the path at the call.
#[derive(Clone, Copy)]
pub enum Unmarked {}

impl<I: Inputs, Y: Form> Pullback<I, Y> for Unmarked {
    const IS_MARKED: bool = false;

    fn pull(self, _: Sweep<Y::Lanes>, _: Adjoint<Y>, _: &mut Sums<I>) {}
    fn describe(_: &mut Report) {}
}

/// The site of a call whose pullback is a `P`.
pub struct Callee<P, I, Y>(PhantomData<fn() -> (P, I, Y)>);

impl<P, I, Y> Clone for Callee<P, I, Y> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<P, I, Y> Copy for Callee<P, I, Y> {}

impl<P: Pullback<I, Y>, I: Inputs, Y: Form> Callee<P, I, Y> {
    /// A site that is still open.
    pub const NEW: Self = Self(PhantomData);

    /// Whether the callee's sweeps run, for a result with the activity `A`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn runs<A: Activity>(self) -> bool {
        const { P::IS_MARKED && A::ON }
    }

    /// Gives the site the type of a pullback.
    pub fn returns<R>(self, _: &(R, Returned<I, Y>, P)) {}

    /// Stores what a forward sweep returned, and gives back the plain result.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn receive<R, Q: Copy + 'static>(
        self,
        (plain, (tangent, after), pullback): (R, Returned<I, Y>, Q),
        (result, inputs, saved): (&mut Tangent<Y>, &mut I, &mut Saved<P>),
    ) -> R {
        // `Q` is `P`, but for the lifetimes of the callee's generic arguments, which it does not use.
        let pullback = super::same(pullback).unwrap_or_else(|| super::never());
        (*result, *inputs, *saved) = (tangent, after, Saved::new(pullback));
        plain
    }

    /// Reverses the call, if the callee is marked.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn pull(
        self,
        sweep: Sweep<Y::Lanes>,
        saved: Saved<P>,
        seed: Adjoint<Y>,
        sums: &mut Sums<I>,
    ) {
        if const { P::IS_MARKED } {
            sweep.restore(saved).pull(sweep, seed, sums);
        }
    }

    /// Adds the callee to a report, and returns whether it is marked.
    pub fn describe<A: Activity>(self, report: &mut Report) -> bool {
        if A::ON {
            P::describe(report);
        }
        P::IS_MARKED
    }
}

/// Defines a trait that gives every type a stand-in for a forward sweep.
#[doc(hidden)]
#[macro_export]
macro_rules! __stand_in {
    ($visibility:vis $name:ident: $function:ident($($argument:ident)*) $($this:tt)*) => {
        /// Stands in for a function that is not marked.
        $visibility trait $name {
            /// Never called.
            #[allow(clippy::too_many_arguments)]
            fn $function<$($argument,)* R, I, Y: $crate::ad::direct::Form>(
                $($this)*
                $(_: $argument,)*
                _: $crate::ad::direct::Call<Self, I, Y>,
            ) -> (R, $crate::ad::direct::Returned<I, Y>, $crate::ad::direct::Unmarked) {
                $crate::ad::direct::never()
            }
        }

        impl<T: ?::core::marker::Sized> $name for T {}
    };
}
pub use __stand_in as stand_in;

/// Stands in for the fingerprint of a marked function's text, which a caller has built in.
pub trait NoText {
    /// That of no text.
    const __TEXT: u64 = 0;
}

impl<T: ?Sized> NoText for T {}

/// A closure that is inlined into the sweep, and so has its instruction set.
#[doc(hidden)]
#[macro_export]
macro_rules! __inlined {
    ($($closure:tt)*) => { #[cfg_attr(not(debug_assertions), inline(always))] $($closure)* };
}
pub use __inlined as inlined;

/// Says that a method takes `&mut self`.
pub struct Changes;
/// Says that it does not, or is not marked.
pub struct Leaves;

impl Changes {
    /// Lets the code that follows borrow the receiver mutably.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn proceed(self) {}
}

impl Leaves {
    /// Hides the code that follows from the borrow checker.
    pub fn proceed(self) -> ! {
        super::never()
    }
}

macro_rules! functions {
    ([$($done:ident)*]) => {};
    ([$($done:ident)*] $name:ident $next:ident $($rest:tt)*) => {
        stand_in!(pub $name: __forward($($done)* $next));
        functions!([$($done)* $next] $($rest)*);
    };
}

functions!([] Takes1 T1 Takes2 T2 Takes3 T3 Takes4 T4 Takes5 T5 Takes6 T6 Takes7 T7 Takes8 T8
    Takes9 T9 Takes10 T10 Takes11 T11 Takes12 T12 Takes13 T13 Takes14 T14 Takes15 T15 Takes16 T16);

/// The forward sweep of a marked function that the direct engine does not follow. It is never run.
/// `description` must say so.
pub fn unfollowed<R, Owner, I: Inputs, Y: Form, D: Description>(
    plain: R,
    _: Call<Owner, I, Y>,
    _description: D,
) -> (R, Returned<I, Y>, Described<Erased<I, Y>, D, false>) {
    (plain, super::absent(), super::absent())
}

/// Copies the receiver of a method that takes `self`, which its caller can only lend.
pub struct Lent<'a, T>(pub &'a T);

impl<T: Clone> Lent<'_, T> {
    /// Whether [`copy`](Self::copy) works. These items come before those of [`NotCopied`].
    pub const COPIES: bool = true;

    /// The copy.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn copy(self) -> T {
        self.0.clone()
    }
}

/// The fallback of [`Lent`].
pub trait NotCopied<T>: Sized {
    /// It does not.
    const COPIES: bool = false;

    /// Never called.
    fn copy(self) -> T {
        super::never()
    }
}

impl<T> NotCopied<T> for Lent<'_, T> {}

/// Adds a condition to the description of a pullback.
#[derive(Clone, Copy)]
pub struct Guarded<P, D>(P, PhantomData<D>);

impl<I: Inputs, Y: Form, P: Pullback<I, Y>, D: Description> Pullback<I, Y> for Guarded<P, D> {
    const CAN_RUN: bool = P::CAN_RUN;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn pull(self, sweep: Sweep<Y::Lanes>, seed: Adjoint<Y>, sums: &mut Sums<I>) {
        self.0.pull(sweep, seed, sums);
    }

    fn describe(report: &mut Report) {
        report.visit::<D>();
        P::describe(report);
    }
}

/// See [`Guarded`].
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn guarded<R, O, P, D: Description>(call: (R, O, P), _: D) -> (R, O, Guarded<P, D>) {
    (call.0, call.1, Guarded(call.2, PhantomData))
}
