//! What the user's loops, jumps and comparisons are rewritten with.

use super::{Activity, Saved, Site, peek};
use std::convert::Infallible;
use std::mem::MaybeUninit;

/// Pairs each item with its position. Unlike `Enumerate`, it asks no more of an iterator than the
/// user's code did.
#[derive(Clone)]
pub struct Positions<I> {
    items: I,
    next: usize,
}

/// See [`Positions`].
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn positions<I: IntoIterator>(items: I) -> Positions<I::IntoIter> {
    Positions { items: items.into_iter(), next: 0 }
}

impl<I: Iterator> Iterator for Positions<I> {
    type Item = (usize, I::Item);

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn next(&mut self) -> Option<Self::Item> {
        let item = self.items.next()?;
        self.next += 1;
        Some((self.next - 1, item))
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn nth(&mut self, skipped: usize) -> Option<Self::Item> {
        let item = self.items.nth(skipped)?;
        self.next += skipped + 1;
        Some((self.next - 1, item))
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn size_hint(&self) -> (usize, Option<usize>) {
        self.items.size_hint()
    }
}

impl<I: DoubleEndedIterator> DoubleEndedIterator for Positions<I> {
    /// The hint is exact for every sequence that has a form.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn next_back(&mut self) -> Option<Self::Item> {
        let item = self.items.next_back()?;
        Some((self.next.wrapping_add(self.items.size_hint().0), item))
    }
}

impl<I: ExactSizeIterator> ExactSizeIterator for Positions<I> {}

/// An item of one of two chained iterators.
#[derive(Clone)]
pub enum Either<A, B> {
    /// Of the first.
    First(A),
    /// Of the second.
    Second(B),
}

/// `first.chain(second)`, for items of different types.
#[cfg_attr(not(debug_assertions), inline(always))]
#[allow(clippy::type_complexity)]
pub fn chain<A: IntoIterator, B: IntoIterator>(
    first: A,
    second: B,
) -> std::iter::Chain<
    std::iter::Map<A::IntoIter, impl FnMut(A::Item) -> Either<A::Item, B::Item> + Clone>,
    std::iter::Map<B::IntoIter, impl FnMut(B::Item) -> Either<A::Item, B::Item> + Clone>,
> {
    first.into_iter().map(Either::First).chain(second.into_iter().map(Either::Second))
}

/// The operator `?`, for a jump that is not a `return`.
pub trait Attempt {
    /// The success.
    type Output;
    /// The failure.
    type Residual;

    /// Tells them apart.
    fn branch(self) -> Result<Self::Output, Self::Residual>;
}

impl<T> Attempt for Option<T> {
    type Output = T;
    type Residual = Option<Infallible>;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn branch(self) -> Result<T, Option<Infallible>> {
        self.ok_or(None)
    }
}

impl<T, E> Attempt for Result<T, E> {
    type Output = T;
    type Residual = Result<Infallible, E>;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn branch(self) -> Result<T, Result<Infallible, E>> {
        self.map_err(Err)
    }
}

/// What a function returns after a `?` that failed.
pub trait Fail<Residual> {
    /// That result.
    fn fail(residual: Residual) -> Self;
}

impl<T> Fail<Option<Infallible>> for Option<T> {
    fn fail(_: Option<Infallible>) -> Self {
        None
    }
}

impl<T, E, F: From<E>> Fail<Result<Infallible, E>> for Result<T, F> {
    fn fail(Err(error): Result<Infallible, E>) -> Self {
        Err(error.into())
    }
}

/// An array that is being filled, as `std::array::from_fn` does without inlining.
pub struct Filling<T, const N: usize> {
    items: [MaybeUninit<T>; N],
    count: usize,
}

impl<T, const N: usize> Filling<T, N> {
    /// An empty array. A panic leaks what it holds.
    pub const NEW: Self = Self { items: [const { MaybeUninit::uninit() }; N], count: 0 };

    /// The site of a loop with one iteration for each item.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn site(&self) -> Site<[(); N]> {
        Site::NEW
    }

    /// Adds the next item.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn push(&mut self, item: T) {
        self.items[self.count].write(item);
        self.count += 1;
    }

    /// The array.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn finish(self) -> [T; N] {
        assert!(self.count == N);
        // SAFETY: every item is written, and none is dropped here.
        unsafe { self.items.as_ptr().cast::<[T; N]>().read() }
    }
}

impl<const N: usize> Site<[(); N]> {
    /// The number of iterations.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn count(self) -> usize {
        N
    }

    /// Room for what each saves.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn records<T: Copy>(self) -> [Saved<T>; N] {
        [Saved::NOTHING; N]
    }
}

/// Whether the two sides of a comparison are equal numbers that may depend on x.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn are_tied<A: Activity, T: ?Sized, U: ?Sized>(first: &T, second: &U) -> bool {
    A::ON && number(first) == number(second)
}

/// What is taken for an `f64`, or NaN if it is none.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn number<T: ?Sized>(plain: &T) -> f64 {
    peek(plain).unwrap_or(f64::NAN)
}

/// What an objective returns.
pub trait Outcome {
    /// f(x), unless the function failed.
    fn success(self) -> Option<f64>;
}

impl Outcome for f64 {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn success(self) -> Option<f64> {
        Some(self)
    }
}

impl Outcome for Option<f64> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn success(self) -> Option<f64> {
        self
    }
}

impl<E> Outcome for Result<f64, E> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn success(self) -> Option<f64> {
        self.ok()
    }
}

/// A site for the length of a loop.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn trips<const N: usize>() -> Site<[(); N]> {
    Site::NEW
}

/// An item of a sum or a product of numbers, as a number.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn term<T>(item: T) -> f64
where
    f64: std::iter::Sum<T>,
{
    std::iter::once(item).sum()
}

/// `vec![a, b]`.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn __into_vec<T, const N: usize>(elements: [T; N]) -> Vec<T> {
    elements.into()
}

/// `vec![element; count]`.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn __repeated<T: Clone>(element: T, count: usize) -> Vec<T> {
    vec![element; count]
}
