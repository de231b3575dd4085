//! Runs a sum that was written with rayon's iterators on rayon's threads.
//!
//! The rows are cut into *shares*, whose number depends on the lengths alone. Each has forks of the
//! sum's inputs, and the caller joins those in order, so any number of threads gives the same bits.

use super::memory::{Cursor, Memory};
use super::ties::Ties;
use super::{Buffer, Form, Lanes, Sweep, Tangent, Visitor, fork};
use crate::ad::dispatch::LanePath;
use crate::ad::lanes::Narrow;
use rayon::prelude::*;
use std::iter::Take;

const MOST_SHARES: usize = 32;
/// Fewer rows of plain arithmetic are not worth a thread.
const FEWEST_ROWS: usize = 4_096;
/// How many such rows one with a loop or a call is taken for.
const HEAVY_ROW: usize = 512;

/// Counts the elements of sequences.
struct Counter(usize);

impl<L: Lanes> Visitor<L> for Counter {
    fn visit<E: Form<Lanes = L>>(&mut self, buffer: &Buffer<E>, _: &mut Buffer<E>) {
        self.0 += buffer.length;
        for at in 0..if E::HAS_BUFFERS { buffer.length } else { 0 } {
            E::buffers(&buffer.get(at), &mut buffer.get(at), self);
        }
    }
}

impl<X: Form> Tangent<X> {
    /// The work of a fork.
    pub fn elements(self) -> usize {
        let mut counter = Counter(0);
        X::buffers(&self.0, &mut { self.0 }, &mut counter);
        counter.0
    }
}

/// How the rows of one sum are cut.
#[derive(Clone, Copy)]
pub struct Shares {
    rows: usize,
    /// How many shares there are.
    pub count: usize,
}

/// Tangents and adjoints on their way between threads.
struct Parcel<T>(T);

// SAFETY: a share only reads the tangents that it is given, and adds only to adjoints of its own.
unsafe impl<T> Send for Parcel<T> {}

/// What a share has met.
struct Findings {
    ties: Ties,
    /// Whether it has declined, needs the guards, has packed rows, and may be singular.
    flags: [bool; 4],
    operations: usize,
}

impl Shares {
    /// Those of a loop with these bounds, whose inputs have so many `elements`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn new<L: Lanes>(
        _: Sweep<L>,
        (rows, most): (usize, usize),
        is_heavy: bool,
        elements: usize,
    ) -> Self {
        let work = rows.saturating_mul(if is_heavy { HEAVY_ROW } else { 1 });
        // One thread makes and joins all the forks, so they must be a small part of the work.
        let count = (work
            / FEWEST_ROWS.max(elements.saturating_mul(if is_heavy { 128 } else { 16 })))
        .min(rows);
        Self {
            rows,
            count: if L::REVERSES && rows == most { count.clamp(1, MOST_SHARES) } else { 1 },
        }
    }

    /// The number of a share's first row, and its own of all the `items`.
    #[inline]
    pub fn cut<I: Iterator>(self, share: usize, mut items: I) -> (usize, Take<I>) {
        let start =
            |share: usize| share * (self.rows / self.count) + share.min(self.rows % self.count);
        if share > 0 {
            items.nth(start(share) - 1);
        }
        let length =
            if share + 1 == self.count { usize::MAX } else { start(share + 1) - start(share) };
        (start(share), items.take(length))
    }

    /// An input of a share. A single share has the original's sequences.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn fork<X: Form>(self, sweep: Sweep<X::Lanes>, tangent: Tangent<X>) -> Tangent<X> {
        if self.count > 1 { fork(sweep, tangent) } else { tangent }
    }

    /// Reverses [`fork`](Self::fork), given the share's adjoint.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn join<X: Form>(
        self,
        sweep: Sweep<X::Lanes>,
        forked: &super::Adjoint<X>,
        original: &mut super::Adjoint<X>,
    ) {
        if self.count > 1 {
            super::join(sweep, &super::Adjoint::constant(sweep, 1.0), forked, original);
        } else {
            original.add(forked);
        }
    }
}

/// Runs `body` in a function of its own, on the instruction set of the sweep.
#[cfg_attr(not(debug_assertions), inline(always))]
fn enabled<L: Lanes, R>(sweep: Sweep<L>, body: impl FnOnce(Sweep<L>) -> R) -> R {
    if L::PRESENT || sweep.is_guarded() {
        return sweep.enabled(body);
    }
    sweep.on::<Narrow>().enabled(
        #[cfg_attr(not(debug_assertions), inline(always))]
        |sweep| body(sweep.on()),
    )
}

/// Runs `body` on the items and the inputs of each share, and returns their results in order.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn on_threads<L: Lanes, I: Send, T, R>(
    sweep: Sweep<L>,
    shares: Vec<(I, T)>,
    body: impl Fn(Sweep<L>, I, T) -> R + Sync,
) -> Vec<R> {
    sweep.spilled(|sweep| {
        spread(sweep, shares, &|sweep, items, inputs| {
            enabled(
                sweep,
                #[cfg_attr(not(debug_assertions), inline(always))]
                |sweep| body(sweep, items, inputs),
            )
        })
    })
}

fn spread<L: Lanes, I: Send, T, R>(
    sweep: Sweep<L>,
    shares: Vec<(I, T)>,
    body: &(dyn Fn(Sweep<L>, I, T) -> R + Sync),
) -> Vec<R> {
    // The plain function sums in whatever order its threads take.
    sweep.memory().has_rounded = true;
    if shares.len() == 1 {
        return shares.into_iter().map(|(items, inputs)| body(sweep, items, inputs)).collect();
    }
    let (path, is_guarded, caller) = (LanePath::current(), sweep.is_guarded(), sweep.memory());
    let (fewest_rows, spare_copies) = (caller.fewest_rows, caller.spare_copies);
    let ties = Ties { flips: caller.ties.flips, flattens: caller.ties.flattens, ..Ties::default() };
    let run = |(items, inputs): (I, Parcel<T>)| {
        let mut memory = Memory::take();
        (memory.ties, memory.fewest_rows, memory.spare_copies) = (ties, fewest_rows, spare_copies);
        (memory.has_declined, memory.needs_guards, memory.has_packed) = (false, false, false);
        memory.first_frame = (&raw const memory).addr();
        let mut cursor = Cursor::new(&mut memory, is_guarded);
        let result = path.force(|| body(Sweep::new(&mut cursor), items, inputs.0));
        let flags =
            [memory.has_declined, memory.needs_guards, memory.has_packed, cursor.may_be_singular];
        let findings = Findings { ties: memory.ties, flags, operations: cursor.operations };
        memory.fewest_rows = 0;
        memory.put_back();
        (Parcel(result), findings)
    };
    let shares = Vec::from_iter(shares.into_iter().map(|(items, inputs)| (items, Parcel(inputs))));
    let ended: Vec<_> = shares.into_par_iter().with_max_len(1).map(run).collect();
    let merge = |(result, Findings { ties, flags, operations }): (Parcel<R>, Findings)| {
        let caller = sweep.memory();
        caller.ties.absorb(ties);
        caller.has_declined |= flags[0];
        caller.needs_guards |= flags[1];
        caller.has_packed |= flags[2];
        if flags[3] {
            sweep.note_singular();
        }
        sweep.count(operations);
        result.0
    };
    ended.into_iter().map(merge).collect()
}
