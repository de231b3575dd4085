//! Runs the sweeps of a function with many outputs.
//!
//! They are those that a marked caller would run. A [`Door`] stands in for that caller: it gives x its
//! tangents, and reads those of the outputs or gives them adjoints.

use super::crossing::Crossing;
use super::entry::{are_finite, is_finite};
use super::forward_lanes::{ForwardOnly, Sources};
use super::memory::{Abandoned, Cursor, Memory};
use super::verdict::{Question, Run, Verdicts};
use super::{Active, Adjoint, Buffer, Dual, Form, Independents, Inputs, Passed, Reader, Report};
use super::{
    Returned, Reverse, Sequence, Site, Slot, Sums, Sweep, Tangent, Typed, Values, Visitor, same,
};
use crate::ad::dispatch::{self, Kernel};
use crate::ad::lanes::{Kind, Narrow, Portable, Wide};
use crate::ad::outputs::sets::{Pattern, Set};
use crate::ad::outputs::{Build, Forms};
use crate::ad::{Engine, Lanes, NoLanes, Var, WIDTH};
use crate::linalg::dot;
use std::mem::transmute_copy;
use std::slice::from_raw_parts_mut;
use std::sync::atomic::Ordering::Relaxed;

/// What is asked of the outputs.
enum Wanted<'a> {
    /// The derivatives of their sum with these weights.
    Adjoints(&'a [f64]),
    /// Their values and their tangents, if there are as many as values.
    Tangents { values: &'a mut [f64], tangents: *mut u8 },
}

/// How x moves.
enum Seeds<'a> {
    /// As in `gad`. A gradient has no directions.
    Lanes {
        s: &'a [f64],
        g: &'a mut [f64],
        y: &'a mut [f64],
    },
    Sources,
}

/// One run of the sweeps.
pub struct Job<'a> {
    memory: &'a mut Memory,
    x: &'a [f64],
    seeds: Seeds<'a>,
    wanted: Wanted<'a>,
}

/// The caller's side of one run on lanes `L`.
pub struct Door<'a, 'w, L: Lanes> {
    /// The sweep.
    pub sweep: Sweep<L>,
    x: Buffer<Dual<L>>,
    /// How many entries of x have gone to arguments.
    entered: usize,
    wanted: &'a mut Wanted<'w>,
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
        super::never()
    }

    /// A call whose result has this form, for such code.
    pub fn call<Owner, I>(self, _inputs: I) -> super::Call<Owner, I, X> {
        super::never()
    }
}

/// The sweeps of a function of the parameters `P`, given its data `D`.
pub trait OutputSweeps<D, P> {
    /// `None` leaves the call to the tape.
    fn run(&self, data: &D, build: Build<P>, job: Job) -> Option<f64>;
}

/// There are none.
pub struct Unswept;

impl<D, P> OutputSweeps<D, P> for Unswept {
    fn run(&self, _: &D, _: Build<P>, _: Job) -> Option<f64> {
        None
    }
}

macro_rules! sweeps {
    ($($field:ident: $closure:ident on $lanes:ty,)*) => {
        /// A closure for each kind of lanes, since no closure is generic.
        pub struct Closures<$($closure),*> {
            $($field: $closure,)*
        }

        impl<D, V, R> Forms<D, V, R, Unswept> {
            /// Adds the sweeps.
            ///
            /// # Safety
            /// As for [`Direct::new`](super::Direct::new).
            #[expect(clippy::too_many_arguments)]
            pub unsafe fn swept<P, $($closure),*>(
                self,
                describe: impl FnOnce(&D, &mut Report),
                $($field: $closure,)*
            ) -> Forms<D, V, R, Closures<$($closure),*>>
            where
                R: Fn(&D, Build<P>, &[Var]) -> Option<Vec<Var>>,
                $($closure: Fn(&D, Build<P>, &[f64], Door<$lanes>) -> Option<f64>,)*
            {
                let (Self { data, value, record, verdicts, .. }, mut report) = (self, Report::default());
                describe(&data, &mut report);
                Forms { data, value, record, sweeps: Closures { $($field),* }, engine: report.engine(), verdicts }
            }
        }

        impl<D, P, $($closure),*> OutputSweeps<D, P> for Closures<$($closure),*>
        where
            $($closure: Fn(&D, Build<P>, &[f64], Door<$lanes>) -> Option<f64>,)*
        {
            fn run(&self, data: &D, build: Build<P>, Job { memory, x, seeds, wanted }: Job) -> Option<f64> {
                let mut call = Call { data, build, sweeps: self, memory, wanted };
                match seeds {
                    Seeds::Lanes { s, g, y } => dispatch::gad(&mut call, x, s, g, y),
                    Seeds::Sources => call.trace(x),
                }
            }
        }

        impl<D, P, $($closure),*> Choice<D, P> for Closures<$($closure),*>
        where
            $($closure: Fn(&D, Build<P>, &[f64], Door<$lanes>) -> Option<f64>,)*
        {
            #[cfg_attr(not(debug_assertions), inline(always))]
            fn call<L: Lanes>(&self, data: &D, build: Build<P>, x: &[f64], door: Door<L>) -> Option<f64> {
                $(if const { are_alike::<L, $lanes>() } {
                    // SAFETY: no two of these types are alike, so it is the type that it has.
                    return (self.$field)(data, build, x, unsafe { transmute_copy(&door) });
                })*
                None
            }
        }
    };
}

