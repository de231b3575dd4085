//! The rules for methods of slices, vectors, arrays and options, which move numbers about.

use super::{Operand, Rule, named, rules};
use crate::ad::direct::forms::{copy, pull_copies};
use crate::ad::direct::{
    Adjoint, Buffer, Empty, Form, Lanes, Link, Maybe, Sequence, Site, Slot, Sweep,
};

macro_rules! by_name {
    ($($($name:literal)|+ => $rule:tt)*) => {$($(by_name!(@one $name $rule);)+)*};
    (@one $name:literal { $generics:tt $($rule:tt)* }) => { rules! { $generics named!($name), $($rule)* } };
}
#[cfg(feature = "nalgebra")]
pub(super) use by_name;

by_name! {
    "clone" | "to_owned" | "to_vec" | "into_owned" | "clone_owned" | "cloned" | "copied" => {
        [X: Form] (a da: X) -> y dy: X { sweep keeps count: Count<X> =>
            {
                let count;
                (y.tangent, count) = copy::<X>(sweep, &a.tangent);
                Count::new(count)
            };
            {
                pull_copies::<X>(sweep, count.get());
                da.add(dy);
            }
        }
    }
    "as_slice" | "as_ref" | "into_boxed_slice" | "into_vec" | "collect" | "ok" | "matrix" | "into_inner" => {
        [X: Form] (a da: X) -> y dy: X { _ => y.tangent = a.tangent; da.add(dy) }
    }
    "as_slice" | "as_ref" | "to_vec" | "into" => {
        [E: Form, const N: usize] (a da: [E; N]) -> y _: Sequence<E> {
            sweep keeps kept: (E::Slot, Count<E>) =>
            {
                let (tangents, count) = copy::<[E; N]>(sweep, &a.tangent);
                y.tangent = Buffer::allocate(sweep, N);
                // SAFETY: the room was just taken.
                unsafe { y.tangent.tangents.cast::<[E::Tangent; N]>().write(tangents) };
                (y.tangent.adjoints, Count::new(count))
            };
            {
                pull_copies::<E>(sweep, kept.1.get());
                for at in 0..N {
                    // SAFETY: the forward rule made so many.
                    da.sum[at].accumulate(&unsafe { kept.0.offset(at).get() });
                }
                da.vary();
            }
        }
    }
    "unwrap" | "?" => {
        [X: Form] (a da: Maybe<X>) -> y dy: X { _ => y.tangent = a.tangent.0; da.add(&dy.wrapped()) }
    }
    "expect" => {
        [X: Form] (a da: Maybe<X>, _ _: Empty<X::Lanes>) -> y dy: X { _ =>
            y.tangent = a.tangent.0;
            da.add(&dy.wrapped())
        }
    }
    "ok_or" => {
        [X: Form] (a da: Maybe<X>, _ _: Empty<X::Lanes>) -> y dy: Maybe<X> { _ =>
            y.tangent = a.tangent;
            da.add(dy)
        }
    }
    "map_err" | "ok_or_else" => {
        [X: Form] (a da: Maybe<X>) -> y dy: Maybe<X> { _ => y.tangent = a.tangent; da.add(dy) }
    }
    "first" => {
        [E: Form] (a _: Sequence<E>) -> y dy: Maybe<E> { _ keeps slot: E::Slot =>
            element(&a.tangent, 0, y);
            add_to(slot, &dy.sum.0)
        }
    }
    "last" => {
        [E: Form] (a _: Sequence<E>) -> y dy: Maybe<E> { _ keeps slot: E::Slot =>
            element(&a.tangent, a.tangent.length.wrapping_sub(1), y);
            add_to(slot, &dy.sum.0)
        }
    }
    "get" => {
        [E: Form] (a _: Sequence<E>, at _: Empty<E::Lanes>) -> y dy: Maybe<E> { _ keeps slot: E::Slot =>
            element(&a.tangent, at.values as usize, y);
            add_to(slot, &dy.sum.0)
        }
    }
    "pop" => {
        [E: Form] (a _: Sequence<E>) -> y dy: Maybe<E>, CHANGES { _ keeps slot: E::Slot =>
            {
                let slot = element(&a.tangent, a.tangent.length.wrapping_sub(1), y);
                a.tangent.length = a.tangent.length.saturating_sub(1);
                slot
            };
            add_to(slot, &dy.sum.0)
        }
    }
    "sum" => {
        [L: Lanes] (a _: Sequence<Scalar<L>>) -> y dy: Scalar<L> { _ keeps terms: Buffer<Scalar<L>> =>
            {
                for at in 0..a.tangent.length {
                    y.tangent = y.tangent.add(a.tangent.get(at));
                }
                a.tangent
            };
            for at in 0..terms.length {
                add_to(terms.adjoints.offset(at), &dy.sum);
            }
        }
    }
    "clear" => {
        [E: Form] (a _: Sequence<E>) -> _ _: Empty<E::Lanes>, CHANGES { _ => a.tangent.length = 0; () }
    }
    "truncate" => {
        [E: Form] (a _: Sequence<E>, n _: Empty<E::Lanes>) -> _ _: Empty<E::Lanes>, CHANGES { _ =>
            a.tangent.length = a.tangent.length.min(n.values as usize);
            ()
        }
    }
    "reserve" => {
        [E: Form] (_ _: Sequence<E>, _ _: Empty<E::Lanes>) -> _ _: Empty<E::Lanes> { _ => (); () }
    }
    "push" => {
        [E: Form] (a _: Sequence<E>, b db: E) -> _ _: Empty<E::Lanes>, CHANGES {
            sweep keeps kept: (E::Slot, bool) =>
            {
                let has_moved = make_room(sweep, &mut a.tangent, 1);
                (overwrite(sweep, &a.tangent, a.tangent.length.wrapping_sub(1), b.tangent), has_moved)
            };
            {
                take_from(kept.0, db);
                move_back::<E>(sweep, kept.1);
            }
        }
    }
    "swap" => {
        [E: Form] (a _: Sequence<E>, i _: Empty<E::Lanes>, j _: Empty<E::Lanes>) -> _ _: Empty<E::Lanes>, CHANGES {
            sweep keeps slots: [E::Slot; 2] =>
            {
                let (a, i, j) = (&a.tangent, i.values as usize, j.values as usize);
                let (first, second) = (a.get(i), a.get(j));
                [overwrite(sweep, a, i, second), overwrite(sweep, a, j, first)]
            };
            if !slots[0].is_null() && !slots[1].is_null() {
                // SAFETY: both elements exist.
                unsafe {
                    let first = slots[0].get();
                    slots[0].set(slots[1].get());
                    slots[1].set(first);
                }
            }
        }
    }
    "fill" => {
        [E: Form] (a _: Sequence<E>, b db: E) -> _ _: Empty<E::Lanes>, CHANGES {
            sweep keeps kept: (E::Slot, usize, Count<E>) =>
            repeat(sweep, &a.tangent, b);
            gather(sweep, kept, db)
        }
    }
    "vec!" => {
        [E: Form] (a da: E, n _: Empty<E::Lanes>) -> y _: Sequence<E> {
            sweep keeps kept: (E::Slot, usize, Count<E>) =>
            {
                y.tangent = Buffer::allocate(sweep, n.values as usize);
                repeat(sweep, &y.tangent, a)
            };
            gather(sweep, kept, da)
        }
    }
    "[;]" => {
        [E: Form, const N: usize] (a da: E) -> y dy: [E; N] { _ =>
            y.tangent = [a.tangent; N];
            for at in 0..N {
                da.add(&Adjoint { sum: dy.sum[at], is_constant: dy.is_constant });
            }
        }
    }
    "copy_from_slice" | "clone_from_slice" => {
        [L: Lanes] (a _: Sequence<Scalar<L>>, b _: Sequence<Scalar<L>>) -> _ _: Empty<L>, CHANGES {
            sweep keeps kept: Copied<L> =>
            Copied::forward(sweep, &a.tangent, &b.tangent, b.varies);
            kept.reverse()
        }
    }
}

