//! Takes the numbers of a value onto the tape for a [part](super::part), and off it again.
//!
//! A [`Var`] has the layout of an `f64`, so it is written in the number's place.

use super::memory::Abandoned;
use super::{Form, Lanes, Numeric, Slot, Split, Sweep};
use crate::ad::Var;
use std::mem::ManuallyDrop;

/// A number that has crossed: its operation on the record, and its tangent and adjoint in the sweep.
#[derive(Clone, Copy)]
pub(super) struct End<L: Lanes> {
    pub operation: usize,
    pub tangent: *mut L,
    pub adjoint: Split<L>,
    earlier: Ends<L>,
}

/// A list in the arena.
#[derive(Clone, Copy)]
pub(super) struct Ends<L: Lanes>(*const End<L>);

impl<L: Lanes> Iterator for Ends<L> {
    type Item = End<L>;

    fn next(&mut self) -> Option<End<L>> {
        // SAFETY: the arena keeps the list until its part has been reversed.
        let end = *unsafe { self.0.as_ref() }?;
        *self = end.earlier;
        Some(end)
    }
}

/// A walk over the numbers of values, in one direction.
pub struct Crossing<L: Lanes> {
    sweep: Sweep<L>,
    is_entering: bool,
    /// The walk only lists the numbers, and no tape is running.
    is_listing: bool,
    /// The walk is in a bitwise copy of a borrowed value, whose sequences are still the original's.
    is_shared: bool,
    pub(super) ends: Ends<L>,
}

impl<L: Lanes> Crossing<L> {
    pub(super) fn new(sweep: Sweep<L>, is_entering: bool) -> Self {
        Self {
            sweep,
            is_entering,
            is_listing: false,
            is_shared: false,
            ends: Ends(std::ptr::null()),
        }
    }

    pub(super) fn listing(sweep: Sweep<L>) -> Self {
        Self { is_listing: true, ..Self::new(sweep, false) }
    }

    pub(super) fn number(&mut self, number: &mut f64, tangent: &mut L, adjoint: Split<L>) {
        if self.is_listing {
            let end = End { operation: 0, tangent, adjoint, earlier: self.ends };
            self.ends = Ends(self.sweep.allocate(1, end));
            return;
        }
        // SAFETY: a `Var` is an `f64` of any bits.
        let place = unsafe { &mut *std::ptr::from_mut(number).cast::<Var>() };
        let (operation, value) = place.operation();
        *place = if self.is_entering { Var::input(value) } else { Var::constant(value) };
        if let Some(operation) = place.operation().0.or(operation) {
            let end = End { operation, tangent, adjoint, earlier: self.ends };
            self.ends = Ends(self.sweep.allocate(1, end));
        }
    }

    /// The parts of an adjoint.
    pub fn parts<'a, X: Form<Lanes = L>>(&self, adjoint: X::Slot) -> &'a mut X {
        // SAFETY: a walk begins at an adjoint in the arena, and steps only to its parts.
        unsafe { &mut *adjoint.whole() }
    }

    /// Copies the bits of borrowed items, and walks on with the copy, which is never dropped.
    ///
    /// A value with a field that has no form is not let in, so nothing is written through a copy.
    pub(super) fn borrowed<'a, T>(
        &mut self,
        items: &[T],
        walk: impl FnOnce(&mut [T], &mut Self),
    ) -> &'a mut [T] {
        // A result would point into the arena.
        if !self.is_entering || align_of::<T>() > 64 {
            Abandoned::ForGood.unwind();
        }
        let start = self.sweep.allocate(size_of_val(items), 0_u8).cast::<T>();
        // SAFETY: the room was just taken, and the arena outlasts the call.
        let copy = unsafe {
            start.copy_from_nonoverlapping(items.as_ptr(), items.len());
            std::slice::from_raw_parts_mut(start, items.len())
        };
        let outer = std::mem::replace(&mut self.is_shared, true);
        walk(copy, self);
        self.is_shared = outer;
        copy
    }

    /// Walks the items of a vector or a box. `around` makes one that points to a copy.
    pub(super) fn owned<T: Numeric<L>, O: AsMut<[T]> + AsRef<[T]>>(
        &mut self,
        owner: &mut O,
        around: unsafe fn(*mut [T]) -> O,
        walk: impl FnOnce(&mut [T], &mut Self),
    ) {
        if self.is_shared {
            let copy = self.borrowed(owner.as_ref(), walk);
            // SAFETY: the owner lies in a copy, so it is only read, and never frees the items.
            let _ = ManuallyDrop::new(std::mem::replace(owner, unsafe { around(copy) }));
        } else {
            walk(owner.as_mut(), self);
        }
    }

    /// Walks a library's type that is nothing but its numbers, in whatever order.
    #[cfg(feature = "nalgebra")]
    pub(in crate::ad::direct) fn block<T, const R: usize, const C: usize>(
        &mut self,
        value: &mut T,
        read: fn(&T) -> [[f64; R]; C],
        (tangents, adjoints): (&mut [[L; R]; C], &mut [[super::Dual<L>; R]; C]),
    ) {
        assert!(size_of::<T>() == size_of::<[[f64; R]; C]>());
        let numbers = std::ptr::from_mut(value).cast::<[[f64; R]; C]>();
        // SAFETY: the type is that many numbers. Reading their positions tells their order.
        unsafe {
            let own = *numbers;
            (*numbers)
                .as_flattened_mut()
                .iter_mut()
                .zip(0..)
                .for_each(|(it, at)| *it = f64::from(at));
            let positions = read(&*numbers.cast());
            *numbers = own;
            let entries = tangents.as_flattened_mut().iter_mut().zip(adjoints.as_flattened_mut());
            for (&at, (tangent, adjoint)) in positions.as_flattened().iter().zip(entries) {
                self.number(
                    &mut (*numbers).as_flattened_mut()[at as usize],
                    tangent,
                    Slot::of(adjoint),
                );
            }
        }
    }
}
