//! The form of slices and vectors, whose tangents and adjoints lie in the arena.

use super::{
    Adjoint, Contents, Form, Numeric, Slot, Split, Tangent, is_same, not_arithmetic, same,
};
use crate::ad::direct::recycling::SHORTEST;
use crate::ad::direct::{Crossing, Dual, Lanes, Site, Sweep};
use std::marker::PhantomData;

/// The price of allocating a vector and freeing it, as in a `Cost`.
const ALLOCATION: usize = 40;

/// A sequence of `E`. Its adjoint is nothing, since the reverse sweep adds to the [`Buffer`].
#[derive(Clone, Copy)]
pub struct Sequence<E>(PhantomData<E>);

/// Where the tangents and the adjoints of a sequence are. Borrowed data has neither.
#[derive(Clone, Copy)]
pub struct Buffer<E: Form> {
    pub(in crate::ad::direct) tangents: *mut E::Tangent,
    pub(in crate::ad::direct) adjoints: E::Slot,
    pub(in crate::ad::direct) length: usize,
    pub(in crate::ad::direct) capacity: usize,
}

/// Works on pairs of sequences.
pub trait Visitor<L: Lanes> {
    /// Takes one pair.
    fn visit<E: Form<Lanes = L>>(&mut self, first: &Buffer<E>, second: &mut Buffer<E>);
}

impl<E: Form> Form for Sequence<E> {
    type Lanes = E::Lanes;
    type Tangent = Buffer<E>;
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn zero() -> Self {
        Self(PhantomData)
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn still() -> Buffer<E> {
        Buffer { tangents: std::ptr::null_mut(), adjoints: E::Slot::NULL, length: 0, capacity: 0 }
    }
    const IS_EMPTY: bool = E::IS_EMPTY;
    const HAS_BUFFERS: bool = !E::IS_EMPTY;
    not_arithmetic!();

    fn contents(depth: usize) -> Contents {
        E::contents(depth)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn accumulate(&mut self, _: &Self) {}
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn accumulate_product(&mut self, _: &Self, _: Dual<E::Lanes>) {}
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn buffers(first: &Buffer<E>, second: &mut Buffer<E>, visitor: &mut impl Visitor<E::Lanes>) {
        if !first.is_data() {
            visitor.visit(first, second);
        }
    }
}

// SAFETY, for every use of the pointers: a buffer that is not data has room for `capacity`
// elements until the call ends, or until the iteration that made it has been reversed.
impl<E: Form> Buffer<E> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(in crate::ad::direct) fn allocate(sweep: Sweep<E::Lanes>, length: usize) -> Self {
        Self::with_capacity(sweep, length, length)
    }

    /// The tangents beyond `length` are not set.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(in crate::ad::direct) fn with_capacity(
        sweep: Sweep<E::Lanes>,
        length: usize,
        capacity: usize,
    ) -> Self {
        sweep.count(ALLOCATION);
        let is_recycled =
            is_same::<E, Dual<E::Lanes>>() && sweep.recycles() && capacity >= SHORTEST;
        let recycled = if is_recycled {
            same(sweep.spilled(|sweep| Buffer::recycled(sweep, capacity)))
        } else {
            None
        };
        let Self { tangents, adjoints, .. } = match recycled {
            Some(recycled) => recycled,
            None => Self {
                tangents: sweep.take_room(capacity),
                adjoints: E::Slot::allocate(sweep, capacity),
                length,
                capacity,
            },
        };
        for at in 0..length {
            unsafe { tangents.add(at).write(E::still()) };
        }
        Self { tangents, adjoints, length, capacity }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(in crate::ad::direct) fn is_data(&self) -> bool {
        self.adjoints.is_null()
    }

    /// The tangent of an element.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(in crate::ad::direct) fn get(&self, at: usize) -> E::Tangent {
        if at < self.length { unsafe { *self.tangents.add(at) } } else { E::still() }
    }