sweeps! {
    gradient: A on NoLanes,
    portable: B on Portable,
    narrow: C on Narrow,
    wide: E on Wide,
    narrow_forward: F on ForwardOnly<Narrow>,
    wide_forward: G on ForwardOnly<Wide>,
    sources: H on Sources,
}

const fn are_alike<A: Lanes, B: Lanes>() -> bool {
    A::KIND as u8 == B::KIND as u8 && A::REVERSES == B::REVERSES && size_of::<A>() == size_of::<B>()
}

/// Calls the closure for the door's lanes.
trait Choice<D, P> {
    fn call<L: Lanes>(&self, data: &D, build: Build<P>, x: &[f64], door: Door<L>) -> Option<f64>;
}

struct Call<'a, D, P, S> {
    data: &'a D,
    build: Build<'a, P>,
    sweeps: &'a S,
    memory: &'a mut Memory,
    wanted: Wanted<'a>,
}

impl<D, P, S: Choice<D, P>> Call<'_, D, P, S> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn sweep<L: Lanes>(
        &mut self,
        is_guarded: bool,
        x: &[f64],
        s: &[L],
        g: &mut [f64],
        y: &mut [L],
    ) -> Option<f64> {
        let reverses = matches!(self.wanted, Wanted::Adjoints(_));
        if reverses {
            g.fill(0.0);
            y.fill(L::from_array([0.0; WIDTH]));
        }
        let mut cursor = Cursor::new(self.memory, is_guarded);
        let (sweep, independents) = (Sweep::new(&mut cursor), Buffer::independents(x, s, g, y));
        let door = Door { sweep, x: independents, entered: 0, wanted: &mut self.wanted };
        let value = self.sweeps.call(self.data, self.build, x, door)?;
        if is_guarded {
            self.memory.operations = cursor.operations;
        }
        // A kink, an overflow, or a zero that met an infinite slope. The tape takes care.
        let is_spoiled = match &self.wanted {
            Wanted::Adjoints(_) => {
                !is_finite(g) || (L::PRESENT && cursor.may_be_singular && !are_finite(y))
            }
            // SAFETY: the door has written these.
            Wanted::Tangents { values, tangents } => {
                !are_finite::<L>(unsafe { from_raw_parts_mut(tangents.cast(), values.len()) })
            }
        };
        (!value.is_finite() || !is_spoiled).then_some(value)
    }

    #[inline(never)]
    fn trace(&mut self, x: &[f64]) -> Option<f64> {
        let s = Vec::from_iter((0..x.len()).map(|variable| Sources(Set::of(variable))));
        let (mut g, mut y) = (vec![0.0; x.len()], s.clone());
        let mut cursor = Cursor::new(self.memory, false);
        let (sweep, independents) =
            (Sweep::new(&mut cursor), Buffer::independents(x, &s, &mut g, &mut y));
        let door = Door { sweep, x: independents, entered: 0, wanted: &mut self.wanted };
        self.sweeps.call(self.data, self.build, x, door)
    }
}

