//! Several numbers that depend on x: an array by value, or a [`View`] of memory.
//!
//! The macro cannot see which of the two a helper returns, so every step works on both. A tuple
//! is an array, and so is a single number on its way into or out of a helper.

use super::{Flag, On, Sweep, View};
use crate::ad::{Dual, Lanes};

/// An adjoint that the reverse sweep holds in a variable.
pub trait Adjoint: Copy {
    /// Nothing added yet.
    const ZERO: Self;
    /// Adds `other`.
    fn merge(&mut self, other: Self);
}

/// A view keeps its adjoints in memory.
impl Adjoint for () {
    const ZERO: Self = ();
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn merge(&mut self, (): ()) {}
}

impl<L: Lanes, const N: usize> Adjoint for [Dual<L>; N] {
    const ZERO: Self = [Dual::ZERO; N];
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn merge(&mut self, other: Self) {
        for i in 0..N {
            self[i] += other[i];
        }
    }
}

/// An index. One that the macro knows takes no room, and lets an array stay in registers.
pub trait Index: Copy {
    /// The index.
    fn get(self) -> usize;
}

/// The index `I`.
#[derive(Clone, Copy)]
pub struct At<const I: usize>;

impl<const I: usize> Index for At<I> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn get(self) -> usize {
        I
    }
}

impl Index for usize {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn get(self) -> usize {
        self
    }
}

/// An array or a view. Indices given to these methods are in range.
pub trait Shape: Copy {
    /// The lanes of the entries.
    type Lanes: Lanes;
    /// What the reverse sweep holds in a variable.
    type Adjoint: Adjoint;
    /// With an `Adjoint`, this finds the adjoints of all entries.
    type Handle: Copy;
    /// With an `Adjoint`, this finds the adjoint of one entry.
    type Entry<I: Index>: Copy;
    /// Whether this is a view.
    const IS_VIEW: bool;

    /// The content of a variable before its first assignment. Like every way to a view, it needs a
    /// sweep.
    fn unset(sweep: &Sweep) -> Self;
    /// The number of entries.
    fn count(&self) -> usize;
    /// One entry. If `F` is off, it reads no lanes.
    fn get<F: Flag>(&self, index: usize) -> Dual<Self::Lanes>;
    /// Overwrites one entry.
    fn set(&mut self, index: usize, number: Dual<Self::Lanes>);
    /// The shape as a view, if it is one.
    fn as_view(&mut self) -> Option<&mut View<Self::Lanes>>;
    /// `view` as this shape, if this is a view.
    fn of_view(view: View<Self::Lanes>) -> Option<Self>;
    /// A new shape with `count` entries to be set, and adjoints of zero.
    fn blank(sweep: &mut Sweep, count: usize) -> Option<Self>;
    /// See `Handle`.
    fn handle(&self) -> Self::Handle;
    /// The number of entries behind a handle.
    fn count_of(handle: Self::Handle) -> usize;
    /// See `Entry`.
    fn entry<I: Index>(handle: Self::Handle, index: I) -> Self::Entry<I>;
    /// The adjoint of an entry.
    fn adjoint<I: Index>(entry: Self::Entry<I>, all: &Self::Adjoint) -> Dual<Self::Lanes>;
    /// Overwrites the adjoint of an entry.
    fn set_adjoint<I: Index>(entry: Self::Entry<I>, all: &mut Self::Adjoint, to: Dual<Self::Lanes>);
}