    /// The `length` elements from `start` on.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(in crate::ad::direct) fn part(
        self,
        sweep: Sweep<E::Lanes>,
        start: usize,
        length: usize,
    ) -> Self {
        if start > self.length || length > self.length - start {
            if !self.is_data() {
                sweep.escape();
            }
            return Sequence::<E>::still();
        }
        let (tangents, adjoints) = (self.tangents.wrapping_add(start), self.adjoints.offset(start));
        Self { tangents, adjoints, length, capacity: length }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(in crate::ad::direct) fn link(&self, to: &Self) -> Link<E> {
        Link { from: self.adjoints, to: to.adjoints, length: self.length.min(to.length) }
    }
}

impl<L: Lanes> Buffer<Dual<L>> {
    /// The independent variables. Nothing writes to their tangents.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(in crate::ad::direct) fn independents(
        x: &[f64],
        s: &[L],
        g: &mut [f64],
        y: &mut [L],
    ) -> Self {
        assert!(s.len() == x.len() && g.len() == x.len() && y.len() == x.len());
        let adjoints = Split::new(g.as_mut_ptr(), y.as_mut_ptr());
        Self { tangents: s.as_ptr().cast_mut(), adjoints, length: x.len(), capacity: x.len() }
    }
}

/// Elements were copied from one place to another.
#[derive(Clone, Copy)]
pub struct Link<E: Form> {
    from: E::Slot,
    to: E::Slot,
    length: usize,
}

impl<E: Form> Link<E> {
    /// Moves the adjoints of the copies back to the originals.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(in crate::ad::direct) fn pull(self) {
        for at in 0..self.length {
            let (from, to) = (self.from.offset(at), self.to.offset(at));
            // SAFETY: both buffers were that long.
            unsafe {
                from.accumulate(&to.get());
                to.set(E::zero());
            }
        }
    }
}

/// A type may hold a sequence of itself, so this cannot always be inlined.
#[inline]
fn fill_each<L: Lanes, T: Numeric<L>>(elements: &[T], buffer: Buffer<T::Form>, sweep: Sweep<L>) {
    for (at, element) in elements.iter().enumerate() {
        // SAFETY: the buffer was just made for them.
        element.fill(unsafe { &mut *buffer.tangents.add(at) }, sweep);
    }
}

macro_rules! sequences {
    ($($owner:ty: $capacity:ident $(, $around:expr)?;)*) => {$(
        impl<L: Lanes, T: Numeric<L>> Numeric<L> for $owner {
            type Form = Sequence<T::Form>;

            #[cfg_attr(not(debug_assertions), inline(always))]
            fn fill(&self, buffer: &mut Buffer<T::Form>, sweep: Sweep<L>) {
                if buffer.is_data() && !T::Form::IS_EMPTY {
                    *buffer = Buffer::with_capacity(sweep, self.len(), self.$capacity());
                    if T::Form::HAS_BUFFERS {
                        fill_each(self, *buffer, sweep);
                    }
                }
            }
            #[cfg_attr(not(debug_assertions), inline(always))]
            fn length(&self) -> usize {
                self.len()
            }
            fn cross(&mut self, buffer: &mut Buffer<T::Form>, _: *mut Self::Form, crossing: &mut Crossing<L>) {
                let walk = |items: &mut [T], crossing: &mut Crossing<L>| {
                    for (at, item) in items.iter_mut().enumerate().take(buffer.length) {
                        // SAFETY: the buffer is that long.
                        item.cross(unsafe { &mut *buffer.tangents.add(at) }, buffer.adjoints.offset(at), crossing);
                    }
                };
                $(let walk = |owner: &mut Self, crossing: &mut Crossing<L>| crossing.owned(owner, $around, walk);)?
                if !buffer.is_data() {
                    walk(self, crossing);
                }
            }
        }
    )*};
}

// SAFETY: see `Crossing::owned`.
sequences! {
    [T]: len;
    Vec<T>: capacity, |items| unsafe { Vec::from_raw_parts(items.cast(), items.len(), items.len()) };
    Box<[T]>: len, Box::from_raw;
}

