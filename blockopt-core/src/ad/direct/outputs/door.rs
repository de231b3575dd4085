//! Stands in for a marked caller: gives x its tangents, and reads those of the outputs or gives them
//! adjoints.

use crate::ad::Lanes;
use crate::ad::direct::entry::is_finite;
use crate::ad::direct::memory::Abandoned;
use crate::ad::direct::{
    Active, Adjoint, Buffer, Call, Crossing, Dual, Form, Independents, Inputs, Passed, Reader,
};
use crate::ad::direct::{
    Returned, Reverse, Sequence, Site, Slot, Sums, Sweep, Tangent, Typed, Values, Visitor, never,
    same,
};
use crate::linalg::dot;
use std::slice::from_raw_parts_mut;

/// What is asked of the outputs.
pub(super) enum Wanted<'a> {
    /// The derivatives of their sum with these weights.
    Adjoints(&'a [f64]),
    /// Their values and their tangents, if there are as many as values.
    Tangents { values: &'a mut [f64], tangents: *mut u8 },
}

/// The caller's side of one run on lanes `L`.
pub struct Door<'a, 'w, L: Lanes> {
    /// The sweep.
    pub sweep: Sweep<L>,
    pub(super) x: Buffer<Dual<L>>,
    /// How many entries of x have gone to arguments.
    pub(super) entered: usize,
    pub(super) wanted: &'a mut Wanted<'w>,
}

/// Leads the adjoint of an argument back to x.
pub struct Inlet<X: Form> {
    adjoint: X::Slot,
    numbers: Crossing<X::Lanes>,
    /// The adjoint of the entry of x after its last.
    end: <Dual<X::Lanes> as Form>::Slot,
}

impl<X: Form> Inlet<X> {
    /// Adds `sum`, and what the argument's sequences have gathered.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn pull(self, sum: Adjoint<X>) {
        // SAFETY: `enter` took the room, and counted these numbers off x.
        unsafe {
            self.adjoint.accumulate(&sum.sum);
            for (back, number) in (1_usize..).zip(self.numbers.ends) {
                self.end.offset(back.wrapping_neg()).accumulate(&number.adjoint.get());
            }
        }
    }
}

/// Finds the sequence in a result, which may be inside an `Option` or a `Result`.
struct Finder<L: Lanes>(Buffer<Dual<L>>);

impl<L: Lanes> Visitor<L> for Finder<L> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn visit<E: Form<Lanes = L>>(&mut self, found: &Buffer<E>, _: &mut Buffer<E>) {
        self.0 = same(*found).unwrap_or(self.0);
    }
}