type Scalar<L> = crate::ad::Dual<L>;

/// How many sequences a copy has duplicated. It is always 0 for a form without any.
#[derive(Clone, Copy)]
pub struct Count<X>(u32, std::marker::PhantomData<X>);

impl<X: Form> Count<X> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn new(count: usize) -> Self {
        Self(
            u32::try_from(count).expect("so many sequences do not fit in memory"),
            std::marker::PhantomData,
        )
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn get(self) -> usize {
        self.0 as usize
    }
}

impl<X: Form> Adjoint<X> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn wrapped(&self) -> Adjoint<Maybe<X>> {
        Adjoint { sum: Maybe(self.sum), is_constant: self.is_constant }
    }
}

/// Reads an element, if there is one, and returns where its adjoint is.
#[cfg_attr(not(debug_assertions), inline(always))]
fn element<E: Form>(from: &Buffer<E>, at: usize, to: &mut Operand<Maybe<E>>) -> E::Slot {
    to.tangent.0 = from.get(at);
    if at < from.length { from.adjoints.offset(at) } else { Slot::NULL }
}

#[cfg_attr(not(debug_assertions), inline(always))]
pub(super) fn add_to<E: Form>(slot: E::Slot, seed: &E) {
    if !slot.is_null() {
        // SAFETY: the element exists.
        unsafe { slot.accumulate(seed) };
    }
}

