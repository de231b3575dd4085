//! Runs an objective's sweeps.

use super::memory::Memory;
use super::ties::{Ties, agree};
use super::{Obstacle, Sweep, View};
use crate::ad::dispatch::{self, Kernel};
use crate::ad::lanes::{Kind, Narrow, Portable, Wide};
use crate::ad::{Engine, Function, Lanes, NoLanes, Taped, Var, tape};
use std::mem::transmute_copy;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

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
    verdicts: Verdicts,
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
        Self { taped, obstacle, sweeps: (a, b, c, e), verdicts: Verdicts::default() }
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
        // A kink, an overflow, or a zero adjoint that met an infinite slope. The tape takes care.
        let is_spoiled = !is_finite(g) || (L::PRESENT && sweep.has_hazards && !are_finite(y));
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
fn are_finite<L: Lanes>(y: &[L]) -> bool {
    let (pairs, rest) = y.as_chunks::<2>();
    let mut sum = rest.first().copied().unwrap_or(L::ZERO);
    for [a, b] in pairs {
        sum = sum.add(a.add(*b));
    }
    let mut all = true;
    for lane in sum.to_array() {
        all &= lane.is_finite();
    }
    all
}

/// One sweep, into g and y.
type Run<'a> = dyn Fn(&mut Memory, &mut [f64], &mut [f64]) -> Option<f64> + 'a;

/// The tape is not asked about mere ties in a call of more operations than this.
const MOST_NODES_FOR_TIES: usize = 1 << 23;

/// The last fingerprints that the tape has found harmless, and not so. 0 is none.
#[derive(Default)]
struct Verdicts {
    accepted: AtomicU64,
    rejected: AtomicU64,
}

/// One call, for an objective that has direct sweeps.
struct Question<'a> {
    x: &'a [f64],
    run: &'a Run<'a>,
    record: &'a dyn Fn(&[Var]) -> Option<Var>,
    verdicts: &'a Verdicts,
}

impl Question<'_> {
    fn answer(&self, g: &mut [f64], y: &mut [f64]) -> Option<f64> {
        let mut memory = Memory::take();
        let value = self.answer_in(&mut memory, g, y);
        memory.put_back();
        value
    }

    fn answer_in(&self, memory: &mut Memory, g: &mut [f64], y: &mut [f64]) -> Option<f64> {
        let sweep = |memory: &mut Memory, flattens: bool, g: &mut [f64], y: &mut [f64]| {
            memory.ties = Ties { flattens, ..Ties::default() };
            ((self.run)(memory, g, y), memory.ties)
        };
        let accepted = self.verdicts.accepted.load(Relaxed);
        let (mut value, mut ties) = sweep(memory, accepted != 0, g, y);
        if ties.fingerprint == 0 || ties.fingerprint == accepted {
            return value;
        }
        if ties.flattens && ties.met_corner {
            (value, ties) = sweep(memory, false, g, y);
        }
        let harmless = match value {
            Some(value) if value.is_finite() && ties.met_tie => {
                self.second_opinion(memory, value, g, y)
            }
            Some(_) => Some(true),
            None => (!ties.met_corner).then_some(false),
        };
        if let Some(harmless) = harmless {
            return value.filter(|_| harmless);
        }
        if ties.fingerprint == self.verdicts.rejected.load(Relaxed) {
            return None;
        }
        let most_nodes = value.map(|_| MOST_NODES_FOR_TIES);
        if tape::is_regular(self.record, self.x, most_nodes) == Some(false) {
            self.verdicts.rejected.store(ties.fingerprint, Relaxed);
            return None;
        }
        self.verdicts.accepted.store(ties.fingerprint, Relaxed);
        value.or_else(|| sweep(memory, true, g, y).0)
    }

    /// Whether the ties are harmless, if flipping them tells.
    fn second_opinion(
        &self,
        memory: &mut Memory,
        value: f64,
        g: &[f64],
        y: &[f64],
    ) -> Option<bool> {
        super::require(!memory.ties.met_decisive_tie)?;
        memory.ties = Ties { flips: true, ..Ties::default() };
        let mut other = std::mem::take(&mut memory.second_opinion);
        other.resize(g.len() + y.len(), 0.0);
        let (other_g, other_y) = other.split_at_mut(g.len());
        let flipped = (self.run)(memory, other_g, other_y).filter(|it| !it.is_nan());
        let is_harmless =
            flipped.map(|it| !agree(&[value], &[it]) || (agree(g, other_g) && agree(y, other_y)));
        memory.second_opinion = other;
        is_harmless
    }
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
        super::require(self.obstacle.is_none())?;
        let Self { taped: taped @ Taped { data, .. }, sweeps, verdicts, .. } = self;
        let run: &Run =
            &|memory, g, _| dispatch::gradient(&mut Call { data, sweeps, memory }, x, g);
        Question { x, run, record: &|x| taped.record(x), verdicts }.answer(g, &mut [])
    }

    fn direct_gad(&self, x: &[f64], s: &[f64], g: &mut [f64], y: &mut [f64]) -> Option<f64> {
        super::require(self.obstacle.is_none())?;
        let Self { taped: taped @ Taped { data, .. }, sweeps, verdicts, .. } = self;
        let run: &Run =
            &|memory, g, y| dispatch::gad(&mut Call { data, sweeps, memory }, x, s, g, y);
        Question { x, run, record: &|x| taped.record(x), verdicts }.answer(g, y)
    }
}