type Conversion<A, B> =
    fn(Sweep<<A as Form>::Lanes>, &<A as Form>::Tangent) -> <B as Form>::Tangent;

/// The coercion of an array `A` to a slice `S`, and the way back after a callee has written to it.
#[derive(Clone, Copy)]
pub struct Elements<A: Form, S: Form> {
    spill: Conversion<A, S>,
    unspill: fn(Sweep<A::Lanes>, &mut A),
    gather: fn(Sweep<A::Lanes>, &S::Tangent) -> A::Tangent,
    scatter: fn(Sweep<A::Lanes>, &A),
}

impl<E: Form, const N: usize> Elements<[E; N], Sequence<E>> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn of_array() -> Self {
        Self {
            spill: |sweep, array| {
                let buffer = Buffer::<E>::allocate(sweep, N);
                // SAFETY: the room was just taken.
                unsafe { buffer.tangents.cast::<[E::Tangent; N]>().write(*array) };
                sweep.push(Site::NEW, buffer.adjoints);
                buffer
            },
            unspill: |sweep, sums| {
                let adjoints = sweep.pop(Site::<E::Slot>::NEW);
                for (at, sum) in sums.iter_mut().enumerate() {
                    // SAFETY: `spill` made so many.
                    sum.accumulate(&unsafe { adjoints.offset(at).get() });
                }
            },
            gather: |sweep, buffer| {
                sweep.push(Site::NEW, (buffer.adjoints, buffer.length));
                std::array::from_fn(|at| buffer.get(at))
            },
            scatter: |sweep, seeds| {
                let (adjoints, length) = sweep.pop(Site::<(E::Slot, usize)>::NEW);
                for (at, seed) in seeds.iter().enumerate().take(length) {
                    // SAFETY: the buffer was that long.
                    unsafe { adjoints.offset(at).accumulate(seed) };
                }
            },
        }
    }
}

/// Whether [`convert`] keeps every number.
pub fn converts<X: Form, Y: Form<Lanes = X::Lanes>>() -> bool {
    X::IS_EMPTY || is_same::<X, Y>() || X::elements::<Y>().is_some() || Y::elements::<X>().is_some()
}

/// Follows a coercion, which may change the form.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn convert<X: Form, Y: Form<Lanes = X::Lanes>>(
    sweep: Sweep<X::Lanes>,
    from: Tangent<X>,
) -> Tangent<Y> {
    if let Some(same) = same(from) {
        same
    } else if let Some(elements) = X::elements::<Y>() {
        Tangent((elements.spill)(sweep, &from.0))
    } else if let Some(elements) = Y::elements::<X>() {
        Tangent((elements.gather)(sweep, &from.0))
    } else {
        Tangent(Y::still())
    }
}

/// Reverses [`convert`].
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn convert_back<X: Form, Y: Form<Lanes = X::Lanes>>(
    sweep: Sweep<X::Lanes>,
    seed: Adjoint<Y>,
) -> Adjoint<X> {
    if let Some(same) = same(seed) {
        return same;
    }
    let mut sum = X::zero();
    if let Some(elements) = X::elements::<Y>() {
        (elements.unspill)(sweep, &mut sum);
    } else if let Some(elements) = Y::elements::<X>() {
        (elements.scatter)(sweep, &seed.sum);
    }
    Adjoint { sum, is_constant: false }
}

/// Gives a tangent sequences of its own, and pushes what leads their adjoints back.
struct Copier<L> {
    sweep: Sweep<L>,
    count: usize,
}

impl<L: Lanes> Visitor<L> for Copier<L> {
    #[inline]
    fn visit<E: Form<Lanes = L>>(&mut self, from: &Buffer<E>, to: &mut Buffer<E>) {
        *to = Buffer::allocate(self.sweep, from.length);
        for at in 0..from.length {
            // SAFETY: both buffers are that long.
            let (from, to) = unsafe { (&*from.tangents.add(at), &mut *to.tangents.add(at)) };
            *to = *from;
            E::buffers(from, to, self);
        }
        self.sweep.push(Site::NEW, from.link(to));
        let pull: fn(Sweep<L>) = |sweep| {
            L::enabled(
                #[cfg_attr(not(debug_assertions), inline(always))]
                || sweep.pop(Site::<Link<E>>::NEW).pull(),
            );
        };
        self.sweep.push(Site::NEW, pull);
        self.count += 1;
    }
}