impl<L: Lanes> Door<'_, '_, L> {
    /// The argument for a slice or an array that is all of x, and is only read.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn lend(&mut self) -> Independents<L> {
        self.entered = self.x.length;
        Passed::new(Values(()), Tangent(self.x))
    }

    /// The argument for `value`, whose numbers are the next of x.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn enter<T, K: Reader<T, X>, X: Form<Lanes = L>>(
        &mut self,
        _: Typed<K, X>,
        value: &mut T,
    ) -> (Passed<Active, X>, Inlet<X>) {
        let sweep = self.sweep;
        let (tangent, adjoint) = (sweep.allocate(1, X::still()), X::Slot::allocate(sweep, 1));
        // SAFETY: the room was just taken.
        let numbers = list::<T, K, X>(sweep, value, unsafe { &mut *tangent }, adjoint);
        self.entered += numbers.ends.count();
        if self.entered > self.x.length {
            Abandoned::ForGood.unwind();
        }
        for (back, number) in (1..).zip(numbers.ends) {
            // SAFETY: the list points into that room.
            unsafe { *number.tangent = self.x.get(self.entered - back) };
        }
        let inlet = Inlet { adjoint, numbers, end: self.x.adjoints.offset(self.entered) };
        // SAFETY: as above.
        (Passed::new(Values(K::values(sweep, value)), Tangent(unsafe { *tangent })), inlet)
    }

    /// Takes what the forward sweep returned, and runs the reverse sweep if it is wanted. `numbers`
    /// finds the outputs, and `back` gets the adjoints of the arguments.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn leave<R, K: Reader<R, Y>, Y: Form<Lanes = L>, I: Inputs, C>(
        self,
        _: (Site<R>, Typed<K, Y>),
        (mut plain, (mut tangent, _), reverse, _): (R, Returned<I, Y>, impl Reverse<I, Y>, C),
        numbers: impl Fn(&R) -> Option<&[f64]>,
        (mut sums, back): (Sums<I>, impl FnOnce(Sums<I>)),
    ) -> Option<f64> {
        let sweep = self.sweep;
        // Some of x lies in a type without a form.
        if self.entered != self.x.length {
            Abandoned::ForGood.unwind();
        }
        let (count, seed) = (numbers(&plain)?.len(), Y::Slot::allocate(sweep, 1));
        let mut sequence = Finder(Sequence::still());
        Y::buffers(&{ tangent.0 }, &mut tangent.0, &mut sequence);
        let (sequence, mut listed) = (sequence.0, Crossing::listing(sweep));
        if !Y::HAS_BUFFERS {
            listed = list::<R, K, Y>(sweep, &mut plain, &mut tangent.0, seed);
            (listed.ends.count() == count).then_some(())?;
        }
        let outputs = numbers(&plain)?;
        match self.wanted {
            Wanted::Tangents { values, tangents } => {
                (values.len() == count).then_some(())?;
                values.copy_from_slice(outputs);
                // SAFETY: there is room for the lanes of each value, and the list is still valid.
                let tangents = unsafe { from_raw_parts_mut(tangents.cast::<L>(), count) };
                for (at, lanes) in tangents.iter_mut().enumerate() {
                    *lanes = sequence.get(at);
                }
                for (lanes, number) in tangents.iter_mut().rev().zip(listed.ends) {
                    *lanes = unsafe { *number.tangent };
                }
                // Only whether this is finite matters, and whether a flipped tie changes it.
                Some(if is_finite(outputs) {
                    dot(outputs, outputs).min(f64::MAX)
                } else {
                    f64::NAN
                })
            }
            Wanted::Adjoints(weights) if L::REVERSES && weights.len() == count => {
                // SAFETY: the buffer is that long, and the list points into the seed's room.
                unsafe {
                    for (at, &weight) in weights.iter().enumerate().take(sequence.length) {
                        sequence.adjoints.offset(at).accumulate(&Dual::constant(weight));
                    }
                    for (&weight, number) in weights.iter().rev().zip(listed.ends) {
                        number.adjoint.accumulate(&Dual::constant(weight));
                    }
                    reverse.run(sweep, Adjoint { sum: seed.get(), is_constant: false }, &mut sums);
                }
                back(sums);
                Some(crate::vector::weighted_sum(weights, outputs))
            }
            Wanted::Adjoints(_) => None,
        }
    }
}

/// The numbers of a value, the last first.
#[cfg_attr(not(debug_assertions), inline(always))]
fn list<T, K: Reader<T, X>, X: Form>(
    sweep: Sweep<X::Lanes>,
    value: &mut T,
    tangent: &mut X::Tangent,
    adjoint: X::Slot,
) -> Crossing<X::Lanes> {
    let ends = sweep.spilled(|sweep| {
        let mut numbers = Crossing::listing(sweep);
        K::fill(value, tangent, sweep);
        K::cross(value, tangent, adjoint, &mut numbers);
        numbers.ends
    });
    let mut numbers = Crossing::listing(sweep);
    numbers.ends = ends;
    numbers
}

impl<K, X: Form> Typed<K, X> {
    /// An argument of this form, for code that is only there to be typed.
    pub fn argument(self) -> Passed<Active, X> {
        never()
    }

    /// A call whose result has this form, for such code.
    pub fn call<Owner, I>(self, _inputs: I) -> Call<Owner, I, X> {
        never()
    }
}
