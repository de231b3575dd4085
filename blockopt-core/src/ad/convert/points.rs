//! Gives x to a function in the type that it takes.

use super::Scalar;
use std::cell::Cell;
use std::ops::Deref;

/// A vector that can be made from the entries of x.
pub trait Point<'a, T: Scalar>: Sized {
    /// The length, if the type fixes it.
    const DIMENSION: Option<usize> = None;

    /// Copies or borrows `x`, which goes to the function `name`.
    fn from_slice(x: &'a [T], name: &str) -> Self;

    /// Keeps the memory for the next call.
    fn keep_memory(self) {}
}

thread_local! {
    static SPARE: Cell<Vec<f64>> = const { Cell::new(Vec::new()) };
}

impl<T: Scalar> Point<'_, T> for Vec<T> {
    fn from_slice(x: &[T], _: &str) -> Self {
        let mut copy: Self = super::retype::cast(SPARE.try_with(Cell::take).unwrap_or_default());
        copy.extend_from_slice(x);
        copy
    }

    fn keep_memory(mut self) {
        self.clear();
        let _ = SPARE.try_with(|spare| spare.set(super::retype::cast(self)));
    }
}

/// x as an array.
///
/// # Panics
/// If it has another length.
pub fn array<'a, T, const N: usize>(x: &'a [T], name: &str) -> &'a [T; N] {
    x.try_into().unwrap_or_else(|_| panic!("`{name}` takes {N} variables, but x has {}", x.len()))
}

/// x in rows of `N`.
///
/// # Panics
/// If the last row would be short.
pub fn rows<'a, T, const N: usize>(x: &'a [T], name: &str) -> &'a [[T; N]] {
    let (rows, rest) = x.as_chunks();
    assert!(rest.is_empty(), "`{name}` takes x in rows of {N}, but {} is no multiple", x.len());
    rows
}

/// x as a vector, whose memory is reused.
pub fn lend_point<'a, T: Scalar, P: Point<'a, T>>(
    x: &'a [T],
    name: &str,
) -> impl Deref<Target = P> {
    struct Lent<P>(Option<P>, fn(P));

    impl<P> Deref for Lent<P> {
        type Target = P;
        fn deref(&self) -> &P {
            self.0.as_ref().expect("it is taken only when dropped")
        }
    }

    impl<P> Drop for Lent<P> {
        fn drop(&mut self) {
            self.0.take().map(self.1);
        }
    }

    Lent(Some(P::from_slice(x, name)), P::keep_memory)
}