/// Writes an element, and returns where its adjoint is.
#[cfg_attr(not(debug_assertions), inline(always))]
fn overwrite<E: Form>(
    sweep: Sweep<E::Lanes>,
    to: &Buffer<E>,
    at: usize,
    tangent: E::Tangent,
) -> E::Slot {
    if at < to.length {
        // SAFETY: the element exists.
        unsafe { to.tangents.add(at).write(tangent) };
        return to.adjoints.offset(at);
    }
    if !E::IS_EMPTY {
        sweep.decline();
    }
    Slot::NULL
}

/// Reverses [`overwrite`].
#[cfg_attr(not(debug_assertions), inline(always))]
fn take_from<E: Form>(slot: E::Slot, sum: &mut Adjoint<E>) {
    if !slot.is_null() {
        // SAFETY: the element exists.
        unsafe {
            sum.add(&Adjoint { sum: slot.get(), is_constant: false });
            slot.set(E::zero());
        }
    }
}

/// Lengthens a vector, and returns whether it had to move.
#[cfg_attr(not(debug_assertions), inline(always))]
pub(in crate::ad::direct) fn make_room<E: Form>(
    sweep: Sweep<E::Lanes>,
    buffer: &mut Buffer<E>,
    more: usize,
) -> bool {
    if buffer.is_data() {
        return false;
    }
    let (length, moves) = (buffer.length + more, buffer.length + more > buffer.capacity);
    if moves {
        let old = *buffer;
        *buffer = sweep.spilled(|sweep| moved(sweep, old, (2 * length).max(16)));
    }
    buffer.length = length;
    moves
}

#[cold]
#[inline(never)]
fn moved<E: Form>(sweep: Sweep<E::Lanes>, old: Buffer<E>, capacity: usize) -> Buffer<E> {
    let new = Buffer::<E>::with_capacity(sweep, 0, capacity);
    // SAFETY: the new buffer is the longer.
    unsafe { new.tangents.copy_from_nonoverlapping(old.tangents, old.length) };
    let new = Buffer { length: old.length, ..new };
    sweep.push(Site::NEW, old.link(&new));
    new
}

/// Reverses [`make_room`].
#[cfg_attr(not(debug_assertions), inline(always))]
pub(in crate::ad::direct) fn move_back<E: Form>(sweep: Sweep<E::Lanes>, has_moved: bool) {
    if has_moved {
        let link = sweep.pop(Site::<Link<E>>::NEW);
        crate::ad::lanes::apart::<E::Lanes, _>(
            #[cfg_attr(not(debug_assertions), inline(always))]
            move || link.pull(),
        );
    }
}

/// Makes every element a clone of `element`.
#[cfg_attr(not(debug_assertions), inline(always))]
fn repeat<E: Form>(
    sweep: Sweep<E::Lanes>,
    to: &Buffer<E>,
    element: &Operand<E>,
) -> (E::Slot, usize, Count<E>) {
    if !E::IS_EMPTY && to.is_data() && element.varies {
        sweep.decline();
    }
    let mut copies = 0;
    for at in 0..to.length {
        let (tangent, count) = copy::<E>(sweep, &element.tangent);
        overwrite(sweep, to, at, tangent);
        copies += count;
    }
    (to.adjoints, to.length, Count::new(copies))
}

/// Reverses [`repeat`].
#[cfg_attr(not(debug_assertions), inline(always))]
fn gather<E: Form>(
    sweep: Sweep<E::Lanes>,
    (adjoints, length, copies): (E::Slot, usize, Count<E>),
    sum: &mut Adjoint<E>,
) {
    pull_copies::<E>(sweep, copies.get());
    for at in 0..length {
        take_from(adjoints.offset(at), sum);
    }
}

/// A slice of numbers was overwritten with another, which may be data.
#[derive(Clone, Copy)]
pub struct Copied<L: Lanes> {
    from: Buffer<Scalar<L>>,
    to: Buffer<Scalar<L>>,
}

impl<L: Lanes> Copied<L> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn forward(
        sweep: Sweep<L>,
        to: &Buffer<Scalar<L>>,
        from: &Buffer<Scalar<L>>,
        varies: bool,
    ) -> Self {
        if varies && !from.is_data() && from.length != to.length {
            sweep.decline();
        }
        for at in 0..to.length {
            overwrite(sweep, to, at, from.get(at));
        }
        Self { from: *from, to: *to }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn reverse(self) {
        for at in 0..self.to.length {
            let mut sum = Adjoint::<Scalar<L>>::zero();
            take_from(self.to.adjoints.offset(at), &mut sum);
            if at < self.from.length {
                add_to(self.from.adjoints.offset(at), &sum.sum);
            }
        }
    }
}
