//! Finds the form of a value from its type.

use super::{
    Active, Activity, Adjoint, Crossing, Dual, Empty, Form, Lanes, Numeric, Sweep, Tangent,
};
use std::marker::PhantomData;

/// Carries a type that the compiler infers.
pub struct Site<T: ?Sized>(PhantomData<fn(&T) -> &T>);

impl<T: ?Sized> Clone for Site<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T: ?Sized> Copy for Site<T> {}

impl<T: ?Sized> Site<T> {
    /// A site whose type is still open.
    pub const NEW: Self = Self(PhantomData);

    /// The site of the type of `value`.
    pub fn of(_value: &T) -> Self {
        Self::NEW
    }

    /// Gives the site the type of `value`.
    pub fn holds(self, _value: &T) {}

    /// Gives both sites one type.
    pub fn is(self, _other: Self) {}
}

/// Guards code that is only there to be typed. The borrow checker does not look at it, and behind
/// `false &&` no lint calls it unreachable.
pub fn never() -> ! {
    unreachable!("this code is only there for its types")
}

/// A value for such code.
pub fn absent<T>() -> T {
    never()
}

/// Reads a `T` as the form `X`.
pub trait Reader<T: ?Sized, X: Form> {
    /// See [`Numeric::values`].
    fn values(sweep: Sweep<X::Lanes>, plain: &T) -> X::Values;

    /// See [`Numeric::fill`].
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn fill(_plain: &T, _tangent: &mut X::Tangent, _sweep: Sweep<X::Lanes>) {}

    /// See [`Numeric::length`].
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn length(_plain: &T) -> usize {
        0
    }

    /// See [`Numeric::cross`].
    fn cross(_: &mut T, _: &mut X::Tangent, _: X::Slot, _: &mut Crossing<X::Lanes>) {}
}

/// Tells the [`Reader`]s apart.
pub trait Reading {
    /// Whether it is [`Known`].
    const IS_KNOWN: bool = false;
}

impl Reading for Known {
    const IS_KNOWN: bool = true;
}
impl Reading for Unknown {}
impl Reading for Real {}

/// Reads a type that is [`Numeric`].
pub struct Known;
/// Reads any other type, which holds only data.
pub struct Unknown;
/// Reads what the macro takes for an `f64`, or for the `i32` of `powi`. If it is wrong, the sweep declines.
pub struct Real;

impl<T: ?Sized + Numeric<X::Lanes, Form = X>, X: Form> Reader<T, X> for Known {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn values(_: Sweep<X::Lanes>, plain: &T) -> X::Values {
        plain.values()
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn fill(plain: &T, tangent: &mut X::Tangent, sweep: Sweep<X::Lanes>) {
        plain.fill(tangent, sweep);
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn length(plain: &T) -> usize {
        plain.length()
    }
    fn cross(
        plain: &mut T,
        tangent: &mut X::Tangent,
        adjoint: X::Slot,
        crossing: &mut Crossing<X::Lanes>,
    ) {
        plain.cross(tangent, adjoint, crossing);
    }
}

impl<T: ?Sized, X: Form> Reader<T, X> for Unknown {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn values(_: Sweep<X::Lanes>, _: &T) -> X::Values {
        X::UNREAD
    }
}

impl<T: ?Sized, L: Lanes> Reader<T, Dual<L>> for Real {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn values(sweep: Sweep<L>, plain: &T) -> f64 {
        peek(plain).unwrap_or_else(|| {
            sweep.decline();
            f64::NAN
        })
    }
}

impl<T: ?Sized, L: Lanes> Reader<T, Empty<L>> for Real {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn values(sweep: Sweep<L>, plain: &T) -> i64 {
        i64::from(peek(plain).unwrap_or_else(|| {
            sweep.decline();
            0_i32
        }))
    }
}

/// The `U` that `plain` is, or refers to.
#[inline]
pub(super) fn peek<T: ?Sized, U: Copy + 'static>(plain: &T) -> Option<U> {
    let (own, address) = (typeid::of::<T>(), std::ptr::from_ref(plain));
    // SAFETY: each branch reads the type that `plain` has, apart from its lifetimes.
    unsafe {
        if own == typeid::of::<U>() {
            Some(*address.cast::<U>())
        } else if own == typeid::of::<&U>() || own == typeid::of::<&mut U>() {
            Some(**address.cast::<&U>())
        } else if own == typeid::of::<&&U>() {
            Some(***address.cast::<&&U>())
        } else {
            None
        }
    }
}

/// Beyond any sequence of numbers, and so is a sum of a few.
pub(super) const NO_INDEX: usize = usize::MAX / 16;

/// An index as a `usize`. Any other type gives one that is out of range, on which a read declines.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn index<T>(plain: &T) -> usize {
    peek(plain).unwrap_or(NO_INDEX)
}

/// The site of a value: its form `X`, and the [`Reader`] of its plain type.
pub struct Typed<K, X>(PhantomData<fn() -> (K, X)>);

impl<K, X> Clone for Typed<K, X> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<K, X> Copy for Typed<K, X> {}

impl<K, X: Form> Typed<K, X> {
    pub(super) const NEW: Self = Self(PhantomData);

