//! Closures that are passed to marked functions.
//!
//! Such a closure keeps the signature that its callee asks for. Its tangents and its reverse sweep
//! travel beside the call, through a mailbox in the caller's frame.

use super::{Adjoint, Dual, Empty, Form, Lanes, Saved, Sweep, Tangent, Typed};
use super::{convert, convert_back, converts, not_arithmetic};
use std::marker::PhantomData;

/// What passes between a closure and the function that calls it.
pub struct Mailbox<In: Arguments, Y: Form, P: Copy> {
    sweep: Sweep<Y::Lanes>,
    arguments: Tangent<In>,
    result: Tangent<Y>,
    reverse: Saved<P>,
}

/// The form of a closure, whose adjoint is that of the values which it captures.
#[derive(Clone, Copy)]
pub struct Closure<Captured, In, Y, P>(Captured, PhantomData<(In, Y, P)>);

impl<Captured, In, Y, P> Form for Closure<Captured, In, Y, P>
where
    Captured: Form,
    In: Arguments<Lanes = Captured::Lanes>,
    Y: Form<Lanes = Captured::Lanes>,
    P: Copy + 'static,
{
    type Lanes = Captured::Lanes;
    type Tangent = *mut Mailbox<In, Y, P>;
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn zero() -> Self {
        Self(Captured::zero(), PhantomData)
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn still() -> Self::Tangent {
        std::ptr::null_mut()
    }
    const IS_EMPTY: bool = false;
    const HAS_BUFFERS: bool = false;
    not_arithmetic!();

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn accumulate(&mut self, other: &Self) {
        self.0.accumulate(&other.0);
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn accumulate_product(&mut self, other: &Self, factor: Dual<Self::Lanes>) {
        self.0.accumulate_product(&other.0, factor);
    }
}

/// A list of forms, which is converted one by one.
pub trait Arguments: Form {
    /// The first form.
    type First: Form<Lanes = Self::Lanes>;
    /// The others.
    type Rest: Arguments<Lanes = Self::Lanes>;
    /// Whether the list has ended.
    const IS_END: bool;

    /// Takes a tangent apart.
    fn split(tangent: Tangent<Self>) -> (Tangent<Self::First>, Tangent<Self::Rest>);
    /// Takes an adjoint apart.
    fn parts(adjoint: Adjoint<Self>) -> (Adjoint<Self::First>, Adjoint<Self::Rest>);
    /// Converts from another list.
    fn from<Other>(sweep: Sweep<Self::Lanes>, other: Tangent<Other>) -> Tangent<Self>
    where
        Other: Arguments<Lanes = Self::Lanes>;
    /// Reverses [`from`](Self::from).
    fn back<Other>(sweep: Sweep<Self::Lanes>, seed: Adjoint<Other>) -> Adjoint<Self>
    where
        Other: Arguments<Lanes = Self::Lanes>;
    /// Whether the conversion from another list keeps every number.
    fn takes<Other: Arguments<Lanes = Self::Lanes>>() -> bool;
}

impl<L: Lanes> Arguments for Empty<L> {
    type First = Self;
    type Rest = Self;
    const IS_END: bool = true;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn split(tangent: Tangent<Self>) -> (Tangent<Self>, Tangent<Self>) {
        (tangent, tangent)
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn parts(adjoint: Adjoint<Self>) -> (Adjoint<Self>, Adjoint<Self>) {
        (adjoint, adjoint)
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn from<Other: Arguments<Lanes = L>>(_: Sweep<L>, _: Tangent<Other>) -> Tangent<Self> {
        Tangent(())
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn back<Other: Arguments<Lanes = L>>(_: Sweep<L>, _: Adjoint<Other>) -> Adjoint<Self> {
        Adjoint::zero()
    }
    fn takes<Other: Arguments<Lanes = L>>() -> bool {
        Other::IS_END
    }
}

impl<A: Form, B: Arguments<Lanes = A::Lanes>> Arguments for (A, B) {
    type First = A;
    type Rest = B;
    const IS_END: bool = false;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn split(Tangent((first, rest)): Tangent<Self>) -> (Tangent<A>, Tangent<B>) {
        (Tangent(first), Tangent(rest))
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn parts(Adjoint { sum, is_constant }: Adjoint<Self>) -> (Adjoint<A>, Adjoint<B>) {
        (Adjoint { sum: sum.0, is_constant }, Adjoint { sum: sum.1, is_constant })
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn from<Other>(sweep: Sweep<A::Lanes>, other: Tangent<Other>) -> Tangent<Self>
    where
        Other: Arguments<Lanes = A::Lanes>,
    {
        let (first, rest) = Other::split(other);
        cons(convert(sweep, first), B::from(sweep, rest))
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn back<Other>(sweep: Sweep<A::Lanes>, seed: Adjoint<Other>) -> Adjoint<Self>
    where
        Other: Arguments<Lanes = A::Lanes>,
    {
        let (first, rest) = Other::parts(seed);
        let rest = B::back(sweep, rest);
        cons_sums(convert_back(sweep, first), rest)
    }
    fn takes<Other: Arguments<Lanes = A::Lanes>>() -> bool {
        converts::<Other::First, A>() && B::takes::<Other::Rest>()
    }
}

/// Puts a tangent ahead of a list.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn cons<A: Form, B: Form<Lanes = A::Lanes>>(a: Tangent<A>, b: Tangent<B>) -> Tangent<(A, B)> {
    Tangent((a.0, b.0))
}

/// Puts an adjoint ahead of a list.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn cons_sums<A: Form, B: Form>(a: Adjoint<A>, b: Adjoint<B>) -> Adjoint<(A, B)> {
    Adjoint { sum: (a.sum, b.sum), is_constant: a.is_constant && b.is_constant }
}

/// Takes the first tangent off a list.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn uncons<A: Form, B>(list: Tangent<(A, B)>) -> (Tangent<A>, Tangent<B>)
where
    B: Form<Lanes = A::Lanes>,
{
    (Tangent(list.0.0), Tangent(list.0.1))
}

/// Takes the first adjoint off a list.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn uncons_sums<A: Form, B: Form>(list: Adjoint<(A, B)>) -> (Adjoint<A>, Adjoint<B>) {
    let Adjoint { sum, is_constant } = list;
    (Adjoint { sum: sum.0, is_constant }, Adjoint { sum: sum.1, is_constant })
}

/// The site of the end of a list.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn nil<L: Lanes>(sweep: Sweep<L>) -> Typed<(), Empty<L>> {
    Typed::new(sweep)
}

impl<In: Arguments, Y: Form, P: Copy> Mailbox<In, Y, P> {
    /// An empty mailbox.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn new(sweep: Sweep<Y::Lanes>) -> Self {
        let (arguments, result) = (Tangent(In::still()), Tangent(Y::still()));
        Self { sweep, arguments, result, reverse: Saved::NOTHING }
    }
}

// SAFETY, for every use of a mailbox: it outlives the call that the closure is passed to, and a
// callee calls the closure only between `enter` and `leave`, or is not run.
impl<Captured, In, Y, P> Tangent<Closure<Captured, In, Y, P>>
where
    Captured: Form,
    In: Arguments<Lanes = Captured::Lanes>,
    Y: Form<Lanes = Captured::Lanes>,
    P: Copy + 'static,
{
    /// The tangent of a closure that uses `mailbox`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn of(_: Sweep<Captured::Lanes>, mailbox: &mut Mailbox<In, Y, P>) -> Self {
        Self(mailbox)
    }

    /// In the closure: the sweep, and the tangents of the arguments.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn open(self, _: Sweep<Captured::Lanes>) -> (Sweep<Captured::Lanes>, Tangent<In>) {
        unsafe { ((*self.0).sweep, (*self.0).arguments) }
    }

    /// In the closure: leaves the tangent of the result, and the reverse sweep.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn close(self, _: Sweep<Captured::Lanes>, result: Tangent<Y>, reverse: P)
    where
        P: Fn(Sweep<Captured::Lanes>, Adjoint<Y>) -> (Adjoint<In>, Adjoint<Captured>),
    {
        unsafe { ((*self.0).result, (*self.0).reverse) = (result, Saved::new(reverse)) };
    }

    /// The adjoints of the captured values, given that of the closure.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn captured(seed: Adjoint<Closure<Captured, In, Y, P>>) -> Adjoint<Captured> {
        Adjoint { sum: seed.sum.0, is_constant: false }
    }
}