impl<L: Lanes, const N: usize> Shape for [Dual<L>; N] {
    type Lanes = L;
    type Adjoint = Self;
    type Handle = ();
    type Entry<I: Index> = I;
    const IS_VIEW: bool = false;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn unset(_: &Sweep) -> Self {
        [Dual::ZERO; N]
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn count(&self) -> usize {
        N
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn get<F: Flag>(&self, index: usize) -> Dual<L> {
        if F::ON { self[index] } else { Dual::constant(self[index].value) }
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn set(&mut self, index: usize, number: Dual<L>) {
        self[index] = number;
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn as_view(&mut self) -> Option<&mut View<L>> {
        None
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn of_view(_: View<L>) -> Option<Self> {
        None
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn blank(_: &mut Sweep, count: usize) -> Option<Self> {
        if count == N { Some([Dual::ZERO; N]) } else { None }
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn handle(&self) {}
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn count_of((): ()) -> usize {
        N
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn entry<I: Index>((): (), index: I) -> I {
        index
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn adjoint<I: Index>(index: I, all: &Self) -> Dual<L> {
        all[index.get()]
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn set_adjoint<I: Index>(index: I, all: &mut Self, to: Dual<L>) {
        all[index.get()] = to;
    }
}

/// The longest array that is held by value. A longer one could overflow the thread's stack.
pub const LONGEST_ARRAY: usize = 32;

/// Chooses the shape of `[f64; N]`, as `<Short<{ N <= LONGEST_ARRAY }> as Fixed>::Shape<L, N>`.
pub trait Fixed {
    /// An array or a view.
    type Shape<L: Lanes, const N: usize>: Shape<Lanes = L>;
}

/// See [`Fixed`].
pub struct Short<const IS: bool>;

impl Fixed for Short<true> {
    type Shape<L: Lanes, const N: usize> = [Dual<L>; N];
}

impl Fixed for Short<false> {
    type Shape<L: Lanes, const N: usize> = View<L>;
}

/// The entry that was read or written, for the reverse sweep.
#[derive(Clone, Copy)]
pub struct Place<S: Shape, I: Index>(pub(super) S::Entry<I>);

impl<S: Shape, I: Index> Place<S, I> {
    /// Reverses a read.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn add<F: Flag>(self, all: &mut S::Adjoint, seed: Dual<S::Lanes>) {
        if F::ON {
            let sum = S::adjoint(self.0, all) + seed;
            S::set_adjoint(self.0, all, sum);
        }
    }

    /// Reverses a write: returns the entry's adjoint, and clears it.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn take(self, all: &mut S::Adjoint) -> Dual<S::Lanes> {
        let adjoint = S::adjoint(self.0, all);
        S::set_adjoint(self.0, all, Dual::ZERO);
        adjoint
    }
}

#[cfg_attr(not(debug_assertions), inline(always))]
fn place<S: Shape, I: Index>(shape: &S, index: I) -> Option<Place<S, I>> {
    if index.get() < shape.count() { Some(Place(S::entry(shape.handle(), index))) } else { None }
}

/// A number and where it came from.
pub type Read<S, I> = (Dual<<S as Shape>::Lanes>, Place<S, I>);

/// `shape[index]`.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn read<F: Flag, S: Shape, I: Index>(shape: &S, index: I) -> Option<Read<S, I>> {
    let place = place(shape, index)?;
    Some((shape.get::<F>(index.get()), place))
}

/// Like [`read`], for the reverse sweep, at an index that the forward sweep has checked.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn reread<S: Shape, I: Index>(shape: &S, index: I) -> Read<S, I> {
    (shape.get::<On>(index.get()), Place(S::entry(shape.handle(), index)))
}

/// A read that is made before it is known to be needed.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn speculated<L: Lanes, P>(read: Option<(Dual<L>, P)>) -> (Dual<L>, Option<P>) {
    match read {
        Some((number, place)) => (number, Some(place)),
        None => (Dual::ZERO, None),
    }
}

/// The single number that `shape` stands for.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn only<F: Flag, S: Shape>(shape: &S) -> Option<Read<S, At<0>>> {
    if !S::IS_VIEW && shape.count() == 1 { read::<F, S, _>(shape, At) } else { None }
}

/// `shape[index] = number`.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn write<S: Shape, I: Index>(
    shape: &mut S,
    index: I,
    number: Dual<S::Lanes>,
) -> Option<Place<S, I>> {
    let place = place(shape, index)?;
    shape.set(index.get(), number);
    Some(place)
}

/// Two shapes with the same entries, for the reverse sweep.
#[derive(Clone, Copy)]
pub struct Link<From: Shape, To: Shape> {
    from: From::Handle,
    to: To::Handle,
    /// Whether the two share their adjoints, or `From` has none.
    idle: bool,
}

impl<From: Shape, To: Shape<Lanes = From::Lanes>> Link<From, To> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn new(from: &From, to: &To, idle: bool) -> Self {
        Self { from: from.handle(), to: to.handle(), idle }
    }

    /// Adds the adjoints of the new shape to those of the old one.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn pull<F: Flag>(self, seed: To::Adjoint, all: &mut From::Adjoint) {
        // The flag is saved with the link, so it is asked only where the types leave it open.
        if !F::ON || (From::IS_VIEW && To::IS_VIEW && self.idle) {
            return;
        }
        for i in 0..self.count() {
            let adjoint = To::adjoint(To::entry(self.to, i), &seed);
            Place::<From, _>(From::entry(self.from, i)).add::<On>(all, adjoint);
        }
    }

    /// Like `pull`, times `factor`. This reverses [`fork`].
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn pull_scaled(self, seed: To::Adjoint, factor: Dual<To::Lanes>, all: &mut From::Adjoint) {
        for i in 0..self.count() {
            let adjoint = To::adjoint(To::entry(self.to, i), &seed) * factor;
            Place::<From, _>(From::entry(self.from, i)).add::<On>(all, adjoint);
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn count(self) -> usize {
        if From::IS_VIEW { To::count_of(self.to) } else { From::count_of(self.from) }
    }
}

/// A new shape and its link to the old one.
pub type Linked<From, To> = Option<(To, Link<From, To>)>;

/// A copy of `from`, which may be written to.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn copy<F: Flag, From: Shape, To: Shape<Lanes = From::Lanes>>(
    sweep: &mut Sweep,
    from: &From,
) -> Linked<From, To> {
    let mut to = To::blank(sweep, from.count())?;
    for i in 0..from.count() {
        to.set(i, from.get::<F>(i));
    }
    Some((to, Link::new(from, &to, false)))
}

/// `from` as another shape, with the same flag. A view shares its memory.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn share<F: Flag, From: Shape, To: Shape<Lanes = From::Lanes>>(
    sweep: &mut Sweep,
    from: &From,
) -> Linked<From, To> {
    if let (true, Some(view)) = (To::IS_VIEW, { *from }.as_view()) {
        let to = To::of_view(*view)?;
        return Some((to, Link::new(from, &to, true)));
    }
    copy::<F, From, To>(sweep, from)
}

/// Like [`share`], for a result whose flag is on. A view of data has no lanes, so it is copied.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn promote<F: Flag, From: Shape, To: Shape<Lanes = From::Lanes>>(
    sweep: &mut Sweep,
    from: &From,
) -> Linked<From, To> {
    if F::ON { share::<F, From, To>(sweep, from) } else { copy::<F, From, To>(sweep, from) }
}