    /// A site on these lanes that is still open.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn new(_: Sweep<X::Lanes>) -> Self {
        Self(PhantomData)
    }

    /// Gives both sites one type.
    pub fn is(self, _other: Self) {}

    /// See [`Form::HAS_BUFFERS`].
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn has_buffers(self) -> bool {
        X::HAS_BUFFERS
    }

    /// The tangent of data.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn still(self) -> Tangent<X> {
        Tangent(X::still())
    }

    /// Values that nothing reads.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn unread(self) -> Values<X> {
        Values(X::UNREAD)
    }

    /// An adjoint that nothing has been added to.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn zero(self) -> Adjoint<X> {
        Adjoint::zero()
    }

    /// See [`Numeric::values`].
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn values<T: ?Sized>(self, sweep: Sweep<X::Lanes>, plain: &T) -> Values<X>
    where
        K: Reader<T, X>,
    {
        Values(K::values(sweep, plain))
    }

    /// See [`Numeric::fill`].
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn fill<T: ?Sized>(self, sweep: Sweep<X::Lanes>, plain: &T, tangent: &mut Tangent<X>)
    where
        K: Reader<T, X>,
    {
        if X::HAS_BUFFERS {
            K::fill(plain, &mut tangent.0, sweep);
        }
    }

    /// See [`Numeric::length`].
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn length<T: ?Sized>(self, plain: &T) -> usize
    where
        K: Reader<T, X>,
    {
        K::length(plain)
    }
}

impl<L: Lanes> Scalar<L> {
    /// The site of a slice of numbers.
    pub fn sequence(self) -> Typed<Unknown, super::Sequence<Dual<L>>> {
        Typed::NEW
    }
}

/// The site of the exponent of `powi`.
pub type Exponent<L> = Typed<Real, Empty<L>>;

/// The site of a number.
pub type Scalar<L> = Typed<Real, Dual<L>>;

impl<T: ?Sized + Numeric<crate::ad::NoLanes>> Site<T> {
    /// The site of a value of this type. This method comes before that of [`AnyType`].
    pub fn typed<L: Lanes>(self, sweep: Sweep<L>) -> Typed<Known, <T as Numeric<L>>::Form>
    where
        T: Numeric<L>,
    {
        Typed::new(sweep)
    }
}

impl Site<f64> {
    /// Looking this method up makes the type `f64` if nothing has settled it.
    pub fn or_number(self) {}
}

/// The fallback for a type without a form.
pub trait AnyType: Sized {
    /// It is settled as another type.
    fn or_number(self) {}

    /// The site of a value that is data.
    fn typed<L: Lanes>(self, sweep: Sweep<L>) -> Typed<Unknown, Empty<L>> {
        Typed::new(sweep)
    }

    /// Nothing in it could be found.
    fn can_leave(self) -> bool {
        false
    }

    /// The tape writes to none.
    fn holds_cells(self) -> bool {
        false
    }
}

impl<T: ?Sized> AnyType for Site<T> {}

/// The plain numbers of a value of the form `X`.
#[derive(Clone, Copy)]
pub struct Values<X: Form>(pub(super) X::Values);

/// A value as an argument, with its activity `A`.
#[derive(Clone, Copy)]
pub struct Passed<A, X: Form> {
    pub(super) values: X::Values,
    /// A callee may change it, through a `&mut`.
    pub tangent: Tangent<X>,
    activity: PhantomData<A>,
}

impl<A: Activity, X: Form> Passed<A, X> {
    /// Passes a value.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn new(values: Values<X>, tangent: Tangent<X>) -> Self {
        Self { values: values.0, tangent, activity: PhantomData }
    }

    /// An adjoint for it.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn zero(self) -> Adjoint<X> {
        Adjoint::zero()
    }

    /// The tangent of a number, and whether it depends on x.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn number(self, sweep: Sweep<X::Lanes>) -> (Tangent<Dual<X::Lanes>>, bool) {
        (super::convert(sweep, self.tangent), A::ON)
    }
}

/// The second operand of a unary operator.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn no_operand<L: Lanes>(_: Sweep<L>) -> Passed<super::Passive, Empty<L>> {
    Passed::new(Values(0), Tangent(()))
}

/// An operand as the reverse sweep keeps it: only if `Needed`, and its lanes only if it `Moves`.
#[derive(Clone, Copy)]
pub struct Kept<Needed: Activity, Moves: Activity, X: Form>(
    Needed::Only<(X::Values, Moves::Only<X::Moving>)>,
);

impl<Needed: Activity, Moves: Activity, X: Form> Kept<Needed, Moves, X> {
    /// Keeps an operand.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn new(values: Values<X>, tangent: Tangent<X>) -> Self {
        Self(Needed::store((values.0, Moves::store(X::moving(tangent.0)))))
    }

    /// The operand, with zeros for what was left out.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn get(self) -> (Values<X>, Tangent<X>) {
        match Needed::load(self.0) {
            Some((values, moving)) => match Moves::load(moving) {
                Some(moving) => (Values(values), Tangent(X::moved(moving))),
                None => (Values(values), Tangent(X::still())),
            },
            None => (Values(X::UNREAD), Tangent(X::still())),
        }
    }
}

/// Adds a term to a running sum.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn add_term<L: Lanes>(sweep: Sweep<L>, sum: &mut Tangent<Dual<L>>, term: Tangent<Dual<L>>) {
    sweep.count(1);
    sum.0 = sum.0.add(term.0);
}

/// Subtracts one.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn subtract_term<L: Lanes>(
    sweep: Sweep<L>,
    sum: &mut Tangent<Dual<L>>,
    term: Tangent<Dual<L>>,
) {
    sweep.count(1);
    sum.0 = sum.0.sub(term.0);
}

/// The argument for x.
pub type Independents<L> = Passed<Active, super::Sequence<Dual<L>>>;
