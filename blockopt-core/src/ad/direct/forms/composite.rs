//! The forms of tuples, arrays, options and marked types, which follow from those of their parts.

use super::{Contents, Elements, Empty, Form, Numeric, Slot, TangentOf, Visitor, not_arithmetic};
use crate::ad::direct::{Crossing, Dual, Field, Lanes, Sweep, key};
use std::marker::PhantomData;

/// A tuple or a struct is a list of such pairs that ends in [`Empty`].
impl<A: Form, B: Form<Lanes = A::Lanes>> Form for (A, B) {
    type Lanes = A::Lanes;
    type Tangent = (A::Tangent, B::Tangent);
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn zero() -> Self {
        (A::zero(), B::zero())
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn still() -> Self::Tangent {
        (A::still(), B::still())
    }
    const IS_EMPTY: bool = A::IS_EMPTY && B::IS_EMPTY;
    const HAS_BUFFERS: bool = A::HAS_BUFFERS || B::HAS_BUFFERS;
    not_arithmetic!();

    fn contents(depth: usize) -> Contents {
        A::contents(depth).and(B::contents(depth))
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn accumulate(&mut self, other: &Self) {
        self.0.accumulate(&other.0);
        self.1.accumulate(&other.1);
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn accumulate_product(&mut self, other: &Self, factor: Dual<A::Lanes>) {
        self.0.accumulate_product(&other.0, factor);
        self.1.accumulate_product(&other.1, factor);
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn buffers(first: &Self::Tangent, second: &mut Self::Tangent, to: &mut impl Visitor<A::Lanes>) {
        A::buffers(&first.0, &mut second.0, to);
        B::buffers(&first.1, &mut second.1, to);
    }
}

macro_rules! list {
    ($last:ty;) => { $last };
    ($last:ty; $first:ty $(, $rest:ty)*) => { ($first, list!($last; $($rest),*)) };
}

macro_rules! tuples {
    ($([$($before:ident $index:tt ($($path:tt)*)),*])*) => {$(
        impl<L: Lanes, $($before: Numeric<L>),*> Numeric<L> for ($($before,)*) {
            type Form = list!(Empty<L>; $($before::Form),*);

            #[cfg_attr(not(debug_assertions), inline(always))]
            fn fill(&self, tangent: &mut <Self::Form as Form>::Tangent, sweep: Sweep<L>) {
                $(self.$index.fill(&mut (*tangent)$(.$path)*.0, sweep);)*
            }
            fn cross(&mut self, tangent: &mut TangentOf<Self, L>, adjoint: *mut Self::Form, crossing: &mut Crossing<L>) {
                let adjoint = crossing.parts::<Self::Form>(adjoint);
                $(self.$index.cross(&mut (*tangent)$(.$path)*.0, Slot::of(&mut (*adjoint)$(.$path)*.0), crossing);)*
            }
        }
    )*};
}

tuples! {
    [A 0 ()]
    [A 0 (), B 1 (1)]
    [A 0 (), B 1 (1), C 2 (1 1)]
    [A 0 (), B 1 (1), C 2 (1 1), D 3 (1 1 1)]
    [A 0 (), B 1 (1), C 2 (1 1), D 3 (1 1 1), E 4 (1 1 1 1)]
    [A 0 (), B 1 (1), C 2 (1 1), D 3 (1 1 1), E 4 (1 1 1 1), F 5 (1 1 1 1 1)]
    [A 0 (), B 1 (1), C 2 (1 1), D 3 (1 1 1), E 4 (1 1 1 1), F 5 (1 1 1 1 1), G 6 (1 1 1 1 1 1)]
    [A 0 (), B 1 (1), C 2 (1 1), D 3 (1 1 1), E 4 (1 1 1 1), F 5 (1 1 1 1 1), G 6 (1 1 1 1 1 1),
        H 7 (1 1 1 1 1 1 1)]
}

impl<A: Form, B: Form<Lanes = A::Lanes>> Field<0, { key("0") }, A> for (A, B) {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn tangent(whole: &mut Self::Tangent) -> &mut A::Tangent {
        &mut whole.0
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn adjoint(&mut self) -> &mut A {
        &mut self.0
    }
}

macro_rules! later_parts {
    ($($name:literal $before:literal),*) => {$(
        impl<A, B, X: Form> Field<0, { key($name) }, X> for (A, B)
        where
            A: Form,
            B: Field<0, { key($before) }, X, Lanes = A::Lanes>,
        {
            #[cfg_attr(not(debug_assertions), inline(always))]
            fn tangent(whole: &mut Self::Tangent) -> &mut X::Tangent {
                B::tangent(&mut whole.1)
            }
            #[cfg_attr(not(debug_assertions), inline(always))]
            fn adjoint(&mut self) -> &mut X {
                self.1.adjoint()
            }
        }
    )*};
}

later_parts!("1" "0", "2" "1", "3" "2", "4" "3", "5" "4", "6" "5", "7" "6");

impl<E: Form, const N: usize> Form for [E; N] {
    type Lanes = E::Lanes;
    type Tangent = [E::Tangent; N];
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn zero() -> Self {
        [E::zero(); N]
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn still() -> Self::Tangent {
        [E::still(); N]
    }
    const IS_EMPTY: bool = E::IS_EMPTY;
    const HAS_BUFFERS: bool = E::HAS_BUFFERS;
    not_arithmetic!();

    fn contents(depth: usize) -> Contents {
        E::contents(depth)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn accumulate(&mut self, other: &Self) {
        for at in 0..N {
            self[at].accumulate(&other[at]);
        }
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn accumulate_product(&mut self, other: &Self, factor: Dual<E::Lanes>) {
        for at in 0..N {
            self[at].accumulate_product(&other[at], factor);
        }
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn buffers(first: &Self::Tangent, second: &mut Self::Tangent, to: &mut impl Visitor<E::Lanes>) {
        for at in 0..if E::HAS_BUFFERS { N } else { 0 } {
            E::buffers(&first[at], &mut second[at], to);
        }
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn elements<To: Form<Lanes = E::Lanes>>() -> Option<Elements<Self, To>> {
        super::same(Elements::<Self, _>::of_array())
    }
}

impl<L: Lanes, T: Numeric<L>, const N: usize> Numeric<L> for [T; N] {
    type Form = [T::Form; N];

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn fill(&self, tangent: &mut <Self::Form as Form>::Tangent, sweep: Sweep<L>) {
        for at in 0..if T::Form::HAS_BUFFERS { N } else { 0 } {
            self[at].fill(&mut tangent[at], sweep);
        }
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn length(&self) -> usize {
        N
    }
    fn cross(
        &mut self,
        tangent: &mut TangentOf<Self, L>,
        adjoint: *mut Self::Form,
        crossing: &mut Crossing<L>,
    ) {
        let adjoint = crossing.parts::<Self::Form>(adjoint);
        (0..N)
            .for_each(|at| self[at].cross(&mut tangent[at], Slot::of(&mut adjoint[at]), crossing));
    }
}

/// The form of an `Option` or a `Result`: that of the success.
#[derive(Clone, Copy)]
pub struct Maybe<X>(pub(in crate::ad::direct) X);

/// Implements [`Form`] for a wrapper of `$parts`, whose tangent is a `$tangent`.
#[doc(hidden)]
#[macro_export]
macro_rules! __wrapped_form {
    ([$($generics:tt)*] $form:ty, $lanes:ty, $parts:ty, $tangent:ty, $wrap:path, $is_empty:expr, $contents:expr) => {
        impl<$($generics)*> $crate::ad::direct::Form for $form {
            type Lanes = $lanes;
            type Tangent = $tangent;
            type Values = ();
            type Moving = ();
            type Slot = *mut Self;
            #[cfg_attr(not(debug_assertions), inline(always))]
fn zero() -> Self { Self(<$parts as $crate::ad::direct::Form>::zero()) }
            #[cfg_attr(not(debug_assertions), inline(always))]
fn still() -> $tangent { $wrap(<$parts as $crate::ad::direct::Form>::still()) }
            const UNREAD: () = ();
            const IS_EMPTY: bool = $is_empty;
            const HAS_BUFFERS: bool = <$parts as $crate::ad::direct::Form>::HAS_BUFFERS;

            fn contents(depth: usize) -> $crate::ad::direct::Contents {
                let inner = depth.checked_sub(1).map(<$parts as $crate::ad::direct::Form>::contents);
                inner.unwrap_or_default().and($contents)
            }

            #[cfg_attr(not(debug_assertions), inline(always))]
            fn moving(_: $tangent) {}
            #[cfg_attr(not(debug_assertions), inline(always))]
            fn moved((): ()) -> $tangent {
                <Self as $crate::ad::direct::Form>::still()
            }
            #[cfg_attr(not(debug_assertions), inline(always))]
            fn accumulate(&mut self, other: &Self) {
                $crate::ad::direct::Form::accumulate(&mut self.0, &other.0);
            }
            #[cfg_attr(not(debug_assertions), inline(always))]
            fn accumulate_product(&mut self, other: &Self, factor: $crate::ad::Dual<$lanes>) {
                $crate::ad::direct::Form::accumulate_product(&mut self.0, &other.0, factor);
            }
            #[cfg_attr(not(debug_assertions), inline(always))]
            fn buffers(
                first: &$tangent,
                second: &mut $tangent,
                visitor: &mut impl $crate::ad::direct::Visitor<$lanes>,
            ) {
                <$parts as $crate::ad::direct::Form>::buffers(&first.0, &mut second.0, visitor);
            }
        }
    };
}
pub use __wrapped_form as wrapped_form;

wrapped_form!([X: Form] Maybe<X>, X::Lanes, X, Maybe<X::Tangent>, Maybe, X::IS_EMPTY, Contents::default());

macro_rules! successes {
    ($([$($generics:tt)*] $whole:ty, $variant:ident;)*) => {$(
        impl<L: Lanes, T: Numeric<L>, $($generics)*> Numeric<L> for $whole {
            type Form = Maybe<T::Form>;

            #[cfg_attr(not(debug_assertions), inline(always))]
            fn fill(&self, tangent: &mut <Self::Form as Form>::Tangent, sweep: Sweep<L>) {
                if let $variant(success) = self {
                    success.fill(&mut tangent.0, sweep);
                }
            }
            fn cross(&mut self, tangent: &mut TangentOf<Self, L>, adjoint: *mut Self::Form, crossing: &mut Crossing<L>) {
                if let $variant(success) = self {
                    let adjoint = crossing.parts::<Self::Form>(adjoint);
                    success.cross(&mut tangent.0, Slot::of(&mut adjoint.0), crossing);
                }
            }
        }

        impl<X: Form> Field<{ key(stringify!($variant)) }, { key("0") }, X> for Maybe<X> {
            #[cfg_attr(not(debug_assertions), inline(always))]
            fn tangent(whole: &mut Self::Tangent) -> &mut X::Tangent {
                &mut whole.0
            }
            #[cfg_attr(not(debug_assertions), inline(always))]
            fn adjoint(&mut self) -> &mut X {
                &mut self.0
            }
        }
    )*};
}

successes! {
    [] Option<T>, Some;
    [E] Result<T, E>, Ok;
}

/// A failure holds nothing that depends on x: the sweep that would put it there declines.
impl<X: Form> Field<{ key("Err") }, { key("0") }, Empty<X::Lanes>> for Maybe<X> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn tangent(_: &mut Self::Tangent) -> &mut () {
        Box::leak(Box::new(()))
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn adjoint(&mut self) -> &mut Empty<X::Lanes> {
        Box::leak(Box::new(Empty::zero()))
    }
}

/// `IsNumeric::<T>::HOLDS` tells whether a field's type has a form. The inherent constant comes first.
pub struct IsNumeric<T: ?Sized>(PhantomData<T>);

impl<T: ?Sized + Numeric<crate::ad::NoLanes>> IsNumeric<T> {
    /// It has.
    pub const HOLDS: bool = true;
}

/// The fallback of [`IsNumeric`].
pub trait NotNumeric {
    /// It has not.
    const HOLDS: bool = false;
}

impl<T: ?Sized> NotNumeric for IsNumeric<T> {}

/// The form of a field of a marked type, given [`IsNumeric`].
pub trait FieldForm<L: Lanes, const IS_NUMERIC: bool> {
    /// That form.
    type Form: Form<Lanes = L>;

    /// See [`Numeric::fill`].
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn fill_field(&self, _tangent: &mut <Self::Form as Form>::Tangent, _sweep: Sweep<L>) {}

    /// See [`Numeric::cross`].
    fn cross_field(
        &mut self,
        _: &mut <Self::Form as Form>::Tangent,
        _: &mut Self::Form,
        _: &mut Crossing<L>,
    ) {
    }
}

impl<L: Lanes, T: ?Sized> FieldForm<L, false> for T {
    type Form = Empty<L>;
}

impl<L: Lanes, T: ?Sized + Numeric<L>> FieldForm<L, true> for T {
    type Form = T::Form;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn fill_field(&self, tangent: &mut <T::Form as Form>::Tangent, sweep: Sweep<L>) {
        self.fill(tangent, sweep);
    }
    fn cross_field(
        &mut self,
        tangent: &mut TangentOf<T, L>,
        adjoint: &mut T::Form,
        crossing: &mut Crossing<L>,
    ) {
        self.cross(tangent, Slot::of(adjoint), crossing);
    }
}
