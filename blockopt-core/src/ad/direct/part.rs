//! A *part* is a call of a helper that the direct engine does not follow. It is recorded on the tape
//! alone, and its record is swept amid the direct sweeps.

use super::crossing::{Crossing, Ends};
use super::memory::Abandoned;
use super::{Activity, Adjoint, Call, Dual, Form, Inputs, Lanes, Passed, Reader, Returned, Site};
use super::{Slot, Sums, Sweep, Tangent, Typed, convert, convert_back, converts, same};
use crate::ad::tape::{Operation, Trust, pull_back, push_forward, record_part};
use std::marker::PhantomData;
use std::mem::ManuallyDrop;
use std::slice::{from_raw_parts, from_raw_parts_mut};

/// A call that is handed more than this many numbers for each of its operations, and this many more,
/// mostly copies.
const MOST_INPUTS: [usize; 2] = [8, 64];

/// What a recorded operation adds to a `Cost`, with the tape's own work.
const PRICE: usize = 12;

/// Adds the adjoint of one argument to its sum.
type Return<I, L> = fn(Sweep<L>, &mut Sums<I>);

/// A part that is being recorded.
pub struct Part<I, Y: Form> {
    /// The sweep.
    pub sweep: Sweep<Y::Lanes>,
    /// The tangents of the arguments.
    pub inputs: I,
    entering: Crossing<Y::Lanes>,
    leaving: Crossing<Y::Lanes>,
    /// How many [`Return`]s are on the stack.
    returns: usize,
    result: (*mut Y::Tangent, Y::Slot),
}

/// A part in the arena.
#[derive(Clone, Copy)]
struct Recorded<L: Lanes> {
    operations: *const Operation,
    tangents: *mut L,
    count: usize,
    inputs: Ends<L>,
    outputs: Ends<L>,
}

impl<I: Inputs, Y: Form> Part<I, Y> {
    /// Puts the numbers of an argument on the tape. `sum` finds its adjoint.
    pub fn enter<T, K: Reader<T, X>, X, A: Activity, Given>(
        &mut self,
        (_, argument): (Typed<K, X>, &mut T),
        passed: Passed<A, Given>,
        sum: fn(&mut Sums<I>) -> &mut Adjoint<Given>,
    ) where
        X: Form<Lanes = Y::Lanes>,
        Given: Form<Lanes = Y::Lanes>,
    {
        if !A::ON || Given::IS_EMPTY {
            return;
        }
        if !converts::<Given, X>() {
            Abandoned::ForGood.unwind();
        }
        let sweep = self.sweep;
        let tangent = sweep.allocate(1, convert::<_, X>(sweep, passed.tangent).0);
        let adjoint = X::Slot::allocate(sweep, 1);
        // SAFETY: the room was just taken.
        K::cross(argument, unsafe { &mut *tangent }, adjoint, &mut self.entering);
        sweep.push(Site::NEW, (adjoint, sum));
        let back: Return<I, Y::Lanes> = |sweep, sums| {
            let (adjoint, sum): (X::Slot, fn(&mut Sums<I>) -> &mut Adjoint<Given>) =
                sweep.pop(Site::NEW);
            // SAFETY: it is the room from above.
            let seed = Adjoint { sum: unsafe { adjoint.get() }, is_constant: false };
            sum(sums).add(&convert_back::<Given, X>(sweep, seed));
        };
        sweep.push(Site::NEW, back);
        self.returns += 1;
    }

    /// Takes the numbers of the result off the tape.
    pub fn leave<T, K: Reader<T, X>, X: Form<Lanes = Y::Lanes>>(
        &mut self,
        (_, result): (Typed<K, X>, &mut T),
    ) {
        if !X::IS_EMPTY {
            let own = same::<_, PhantomData<(Y, Y::Tangent)>>(PhantomData::<(X, X::Tangent)>);
            let (Some(_), Some(adjoint)) = (own, same(self.result.1)) else {
                Abandoned::ForGood.unwind()
            };
            // SAFETY: both are one form, for which `record` has taken the room.
            let tangent = unsafe { &mut *self.result.0.cast() };
            K::fill(result, tangent, self.sweep);
            K::cross(result, tangent, adjoint, &mut self.leaving);
        }
    }
}