/// The tangent of a clone, and how many sequences [`pull_copies`] must lead back.
#[cfg_attr(not(debug_assertions), inline(always))]
pub(in crate::ad::direct) fn copy<X: Form>(
    sweep: Sweep<X::Lanes>,
    from: &X::Tangent,
) -> (X::Tangent, usize) {
    let mut to = *from;
    if !X::HAS_BUFFERS {
        return (to, 0);
    }
    let count = sweep.spilled(|sweep| {
        let mut copier = Copier { sweep, count: 0 };
        X::buffers(from, &mut to, &mut copier);
        copier.count
    });
    (to, count)
}

/// Reverses [`copy`].
#[cfg_attr(not(debug_assertions), inline(always))]
pub(in crate::ad::direct) fn pull_copies<X: Form>(sweep: Sweep<X::Lanes>, count: usize) {
    if X::HAS_BUFFERS {
        sweep.spilled(|sweep| {
            (0..count).for_each(|_| sweep.pop(Site::<fn(Sweep<X::Lanes>)>::NEW)(sweep));
        });
    }
}

struct Forker<L>(Sweep<L>);

impl<L: Lanes> Visitor<L> for Forker<L> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn visit<E: Form<Lanes = L>>(&mut self, from: &Buffer<E>, to: &mut Buffer<E>) {
        to.adjoints = E::Slot::allocate(self.0, from.length);
        if E::HAS_BUFFERS {
            to.tangents = self.0.allocate(from.length, E::still());
            for at in 0..from.length {
                // SAFETY: both buffers are that long.
                let (from, to) = unsafe { (&*from.tangents.add(at), &mut *to.tangents.add(at)) };
                *to = *from;
                E::buffers(from, to, self);
            }
        }
        self.0.push(Site::NEW, from.link(to));
        let join: fn(Sweep<L>, Dual<L>) = |sweep, seed| {
            let Link { from, to, length } = sweep.pop(Site::<Link<E>>::NEW);
            L::enabled(
                #[cfg_attr(not(debug_assertions), inline(always))]
                || {
                    for at in 0..length {
                        // SAFETY: both buffers were that long.
                        unsafe {
                            let mut sum = from.offset(at).get();
                            sum.accumulate_product(&to.offset(at).get(), seed);
                            from.offset(at).set(sum);
                        }
                    }
                },
            );
        };
        self.0.push(Site::NEW, Some(join));
    }
}

type Join<L> = Option<fn(Sweep<L>, Dual<L>)>;

/// The same tangent with adjoints of its own, for a sum whose terms are reversed before its
/// adjoint is known.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn fork<X: Form>(sweep: Sweep<X::Lanes>, from: Tangent<X>) -> Tangent<X> {
    let mut to = from;
    if X::HAS_BUFFERS {
        sweep.push(Site::<Join<X::Lanes>>::NEW, None);
        X::buffers(&from.0, &mut to.0, &mut Forker(sweep));
    }
    to
}

/// Reverses [`fork`], given the adjoint of the sum.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn join<X: Form>(
    sweep: Sweep<X::Lanes>,
    seed: &Adjoint<Dual<X::Lanes>>,
    forked: &Adjoint<X>,
    original: &mut Adjoint<X>,
) {
    original.sum.accumulate_product(&forked.sum, seed.sum);
    original.is_constant = false;
    if X::HAS_BUFFERS {
        sweep.spilled(|sweep| {
            while let Some(join) = sweep.pop(Site::<Join<X::Lanes>>::NEW) {
                join(sweep, seed.sum);
            }
        });
    }
}