/// Makes the new shape's type that of the old one.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn alike<S: Shape>(linked: Linked<S, S>) -> Linked<S, S> {
    linked
}

/// `shape` with adjoints of its own, for a loop that is reversed before its seed is known.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn fork<S: Shape>(sweep: &mut Sweep, shape: &S) -> Linked<S, S> {
    let mut forked = *shape;
    if let Some(view) = forked.as_view() {
        view.renew_adjoints(sweep, view.count())?;
    }
    Some((forked, Link::new(shape, &forked, false)))
}

/// `[number; count]` or `vec![number; count]`, and what the reverse sweep needs of it.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn repeat<S: Shape>(
    sweep: &mut Sweep,
    number: Dual<S::Lanes>,
    count: usize,
) -> Option<(S, Repeated<S>)> {
    let mut shape = S::blank(sweep, count)?;
    for i in 0..count {
        shape.set(i, number);
    }
    Some((shape, Repeated(shape.handle())))
}

/// See [`repeat`].
#[derive(Clone, Copy)]
pub struct Repeated<S: Shape>(S::Handle);

impl<S: Shape> Repeated<S> {
    /// The sum of the entries' adjoints.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn total(self, all: S::Adjoint) -> Dual<S::Lanes> {
        let mut total = Dual::ZERO;
        for i in 0..S::count_of(self.0) {
            total += S::adjoint(S::entry(self.0, i), &all);
        }
        total
    }
}
