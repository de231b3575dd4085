//! The rules for operators and for methods of libraries, chosen by the forms of their operands.

mod custom;
mod number;
mod order;
mod scalar;
mod sequence;
mod table;

#[cfg(feature = "nalgebra")]
mod nalgebra;

pub use custom::*;
pub(super) use sequence::{make_room, move_back};

use super::{Activity, Adjoint, Form, Inputs, Operands, Saved, Site, Sums, Sweep, Tangent};
use super::{Check, HasRule, Reading, Typed, Values, key};
use std::marker::PhantomData;

/// An operand of a rule.
#[derive(Clone, Copy)]
pub struct Operand<X: Form> {
    pub(super) values: X::Values,
    pub(super) tangent: X::Tangent,
    /// False for data. The compiler folds this away.
    pub(super) varies: bool,
    /// Tells the operation from others.
    pub(super) site: u64,
    /// See [`Sweep::is_guarded`].
    pub(super) is_guarded: bool,
}

/// How an operation on the operands `In`, with a result of the form `Y`, is differentiated.
pub trait Rule<In: Operands, Y: Form> {
    /// False for [`NoRule`].
    const EXISTS: bool = true;
    /// Whether the operation changes its first operand.
    const CHANGES: bool = false;
    /// The price of the plain operation, as in a `Cost`. By default it is 1 for each number of the
    /// result or of the first operand.
    const OPERATIONS: usize = {
        let (result, first) = (Y::NUMBERS, In::FIRST_NUMBERS);
        if result > first { result } else { first }
    };
    /// What the reverse needs besides the operands.
    type Kept: Copy + 'static;

    /// Sets the tangent of `result`, whose values the plain code has computed.
    fn forward(sweep: Sweep<Y::Lanes>, operands: &mut In, result: &mut Operand<Y>) -> Self::Kept;

    /// Adds to `sums`, as a [`Reverse`](super::Reverse) does. The macro's `reverse::reads` says which
    /// operands are real: none for sums and constructors, and for a product only those that it needs.
    fn reverse(
        sweep: Sweep<Y::Lanes>,
        kept: Self::Kept,
        operands: &In,
        seed: &Adjoint<Y>,
        sums: &mut In::Sums,
    );
}

/// An operator or a method, by the [`key`] of its name.
pub struct Named<const NAME: u64>;
/// A function of a type that returns that type.
pub struct Constructor<const NAME: u64>;
/// An operation that has no rule. Its operands must be data.
pub struct NoRule;

impl<In: Operands, Y: Form> Rule<In, Y> for NoRule {
    const EXISTS: bool = false;
    type Kept = ();

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn forward(_: Sweep<Y::Lanes>, _: &mut In, _: &mut Operand<Y>) {}
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn reverse(_: Sweep<Y::Lanes>, (): (), _: &In, _: &Adjoint<Y>, _: &mut In::Sums) {}
}

/// `a += b` and its like follow from `a + b`.
macro_rules! assignments {
    ($($name:literal $operator:literal),*) => {$(
        impl<A: Form, B: Form, Y> Rule<(Operand<A>, Operand<B>), Y> for Named<{ key($name) }>
        where
            Named<{ key($operator) }>: Rule<(Operand<A>, Operand<B>), A>,
            Y: Form<Lanes = A::Lanes>,
        {
            const CHANGES: bool = true;
            const OPERATIONS: usize = <Named<{ key($operator) }> as Rule<(Operand<A>, Operand<B>), A>>::OPERATIONS;
            type Kept = <Named<{ key($operator) }> as Rule<(Operand<A>, Operand<B>), A>>::Kept;

            #[cfg_attr(not(debug_assertions), inline(always))]
            fn forward(
                sweep: Sweep<A::Lanes>,
                operands: &mut (Operand<A>, Operand<B>),
                _: &mut Operand<Y>,
            ) -> Self::Kept {
                let mut result = Operand { values: A::UNREAD, tangent: A::still(), varies: true, ..operands.0 };
                let kept = Named::<{ key($operator) }>::forward(sweep, operands, &mut result);
                operands.0.tangent = result.tangent;
                kept
            }
            #[cfg_attr(not(debug_assertions), inline(always))]
            fn reverse(
                sweep: Sweep<A::Lanes>,
                kept: Self::Kept,
                operands: &(Operand<A>, Operand<B>),
                _: &Adjoint<Y>,
                sums: &mut (Adjoint<A>, Adjoint<B>),
            ) {
                let seed = sums.0.take();
                Named::<{ key($operator) }>::reverse(sweep, kept, operands, &seed, sums);
            }
        }
    )*};
}

