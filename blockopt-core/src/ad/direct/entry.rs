//! Runs an objective's sweeps.

use super::memory::{Cursor, Memory};
use super::verdict::{Question, Run, Verdicts};
use super::{Buffer, Independents, Passed, Report, Sweep, Tangent, Values, rows};
use crate::ad::dispatch::{self, Kernel};
use crate::ad::lanes::{Kind, Narrow, Portable, Wide};
use crate::ad::{Engine, Function, Lanes, NoLanes, Taped, Var, WIDTH};
use std::mem::transmute_copy;
use std::ptr::slice_from_raw_parts_mut;
use std::slice::from_raw_parts_mut;
use std::sync::atomic::Ordering::Relaxed;

/// Both sweeps on lanes `L`: overwrites the adjoints of x with the derivatives, and returns f(x).
trait Sweeps<D, L: Lanes>: Fn(&D, &[f64], Sweep<L>, Independents<L>) -> Option<f64> {}

impl<D, L: Lanes, F: Fn(&D, &[f64], Sweep<L>, Independents<L>) -> Option<f64>> Sweeps<D, L> for F {}

/// A function that has direct sweeps beside its tape.
///
/// Only a closure can use the generics of a function's `impl` block, and a closure is not generic
/// over lanes. So `S` holds one for each kind of lanes.
pub struct Direct<T, S> {
    taped: T,
    engine: Engine,
    sweeps: S,
    verdicts: Verdicts,
}

impl<D, V, R, A, B, C, E> Direct<Taped<D, V, R>, (A, B, C, E)> {
    /// # Safety
    /// Only the macro calls this. The sweeps must pop what they pushed, restore only what they
    /// saved, describe all that they do not follow, and keep no sweep, tangent or place.
    pub unsafe fn new(
        taped: Taped<D, V, R>,
        describe: impl FnOnce(&D, &[f64], &mut Report),
        a: A,
        b: B,
        c: C,
        e: E,
    ) -> Self
    where
        A: Fn(&D, &[f64], Sweep<NoLanes>, Independents<NoLanes>) -> Option<f64>,
        B: Fn(&D, &[f64], Sweep<Portable>, Independents<Portable>) -> Option<f64>,
        C: Fn(&D, &[f64], Sweep<Narrow>, Independents<Narrow>) -> Option<f64>,
        E: Fn(&D, &[f64], Sweep<Wide>, Independents<Wide>) -> Option<f64>,
    {
        let mut report = Report::default();
        describe(&taped.data, &[], &mut report);
        let verdicts = Verdicts::default();
        verdicts.rounds.store(report.rounds && rows::sums_can_be_packed(), Relaxed);
        Self { taped, engine: report.engine(), sweeps: (a, b, c, e), verdicts }
    }
}

impl<L: Lanes> Independents<L> {
    /// Clears the adjoints, but for `count` from `start` on.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn clear_except(self, start: usize, count: usize) {
        let Buffer { adjoints, length, .. } = self.tangent.0;
        // SAFETY: these are g and y, which nothing else refers to now.
        let (g, y) = unsafe {
            (
                from_raw_parts_mut(adjoints.value, length),
                from_raw_parts_mut(adjoints.lanes(), length),
            )
        };
        for part in [0..start.min(length), start.saturating_add(count).min(length)..length] {
            g[part.clone()].fill(0.0);
            y[part].fill(L::from_array([0.0; WIDTH]));
        }
    }
}

/// One call.
struct Call<'a, D, S> {
    data: &'a D,
    sweeps: &'a S,
    memory: &'a mut Memory,
}

