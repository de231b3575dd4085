//! Runs an objective's sweeps.

use super::memory::Memory;
use super::ties::{Ties, agree};
use super::{Obstacle, Sweep, View};
use crate::ad::dispatch::{self, Kernel};
use crate::ad::lanes::{Kind, Narrow, Portable, Wide};
use crate::ad::{Engine, Function, Lanes, NoLanes, Taped, Var};
use std::mem::transmute_copy;

/// Both sweeps on lanes `L`: writes the derivatives to the adjoints of x, and returns f(x).
trait Sweeps<D, L>: Fn(&D, &mut Sweep, View<L>) -> Option<f64> {}

impl<D, L, F: Fn(&D, &mut Sweep, View<L>) -> Option<f64>> Sweeps<D, L> for F {}

/// A function that has direct sweeps beside its tape.
///
/// Only a closure can use the generics of a function's `impl` block, and a closure is not generic
/// over lanes. So `S` holds one for each kind of lanes.
pub struct Direct<T, S> {
    taped: T,
    obstacle: Obstacle,
    sweeps: S,
}

impl<D, V, R, A, B, C, E> Direct<Taped<D, V, R>, (A, B, C, E)>
where
    A: Fn(&D, &mut Sweep, View<NoLanes>) -> Option<f64>,
    B: Fn(&D, &mut Sweep, View<Portable>) -> Option<f64>,
    C: Fn(&D, &mut Sweep, View<Narrow>) -> Option<f64>,
    E: Fn(&D, &mut Sweep, View<Wide>) -> Option<f64>,
{
    /// # Safety
    /// Only the macro calls this. The sweeps must pop what they pushed, write to no view that they
    /// did not make, read no lanes under a flag that is off, and keep no view.
    pub unsafe fn new(taped: Taped<D, V, R>, obstacle: Obstacle, a: A, b: B, c: C, e: E) -> Self {
        Self { taped, obstacle, sweeps: (a, b, c, e) }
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
        let (sweep, root) = (&mut Sweep::new(self.memory), View::root(x, s, g, y));
        // SAFETY: the kind identifies the type, so each cast is to the type that `root` has.
        let value = unsafe {
            if const { matches!(L::KIND, Kind::None) } {
                (self.sweeps.0)(self.data, sweep, transmute_copy(&root))
            } else if const { matches!(L::KIND, Kind::Portable) } {
                (self.sweeps.1)(self.data, sweep, transmute_copy(&root))
            } else if const { matches!(L::KIND, Kind::Narrow) } {
                (self.sweeps.2)(self.data, sweep, transmute_copy(&root))
            } else {
                (self.sweeps.3)(self.data, sweep, transmute_copy(&root))
            }
        }?;
        // A kink, or a zero adjoint that met an infinite slope. The tape takes care over both.
        let is_spoiled = !is_finite(g) || (L::PRESENT && sweep.has_hazards && has_nan(y));
        if value.is_finite() && is_spoiled { None } else { Some(value) }
    }
}

// A NaN in a sum stays, and sums are the cheapest pass over the entries.

#[cfg_attr(not(debug_assertions), inline(always))]
fn is_finite(g: &[f64]) -> bool {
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
fn has_nan<L: Lanes>(y: &[L]) -> bool {
    let (pairs, rest) = y.as_chunks::<2>();
    let mut sum = rest.first().copied().unwrap_or(L::ZERO);
    for [a, b] in pairs {
        sum = sum.add(a.add(*b));
    }
    let mut found = false;
    for lane in sum.to_array() {
        found |= lane.is_nan();
    }
    found
}

/// One sweep, into g and y.
type Run<'a> = dyn Fn(&mut Memory, &mut [f64], &mut [f64]) -> Option<f64> + 'a;

fn answer(obstacle: Obstacle, g: &mut [f64], y: &mut [f64], run: &Run) -> Option<f64> {
    if obstacle.is_some() {
        return None;
    }
    let mut memory = Memory::take();
    memory.ties = Ties::AsWritten;
    let value = run(&mut memory, g, y)
        .filter(|&value| !value.is_finite() || ties_are_harmless(&mut memory, value, g, y, run));
    memory.put_back();
    value
}

fn ties_are_harmless(memory: &mut Memory, value: f64, g: &[f64], y: &[f64], run: &Run) -> bool {
    if memory.ties != Ties::Met {
        return true;
    }
    memory.ties = Ties::Flipping;
    let mut other = std::mem::take(&mut memory.second_opinion);
    other.resize(g.len() + y.len(), 0.0);
    let (other_g, other_y) = other.split_at_mut(g.len());
    let is_continuous = run(memory, other_g, other_y).is_some_and(|it| agree(&[value], &[it]));
    let is_harmless = !is_continuous || (agree(g, other_g) && agree(y, other_y));
    memory.second_opinion = other;
    is_harmless
}

impl<D, V, R, S> Function for Direct<Taped<D, V, R>, S>
where
    Taped<D, V, R>: Function,
    for<'a> Call<'a, D, S>: Kernel,
{
    #[inline]
    fn value(&self, x: &[f64], describe: bool) -> Result<f64, String> {
        self.taped.value(x, describe)
    }

    fn record(&self, x: &[Var]) -> Option<Var> {
        self.taped.record(x)
    }

    fn engine(&self) -> Engine {
        self.obstacle.map_or(Engine::Direct, |reason| Engine::Tape { reason })
    }

    fn direct_gradient(&self, x: &[f64], g: &mut [f64]) -> Option<f64> {
        let (data, sweeps) = (&self.taped.data, &self.sweeps);
        answer(self.obstacle, g, &mut [], &|memory, g, _| {
            dispatch::gradient(&mut Call { data, sweeps, memory }, x, g)
        })
    }

    fn direct_gad(&self, x: &[f64], s: &[f64], g: &mut [f64], y: &mut [f64]) -> Option<f64> {
        let (data, sweeps) = (&self.taped.data, &self.sweeps);
        answer(self.obstacle, g, y, &|memory, g, y| {
            dispatch::gad(&mut Call { data, sweeps, memory }, x, s, g, y)
        })
    }
}