assignments!(
    "add_assign" "add", "sub_assign" "sub", "mul_assign" "mul", "div_assign" "div", "rem_assign" "rem"
);

/// The site of an operation with the rule `R`.
pub struct Applied<R, I, Y>(PhantomData<fn() -> (R, I, Y)>);

impl<R, I, Y> Clone for Applied<R, I, Y> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<R, I, Y> Copy for Applied<R, I, Y> {}

impl<R, I, Y> Applied<R, I, Y> {
    /// A site that is still open.
    pub const NEW: Self = Self(PhantomData);

    /// Gives both sites one type.
    pub fn is(self, _other: Self) {}

    /// Asks for the rule `Asked`, which `rule` then looks up.
    pub fn lookup<Asked>(self, _: Site<Asked>) -> Applied<Asked, I, Y> {
        Applied::NEW
    }
}

impl<R: Rule<I::Operands, Y>, I: Inputs, Y: Form> Applied<R, I, Y> {
    /// The rule that was asked for. This method comes before that of [`AnyRule`].
    pub fn rule(self) -> Self {
        self
    }

    /// Room for what it keeps.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn unsaved<A: Activity>(self) -> Saved<A::Only<R::Kept>> {
        Saved::NOTHING
    }

    /// Applies the rule, if the result has the activity `A`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn forward<A: Activity>(
        self,
        sweep: Sweep<Y::Lanes>,
        site: u64,
        values: Values<Y>,
        (tangent, inputs, saved): (&mut Tangent<Y>, &mut I, &mut Saved<A::Only<R::Kept>>),
    ) {
        if A::ON {
            sweep.count(R::OPERATIONS);
            let is_guarded = sweep.is_guarded();
            let mut operands = inputs.operands(site, is_guarded);
            let mut result =
                Operand { values: values.0, tangent: Y::still(), varies: true, site, is_guarded };
            *saved = Saved::new(A::store(R::forward(sweep, &mut operands, &mut result)));
            tangent.0 = result.tangent;
            if const { R::CHANGES } {
                inputs.update(&operands);
            }
        }
    }

    /// Reverses it.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn reverse<A: Activity>(
        self,
        sweep: Sweep<Y::Lanes>,
        (inputs, saved): (I, Saved<A::Only<R::Kept>>),
        seed: &Adjoint<Y>,
        sums: &mut Sums<I>,
    ) {
        if let Some(kept) = A::load(sweep.restore(saved)) {
            R::reverse(sweep, kept, &inputs.operands(0, sweep.is_guarded()), seed, sums);
        }
    }

    /// Whether the operation is followed. One that changes its receiver needs it to be `is_lent`.
    pub fn is_followed<const IS_FIXED: bool, K: Reading>(
        self,
        _: Typed<K, Y>,
        is_lent: bool,
    ) -> bool {
        let varies = I::FIRST_VARIES || I::REST_VARIES;
        <HasRule<R, I, Y, K, IS_FIXED>>::HOLDS && (is_lent || !R::CHANGES || !varies)
    }
}

/// The fallback for an operation without a rule.
pub trait AnyRule<I, Y>: Sized {
    /// No rule.
    fn rule(self) -> Applied<NoRule, I, Y> {
        Applied::NEW
    }
}