impl<D, A, B, C, E> Kernel for Call<'_, D, (A, B, C, E)>
where
    A: Sweeps<D, NoLanes>,
    B: Sweeps<D, Portable>,
    C: Sweeps<D, Narrow>,
    E: Sweeps<D, Wide>,
{
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn run<L: Lanes>(&mut self, x: &[f64], s: &[L], g: &mut [f64], y: &mut [L]) -> Option<f64> {
        self.sweep(false, x, s, g, y).0
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn run_plainly<L: Lanes>(
        &mut self,
        x: &[f64],
        s: &[L],
        g: &mut [f64],
        y: &mut [L],
    ) -> Option<f64> {
        let value;
        (value, self.memory.operations) = self.sweep(true, x, s, g, y);
        value
    }
}

impl<D, A, B, C, E> Call<'_, D, (A, B, C, E)>
where
    A: Sweeps<D, NoLanes>,
    B: Sweeps<D, Portable>,
    C: Sweeps<D, Narrow>,
    E: Sweeps<D, Wide>,
{
    /// Returns f(x), and the operations that were counted.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn sweep<L: Lanes>(
        &mut self,
        is_guarded: bool,
        x: &[f64],
        s: &[L],
        g: &mut [f64],
        y: &mut [L],
    ) -> (Option<f64>, usize) {
        self.memory.windows.reset();
        loop {
            let answer = self.pass(is_guarded, x, s, g, y);
            if !self.memory.windows.goes_on() {
                return answer;
            }
        }
    }

    /// The same, unless a loop is cut into [windows](super::windows).
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn pass<L: Lanes>(
        &mut self,
        is_guarded: bool,
        x: &[f64],
        s: &[L],
        g: &mut [f64],
        y: &mut [L],
    ) -> (Option<f64>, usize) {
        let (mut cursor, buffer) =
            (Cursor::new(self.memory, is_guarded), Buffer::independents(x, s, g, y));
        let spans = [
            slice_from_raw_parts_mut(buffer.adjoints.value.cast(), size_of_val(x)),
            slice_from_raw_parts_mut(buffer.adjoints.lanes().cast(), size_of_val(s)),
        ];
        cursor.independents = Some((&spans).into());
        let sweep = Sweep::<L>::new(&mut cursor);
        let independents: Independents<L> = Passed::new(Values(()), Tangent(buffer));
        // SAFETY: the kind identifies the type, so each cast is to the type that the value has.
        let value = unsafe {
            if const { matches!(L::KIND, Kind::None) } {
                (self.sweeps.0)(self.data, x, transmute_copy(&sweep), transmute_copy(&independents))
            } else if const { matches!(L::KIND, Kind::Portable) } {
                (self.sweeps.1)(self.data, x, transmute_copy(&sweep), transmute_copy(&independents))
            } else if const { matches!(L::KIND, Kind::Narrow) } {
                (self.sweeps.2)(self.data, x, transmute_copy(&sweep), transmute_copy(&independents))
            } else {
                (self.sweeps.3)(self.data, x, transmute_copy(&sweep), transmute_copy(&independents))
            }
        };
        let Some(value) = value else { return (None, cursor.operations) };
        // A kink, an overflow, or a zero adjoint that met an infinite slope. The tape takes care.
        let is_spoiled = !is_finite(g) || (L::PRESENT && cursor.may_be_singular && !are_finite(y));
        (if value.is_finite() && is_spoiled { None } else { Some(value) }, cursor.operations)
    }
}

// A NaN in a sum stays, and sums are the cheapest pass over the entries.

#[cfg_attr(not(debug_assertions), inline(always))]
pub(super) fn is_finite(g: &[f64]) -> bool {
    let (blocks, rest) = g.as_chunks::<16>();
    let mut sums = [0.0; 16];
    for block in blocks {
        for k in 0..16 {
            sums[k] += block[k];
        }
    }
    let mut all = true;
    for sum in sums.iter().chain(rest) {
        all &= sum.is_finite();
    }
    all
}

#[cfg_attr(not(debug_assertions), inline(always))]
pub(super) fn are_finite<L: Lanes>(y: &[L]) -> bool {
    let (pairs, rest) = y.as_chunks::<2>();
    let mut sum = rest.first().copied().unwrap_or(L::zero());
    for [a, b] in pairs {
        sum = sum.add(a.add(*b));
    }
    let mut all = true;
    for lane in sum.to_array() {
        all &= lane.is_finite();
    }
    all
}

impl<D, V, R, S> Function for Direct<Taped<D, V, R>, S>
where
    Taped<D, V, R>: Function,
    for<'a> Call<'a, D, S>: Kernel,
{
    #[inline]
    fn value(&self, x: &[f64], describe: bool) -> Result<f64, String> {
        let (data, sweeps) = (&self.taped.data, &self.sweeps);
        let run: &Run =
            &|memory, g, _| dispatch::gradient(&mut Call { data, sweeps, memory }, x, g);
        self.ask(x, run, |question| question.value())
            .map_or_else(|| self.taped.value(x, describe), Ok)
    }

    fn record(&self, x: &[Var]) -> Option<Var> {
        self.taped.record(x)
    }

    fn engine(&self) -> Engine {
        self.engine
    }

    fn direct_gradient(&self, x: &[f64], g: &mut [f64]) -> Option<f64> {
        let (data, sweeps) = (&self.taped.data, &self.sweeps);
        let run: &Run =
            &|memory, g, _| dispatch::gradient(&mut Call { data, sweeps, memory }, x, g);
        self.ask(x, run, |question| question.answer(g, &mut []))
    }

    fn direct_operations(&self, x: &[f64]) -> Option<usize> {
        let (data, sweeps) = (&self.taped.data, &self.sweeps);
        let run: &Run =
            &|memory, g, _| dispatch::gradient(&mut Call { data, sweeps, memory }, x, g);
        self.ask(x, run, |question| question.count())
    }

    fn direct_gad(&self, x: &[f64], s: &[f64], g: &mut [f64], y: &mut [f64]) -> Option<f64> {
        let (data, sweeps) = (&self.taped.data, &self.sweeps);
        let run: &Run =
            &|memory, g, y| dispatch::gad(&mut Call { data, sweeps, memory }, x, s, g, y);
        self.ask(x, run, |question| question.answer(g, y))
    }
}

impl<T: Function, S> Direct<T, S> {
    fn ask<R>(&self, x: &[f64], run: &Run, ask: impl FnOnce(&Question) -> Option<R>) -> Option<R> {
        let question =
            Question { x, run, record: &|x| self.taped.record(x), verdicts: &self.verdicts };
        let is_taped =
            matches!(self.engine, Engine::Tape { .. }) || self.verdicts.is_abandoned.load(Relaxed);
        if is_taped { None } else { ask(&question) }
    }
}