impl<D, P, S: Choice<D, P>> Kernel for Call<'_, D, P, S> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn run<L: Lanes>(&mut self, x: &[f64], s: &[L], g: &mut [f64], y: &mut [L]) -> Option<f64> {
        if const { matches!(L::KIND, Kind::Narrow | Kind::Wide) }
            && matches!(self.wanted, Wanted::Tangents { .. })
        {
            return self.sweep(false, x, ForwardOnly::slice(s), g, ForwardOnly::slice_mut(y));
        }
        self.sweep(false, x, s, g, y)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn run_plainly<L: Lanes>(
        &mut self,
        x: &[f64],
        s: &[L],
        g: &mut [f64],
        y: &mut [L],
    ) -> Option<f64> {
        self.sweep(true, x, s, g, y)
    }
}

/// The questions that the sweeps of one function can answer. `None` leaves one to the tape.
pub(crate) struct Swept<'a> {
    verdicts: &'a Verdicts,
    sweep: &'a dyn Fn(Job) -> Option<f64>,
    record: &'a dyn Fn(&[Var]) -> Option<Var>,
}

impl<'a> Swept<'a> {
    /// `record` gives a sum of all the outputs.
    pub fn new(
        engine: Engine,
        verdicts: &'a Verdicts,
        sweep: &'a dyn Fn(Job) -> Option<f64>,
        record: &'a dyn Fn(&[Var]) -> Option<Var>,
    ) -> Option<Self> {
        let is_taped = matches!(engine, Engine::Tape { .. }) || verdicts.is_abandoned.load(Relaxed);
        (!is_taped).then_some(Self { verdicts, sweep, record })
    }

    fn question<'q>(&'q self, x: &'q [f64], run: &'q Run) -> Question<'q> {
        Question { x, run, record: self.record, verdicts: self.verdicts }
    }

    pub fn weighted(
        &self,
        x: &[f64],
        weights: &[f64],
        blocks: Option<(&[f64], &mut [f64])>,
        g: &mut [f64],
    ) -> Option<f64> {
        let (s, y) = blocks.unwrap_or((&[], &mut []));
        let run: &Run = &|memory, g, y| {
            (self.sweep)(Job {
                memory,
                x,
                seeds: Seeds::Lanes { s, g, y },
                wanted: Wanted::Adjoints(weights),
            })
        };
        self.question(x, run).answer(g, y)
    }

    /// The operations of a [`Cost`](crate::Cost) in one call.
    pub fn count(&self, x: &[f64], weights: &[f64]) -> Option<usize> {
        let run: &Run = &|memory, g, y| {
            (self.sweep)(Job {
                memory,
                x,
                seeds: Seeds::Lanes { s: &[], g, y },
                wanted: Wanted::Adjoints(weights),
            })
        };
        self.question(x, run).count()
    }

    /// Writes the outputs, and their m × 8 products with the n × 8 directions `s`. `scratch` has
    /// n × 9 numbers.
    pub fn products(
        &self,
        x: &[f64],
        s: &[f64],
        scratch: &mut [f64],
        outputs: &mut [f64],
        products: &mut [f64],
    ) -> Option<()> {
        let scratch = std::cell::RefCell::new(scratch);
        let run: &Run = &|memory, values, products| {
            assert!(
                products.len() == WIDTH * values.len()
                    && s.len() == WIDTH * x.len()
                    && !x.is_empty()
            );
            let mut scratch = scratch.borrow_mut();
            let (y, g) = scratch.split_at_mut(s.len());
            let wanted = Wanted::Tangents { values, tangents: products.as_mut_ptr().cast() };
            (self.sweep)(Job { memory, x, seeds: Seeds::Lanes { s, g, y }, wanted })
        };
        self.question(x, run).answer(outputs, products).map(drop)
    }

    /// The pattern of the Jacobian, which is `Some(None)` if it has more than `most` entries.
    pub fn pattern(&self, x: &[f64], rows: usize, most: usize) -> Option<Option<Pattern>> {
        let found = std::cell::RefCell::new(vec![Set::EMPTY; rows]);
        let run: &Run = &|memory, values, _| {
            let wanted =
                Wanted::Tangents { values, tangents: found.borrow_mut().as_mut_ptr().cast() };
            (self.sweep)(Job { memory, x, seeds: Seeds::Sources, wanted })
        };
        let sets = Sources::traced(x.len(), || self.question(x, run).once(&mut vec![0.0; rows]))?;
        Some(sets.pattern(&found.borrow(), most))
    }
}