/// The form of an argument that a marked function calls.
pub trait Callable: Form {
    /// What the reverse of a call needs.
    type Reverse: Copy + 'static;

    /// Precedes a call.
    fn enter<In>(closure: Tangent<Self>, sweep: Sweep<Self::Lanes>, arguments: Tangent<In>)
    where
        In: Arguments<Lanes = Self::Lanes>;
    /// Follows it.
    fn leave<Y>(
        closure: Tangent<Self>,
        sweep: Sweep<Self::Lanes>,
    ) -> (Tangent<Y>, Saved<Self::Reverse>)
    where
        Y: Form<Lanes = Self::Lanes>;
    /// Reverses it, and returns the adjoints of the arguments.
    fn pull<In, Y>(
        sum: &mut Adjoint<Self>,
        sweep: Sweep<Self::Lanes>,
        saved: Saved<Self::Reverse>,
        seed: Adjoint<Y>,
    ) -> Adjoint<In>
    where
        In: Arguments<Lanes = Self::Lanes>,
        Y: Form<Lanes = Self::Lanes>;
    /// Whether a call is followed, given whether all its arguments are data.
    fn follows<In, Y>(forms: (Tangent<In>, Tangent<Y>), is_data: bool) -> bool
    where
        In: Arguments<Lanes = Self::Lanes>,
        Y: Form<Lanes = Self::Lanes>;
}

