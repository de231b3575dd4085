//! Reads data whose type the macro cannot see.
//!
//! Method lookup tries the inherent methods of [`Probe`], then [`SliceProbe`], then [`AnyProbe`],
//! which declines. So generated code compiles whatever the type turns out to be.

use super::{Shape, Sweep, View};
use crate::ad::{Dual, Lanes, RuleOutput};

/// Data that is one or more `f64`.
pub trait Numbers {
    /// How many.
    fn count(&self) -> usize;
    /// One of them.
    fn at(&self, index: usize) -> f64;
    /// All of them, if they lie in a row.
    fn in_a_row(&self) -> Option<&[f64]> {
        None
    }
    /// All of them, if they lie in a row that outlives `self`.
    fn borrowed(&self) -> Option<&[f64]> {
        None
    }

    /// A copy with lanes of zero.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn lift<S: Shape>(&self, sweep: &mut Sweep) -> Option<S> {
        let mut shape = S::blank(sweep, self.count())?;
        for i in 0..self.count() {
            shape.set(i, Dual::constant(self.at(i)));
        }
        Some(shape)
    }
}

impl<T: Numbers + ?Sized> Numbers for &T {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn count(&self) -> usize {
        T::count(self)
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn at(&self, index: usize) -> f64 {
        T::at(self, index)
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn in_a_row(&self) -> Option<&[f64]> {
        T::in_a_row(self)
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn borrowed(&self) -> Option<&[f64]> {
        T::in_a_row(self)
    }
}

macro_rules! rows {
    ($([$($generics:tt)*] $row:ty),*) => {$(
        impl<$($generics)*> Numbers for $row {
            #[cfg_attr(not(debug_assertions), inline(always))]
            fn count(&self) -> usize {
                self.len()
            }
            #[cfg_attr(not(debug_assertions), inline(always))]
            fn at(&self, index: usize) -> f64 {
                self[index]
            }
            #[cfg_attr(not(debug_assertions), inline(always))]
            fn in_a_row(&self) -> Option<&[f64]> {
                Some(self)
            }
        }
    )*};
}

rows!([] [f64], [] Vec<f64>, [] Box<[f64]>, [const N: usize] [f64; N]);

/// Numbers that are few enough to be held by value.
pub trait Few: Numbers {
    /// An array of as many.
    type Shape<L: Lanes>: Shape<Lanes = L>;
}

macro_rules! tuples {
    ($($count:literal: $tuple:ty,)*) => {$(
        impl Numbers for $tuple {
            #[cfg_attr(not(debug_assertions), inline(always))]
            fn count(&self) -> usize {
                $count
            }
            #[cfg_attr(not(debug_assertions), inline(always))]
            fn at(&self, index: usize) -> f64 {
                <[f64; $count]>::from(*self)[index]
            }
        }
        impl Few for $tuple {
            type Shape<L: Lanes> = [Dual<L>; $count];
        }
    )*};
}

tuples! {
    2: (f64, f64),
    3: (f64, f64, f64),
    4: (f64, f64, f64, f64),
    5: (f64, f64, f64, f64, f64),
    6: (f64, f64, f64, f64, f64, f64),
}

macro_rules! arrays {
    ($($count:literal)*) => {$(
        impl Few for [f64; $count] {
            type Shape<L: Lanes> = [Dual<L>; $count];
        }
    )*};
}

arrays!(1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16);

impl Numbers for f64 {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn count(&self) -> usize {
        1
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn at(&self, _: usize) -> f64 {
        *self
    }
}

impl Few for f64 {
    type Shape<L: Lanes> = [Dual<L>; 1];
}

/// `T`, or a reference to it.
pub trait Is<T> {
    fn get(&self) -> T;
}

macro_rules! is {
    ($($plain:ty),*) => {$(
        impl Is<$plain> for $plain {
            #[cfg_attr(not(debug_assertions), inline(always))]
            fn get(&self) -> $plain {
                *self
            }
        }
    )*};
}

is!(f64, usize);

impl<T, U: Is<T>> Is<T> for &U {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn get(&self) -> T {
        U::get(self)
    }
}

/// Data of any type.
pub struct Probe<'a, T: ?Sized>(pub &'a T);

impl<T: Is<f64>> Probe<'_, T> {
    /// The data, if it is an `f64`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn number(self) -> Option<f64> {
        Some(self.0.get())
    }
}

impl Probe<'_, &f64> {
    /// Where the data lies, if it is a borrowed `f64`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn address(self) -> *const f64 {
        *self.0
    }
}

impl<T: Is<usize>> Probe<'_, T> {
    /// The data, if it is a `usize`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn index(self) -> Option<usize> {
        Some(self.0.get())
    }
}

impl<T: Few> Probe<'_, T> {
    /// The data with lanes of zero, if it is numbers.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn shape<L: Lanes>(self, sweep: &mut Sweep) -> Option<T::Shape<L>> {
        self.0.lift(sweep)
    }
}

/// The second choice of a [`Probe`].
pub trait SliceProbe {
    /// The data with lanes of zero.
    fn shape<L: Lanes>(self, sweep: &mut Sweep) -> Option<View<L>>;
}

impl<T: Numbers + ?Sized> SliceProbe for Probe<'_, T> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn shape<L: Lanes>(self, sweep: &mut Sweep) -> Option<View<L>> {
        self.0.lift(sweep)
    }
}

/// The last choice of a [`Probe`].
pub trait AnyProbe {
    /// Declines.
    fn number(&self) -> Option<f64> {
        None
    }
    /// Null.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn address(&self) -> *const f64 {
        std::ptr::null()
    }
    /// Declines.
    fn index(&self) -> Option<usize> {
        None
    }
    /// Declines.
    fn shape<L: Lanes>(&self, _: &mut Sweep) -> Option<[Dual<L>; 0]> {
        None
    }
}

impl<T: ?Sized> AnyProbe for Probe<'_, T> {}

/// A `Result` or an `Option`. A failure declines, so that the tape can report it.
pub trait Outcome {
    /// What a success holds.
    type Success;
    /// That, if this is one.
    fn success(self) -> Option<Self::Success>;
}

impl<T> Outcome for Option<T> {
    type Success = T;
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn success(self) -> Self {
        self
    }
}

impl<T, E> Outcome for Result<T, E> {
    type Success = T;
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn success(self) -> Option<T> {
        self.ok()
    }
}

/// What a rule for `N` numbers returned.
pub struct Ruled<O, const N: usize>(pub O);

type Expansion<const N: usize> = (f64, [f64; N], [[f64; N]; N]);

impl<O: RuleOutput<N>, const N: usize> Ruled<O, N> {
    /// The value, the gradient and the Hessian.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn expand(self) -> Option<Expansion<N>> {
        Some(self.0.expand())
    }
}

/// Takes a rule that returns something else, which the tape's copy reports already.
pub trait WrongRule<const N: usize> {
    /// Declines.
    fn expand(&self) -> Option<Expansion<N>> {
        None
    }
}

impl<O, const N: usize> WrongRule<N> for Ruled<O, N> {}