/// Runs a call on the tape. `body` enters the arguments, calls the recording copy, and leaves.
pub(super) fn record<R, Owner, I: Inputs, Y: Form>(
    call: Call<Owner, I, Y>,
    body: impl FnOnce(&mut Part<I, Y>) -> R,
) -> (R, Returned<I, Y>) {
    call.sweep.spilled(|sweep| {
        let (entering, leaving) = (Crossing::new(sweep, true), Crossing::new(sweep, false));
        let result = (sweep.allocate(1, Y::still()), Y::Slot::allocate(sweep, 1));
        let mut part = Part { sweep, inputs: call.inputs, entering, leaving, returns: 0, result };
        let (mut body, mut plain) = (Some(body), None);
        let kept = keep(sweep, &mut || plain = body.take().map(|body| body(&mut part)));
        let Some((operations, count)) = kept else { Abandoned::ForGood.unwind() };
        // The first call of a trait's method begins its record again, without the arguments.
        let Some(plain) = plain else { Abandoned::Once.unwind() };
        let (inputs, outputs) = (part.entering.ends, part.leaving.ends);
        let tangents = sweep.allocate(count, <Y::Lanes as Lanes>::zero());
        let recorded = Recorded { operations, tangents, count, inputs, outputs };
        recorded.forward(sweep);
        sweep.push(Site::NEW, (recorded, result.1, part.returns));
        // SAFETY: it is the room from above.
        (plain, (Tangent(unsafe { *result.0 }), call.inputs))
    })
}

/// Records `body`, and copies its operations to the arena.
fn keep<L: Lanes>(sweep: Sweep<L>, body: &mut dyn FnMut()) -> Option<(*const Operation, usize)> {
    let mut kept = None;
    crate::ad::generated::note_tape();
    sweep.note_singular();
    record_part(body, &mut |operations, trust| {
        let start = sweep.allocate(size_of_val(operations), 0_u8).cast::<Operation>();
        // SAFETY: the room was just taken.
        unsafe { start.copy_from_nonoverlapping(operations.as_ptr(), operations.len()) };
        kept = Some((start.cast_const(), operations.len()));
        sweep.count(PRICE * operations.len());
        match trust {
            Trust::Whole => {}
            // The length tells the paths through a part apart.
            Trust::Tied => {
                sweep.note_tie((operations.len() as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15))
            }
            Trust::None => sweep.decline(),
        }
    });
    kept
}

/// Reverses [`record`].
pub(super) fn pull<I: Inputs, Y: Form>(
    sweep: Sweep<Y::Lanes>,
    seed: Adjoint<Y>,
    sums: &mut Sums<I>,
) {
    let mut copy = *sums;
    sweep.spilled(|sweep| {
        let (recorded, result, returns): (Recorded<Y::Lanes>, Y::Slot, usize) =
            sweep.pop(Site::NEW);
        // SAFETY: `record` took the room.
        unsafe { result.set(seed.sum) };
        recorded.reverse(sweep);
        (0..returns).for_each(|_| sweep.pop(Site::<Return<I, Y::Lanes>>::NEW)(sweep, &mut copy));
    });
    *sums = copy;
}

// SAFETY, for every use of the pointers: the arena keeps what they point to until the reverse.
impl<L: Lanes> Recorded<L> {
    fn forward(self, sweep: Sweep<L>) {
        let operations = unsafe { from_raw_parts(self.operations, self.count) };
        let tangents = unsafe { from_raw_parts_mut(self.tangents, self.count) };
        let inputs = self.inputs.count();
        if inputs > MOST_INPUTS[0] * (self.count - inputs) + MOST_INPUTS[1] {
            sweep.note_waste(inputs);
        }
        if L::PRESENT {
            self.inputs.for_each(|end| tangents[end.operation] = unsafe { *end.tangent });
            L::enabled(
                #[inline(always)]
                || push_forward(operations, tangents),
            );
            self.outputs.for_each(|end| unsafe { *end.tangent = tangents[end.operation] });
        }
    }

    fn reverse(self, sweep: Sweep<L>) {
        let mark = sweep.mark();
        let operations = unsafe { from_raw_parts(self.operations, self.count) };
        let tangents = unsafe { from_raw_parts(self.tangents, self.count) };
        let adjoints = unsafe { from_raw_parts_mut(sweep.allocate(self.count, None), self.count) };
        L::enabled(
            #[inline(always)]
            || {
                for end in self.outputs {
                    *adjoints[end.operation].get_or_insert(Dual::zero()) +=
                        unsafe { end.adjoint.get() };
                }
                pull_back(operations, tangents, adjoints);
                for end in self.inputs {
                    if let Some(adjoint) = adjoints[end.operation] {
                        unsafe { end.adjoint.accumulate(&adjoint) };
                    }
                }
            },
        );
        sweep.release(mark);
    }
}

/// `value`, which the macro takes to be a `B`. If it is wrong, the tape takes the whole objective.
pub fn retyped<A, B>(_: Sweep<impl Lanes>, value: A) -> B {
    if typeid::of::<A>() != typeid::of::<B>() {
        Abandoned::ForGood.unwind();
    }
    // SAFETY: it is one type but for its lifetimes, which the recording copy's signature repeats.
    unsafe { std::mem::transmute_copy(&ManuallyDrop::new(value)) }
}