impl<Captured, Own, Out, P> Callable for Closure<Captured, Own, Out, P>
where
    Captured: Form,
    Own: Arguments<Lanes = Captured::Lanes>,
    Out: Form<Lanes = Captured::Lanes>,
    P: Fn(Sweep<Captured::Lanes>, Adjoint<Out>) -> (Adjoint<Own>, Adjoint<Captured>),
    P: Copy + 'static,
{
    type Reverse = P;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn enter<In>(closure: Tangent<Self>, sweep: Sweep<Self::Lanes>, arguments: Tangent<In>)
    where
        In: Arguments<Lanes = Self::Lanes>,
    {
        let arguments = Own::from(sweep, arguments);
        unsafe { ((*closure.0).sweep, (*closure.0).arguments) = (sweep, arguments) };
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn leave<Y>(closure: Tangent<Self>, sweep: Sweep<Self::Lanes>) -> (Tangent<Y>, Saved<P>)
    where
        Y: Form<Lanes = Self::Lanes>,
    {
        unsafe { (convert(sweep, (*closure.0).result), (*closure.0).reverse) }
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn pull<In, Y>(
        sum: &mut Adjoint<Self>,
        sweep: Sweep<Self::Lanes>,
        saved: Saved<P>,
        seed: Adjoint<Y>,
    ) -> Adjoint<In>
    where
        In: Arguments<Lanes = Self::Lanes>,
        Y: Form<Lanes = Self::Lanes>,
    {
        let (arguments, captured) = sweep.restore(saved)(sweep, convert_back(sweep, seed));
        sum.sum.0.accumulate(&captured.sum);
        In::back(sweep, arguments)
    }
    fn follows<In, Y>(_: (Tangent<In>, Tangent<Y>), _: bool) -> bool
    where
        In: Arguments<Lanes = Self::Lanes>,
        Y: Form<Lanes = Self::Lanes>,
    {
        Own::takes::<In>() && converts::<Out, Y>()
    }
}

impl<K, X: Callable> Typed<K, X> {
    /// See [`Callable::follows`].
    pub fn follows<In, Y>(self, forms: (Tangent<In>, Tangent<Y>), is_data: bool) -> bool
    where
        In: Arguments<Lanes = X::Lanes>,
        Y: Form<Lanes = X::Lanes>,
    {
        X::follows(forms, is_data)
    }
}

/// A function that is data can be called on data.
impl<L: Lanes> Callable for Empty<L> {
    type Reverse = ();

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn enter<In: Arguments<Lanes = L>>(_: Tangent<Self>, _: Sweep<L>, _: Tangent<In>) {}
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn leave<Y: Form<Lanes = L>>(_: Tangent<Self>, _: Sweep<L>) -> (Tangent<Y>, Saved<()>) {
        (Tangent(Y::still()), Saved::new(()))
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn pull<In: Arguments<Lanes = L>, Y: Form<Lanes = L>>(
        _: &mut Adjoint<Self>,
        _: Sweep<L>,
        _: Saved<()>,
        _: Adjoint<Y>,
    ) -> Adjoint<In> {
        Adjoint::zero()
    }
    fn follows<In: Arguments<Lanes = L>, Y: Form<Lanes = L>>(
        _: (Tangent<In>, Tangent<Y>),
        is_data: bool,
    ) -> bool {
        is_data
    }
}
