//! Chooses the lanes of a run, and calls the closure that the macro wrote for them.

use super::door::{Door, Wanted};
use super::lanes::{ForwardOnly, Sources};
use super::{Job, MOST_BLOCKS, Seeds};
use crate::ad::direct::entry::{are_finite, is_finite};
use crate::ad::direct::memory::{Cursor, Memory};
use crate::ad::direct::{Buffer, Report, Sweep};
use crate::ad::dispatch::{self, Kernel};
use crate::ad::lanes::{Kind, Narrow, Portable, Wide, apart};
use crate::ad::outputs::sets::Set;
use crate::ad::outputs::{Build, Forms};
use crate::ad::{Lanes, NoLanes, Var, WIDTH};
use std::mem::transmute_copy;
use std::slice::from_raw_parts;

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
            /// As for [`Direct::new`](crate::ad::direct::Direct::new).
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
                    // This only chooses the lanes. The kernel has the true arguments.
                    Seeds::Forward { s, g, y } => {
                        dispatch::gad(&mut Forward { call, x, s, g, y }, &[0.0], &[0.0; WIDTH], &mut [0.0], &mut [0.0; WIDTH])
                    }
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
    narrow_1: F on ForwardOnly<Narrow, 1>,
    narrow_2: G on ForwardOnly<Narrow, 2>,
    narrow_3: H on ForwardOnly<Narrow, 3>,
    wide_1: I on ForwardOnly<Wide, 1>,
    wide_2: J on ForwardOnly<Wide, 2>,
    wide_3: K on ForwardOnly<Wide, 3>,
    sources: M on Sources,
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
                let count = values.len() * size_of::<L>() / size_of::<f64>();
                !is_finite(unsafe { from_raw_parts(tangents.cast(), count) })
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

/// A forward sweep on up to [`MOST_BLOCKS`] times [`WIDTH`] lanes. `g` and `y` are only given as room.
struct Forward<'a, C> {
    call: C,
    x: &'a [f64],
    s: &'a [f64],
    g: &'a mut [f64],
    y: &'a mut [f64],
}

impl<D, P, S: Choice<D, P>> Forward<'_, Call<'_, D, P, S>> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn on<L: Lanes, const BLOCKS: usize>(&mut self) -> Option<f64> {
        let (s, y) = (ForwardOnly::<L, BLOCKS>::rows(self.s), ForwardOnly::rows_mut(self.y));
        apart::<L, _>(
            #[cfg_attr(not(debug_assertions), inline(always))]
            || self.call.sweep(false, self.x, s, self.g, y),
        )
    }
}

impl<D, P, S: Choice<D, P>> Kernel for Forward<'_, Call<'_, D, P, S>> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn run<L: Lanes>(&mut self, _: &[f64], _: &[L], _: &mut [f64], _: &mut [L]) -> Option<f64> {
        if const { !matches!(L::KIND, Kind::Narrow | Kind::Wide) } {
            return None;
        }
        match self.s.len() / (WIDTH * self.x.len()) {
            1 => self.on::<L, 1>(),
            2 => self.on::<L, 2>(),
            _ => self.on::<L, MOST_BLOCKS>(),
        }
    }
}