impl<R, I, Y> AnyRule<I, Y> for Applied<R, I, Y> {}

/// Asks whether `Owner::name(..)` returns an `Owner`. That also settles its generic parameters,
/// which nothing else does for a stand-in.
pub struct Returns<const NAME: u64, Owner: ?Sized, Result: ?Sized, First: ?Sized>(
    pub Site<Owner>,
    pub Site<Result>,
    pub Site<First>,
);

macro_rules! owners {
    ($($(#[$doc:meta])* $name:ident [$($generics:tt)*] $own:ty => $rule:ty;)*) => {$(
        $(#[$doc])*
        pub trait $name<const NAME: u64>: Sized {
            /// The rule to ask for.
            fn asked(self) -> Site<$rule> {
                Site::NEW
            }
        }

        impl<const NAME: u64, $($generics)*> $name<NAME> for $own {}
    )*};
}

owners! {
    /// It does.
    ReturnsOwner [O, A: ?Sized] &&&&Returns<NAME, O, O, A> => Constructor<NAME>;
    /// It may fail to.
    ReturnsOption [O, A: ?Sized] &&&Returns<NAME, O, Option<O>, A> => NoRule;
    /// It takes a reference to one.
    LendsOwner [O: ?Sized, R: ?Sized] &&Returns<NAME, O, R, &O> => NoRule;
    /// It takes one.
    TakesOwner [O: ?Sized, R: ?Sized] &Returns<NAME, O, R, O> => NoRule;
    /// It does none of these.
    IgnoresOwner [O: ?Sized, R: ?Sized, A: ?Sized] Returns<NAME, O, R, A> => NoRule;
}

impl<const NAME: u64, O, E, A: ?Sized> ReturnsOption<NAME>
    for &&&Returns<NAME, O, Result<O, E>, A>
{
}
impl<const NAME: u64, O, U, A: ?Sized> ReturnsOption<NAME> for &&&Returns<NAME, O, (O, U), A> {}
impl<const NAME: u64, O, U, A: ?Sized> ReturnsOption<NAME>
    for &&&Returns<NAME, O, Option<(O, U)>, A>
{
}

/// Defines rules. The forward code may set `$result`'s tangent, and gives what is kept.
macro_rules! rules {
    ($([$($generics:tt)*] $op:ty, ($($operand:tt $sum:tt: $form:ty),*) -> $result:tt $seed:tt: $out:ty
       $(, $changes:ident)? { $sweep:tt $(costs $price:block)? $(keeps $kept:tt: $kept_type:ty)? => $forward:expr; $reverse:expr })*) => {$(
        #[allow(unused_parens)]
        impl<$($generics)*> Rule<($(Operand<$form>,)*), $out> for $op {
            $(const $changes: bool = true;)?
            $(const OPERATIONS: usize = $price;)?
            type Kept = ($($kept_type)?);

            #[cfg_attr(not(debug_assertions), inline(always))]
            #[allow(unused_variables)]
            fn forward(
                $sweep: Sweep<<$out as Form>::Lanes>,
                ($($operand,)*): &mut ($(Operand<$form>,)*),
                $result: &mut Operand<$out>,
            ) -> Self::Kept {
                $forward
            }
            #[cfg_attr(not(debug_assertions), inline(always))]
            #[allow(unused_variables)]
            fn reverse(
                $sweep: Sweep<<$out as Form>::Lanes>,
                ($($kept)?): Self::Kept,
                ($($operand,)*): &($(Operand<$form>,)*),
                $seed: &Adjoint<$out>,
                ($($sum,)*): &mut ($(Adjoint<$form>,)*),
            ) {
                $reverse
            }
        }
    )*};
}
use rules;

/// The rule for the operator or the method of this name.
macro_rules! named {
    ($name:expr) => { $crate::ad::direct::Named<{ $crate::ad::direct::key($name) }> };
}
use named;
