//! Decides whether a sweep's answer stands, after the [ties](super::ties) and corners that it met.

use super::memory::{Abandoned, Memory};
use super::rows;
use super::ties::{Ties, agree};
use crate::ad::dispatch::LanePath;
use crate::ad::{Var, tape};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

/// One sweep, into g and y.
pub(super) type Run<'a> = dyn Fn(&mut Memory, &mut [f64], &mut [f64]) -> Option<f64> + 'a;

/// The tape is not asked about mere ties in a call of more operations than this.
const MOST_NODES_FOR_TIES: usize = 1 << 23;

/// The last fingerprints that the tape has found harmless, and not so. 0 is none.
#[derive(Default)]
pub struct Verdicts {
    accepted: AtomicU64,
    rejected: AtomicU64,
    pub(super) is_abandoned: AtomicBool,
    /// Infinite data needs the guards at every x, so the next call tries them first.
    needed_guards: AtomicBool,
    /// The last sweep summed rows on lanes with rounding of their own, or there has been none and one may.
    pub(super) rounds: AtomicBool,
}

/// One call, for an objective that has direct sweeps.
pub(super) struct Question<'a> {
    pub x: &'a [f64],
    pub run: &'a Run<'a>,
    pub record: &'a dyn Fn(&[Var]) -> Option<Var>,
    pub verdicts: &'a Verdicts,
}

impl Question<'_> {
    pub fn answer(&self, g: &mut [f64], y: &mut [f64]) -> Option<f64> {
        let mut memory = Memory::take();
        let value = self.answer_in(&mut memory, g, y);
        memory.put_back();
        value
    }

    /// One sweep, whatever ties it meets.
    pub fn once(&self, g: &mut [f64]) -> Option<f64> {
        let mut memory = Memory::take();
        memory.ties = Ties::default();
        let value = self.sweep_once(&mut memory, g, &mut []);
        memory.put_back();
        value
    }

    /// f(x) as the gradient gives it, if that may differ from the plain function's.
    pub fn value(&self) -> Option<f64> {
        self.verdicts.rounds.load(Relaxed).then_some(())?;
        let mut memory = Memory::take();
        let mut g = std::mem::take(&mut memory.second_opinion);
        g.resize(self.x.len(), 0.0);
        memory.ties =
            Ties { flattens: self.verdicts.accepted.load(Relaxed) != 0, ..Ties::default() };
        // A sweep may differ in other ways too, so only one that rounds answers, whatever came before.
        let value = self.sweep(&mut memory, &mut g, &mut []).filter(|_| memory.has_rounded);
        memory.second_opinion = g;
        memory.put_back();
        value
    }

    /// The operations that the sweep counts, unless it is abandoned.
    pub fn count(&self) -> Option<usize> {
        let mut memory = Memory::take();
        (memory.ties, memory.operations) = (Ties::default(), usize::MAX);
        LanePath::PORTABLE
            .force(|| self.sweep_once(&mut memory, &mut vec![0.0; self.x.len()], &mut []));
        let operations = memory.operations;
        memory.put_back();
        (operations != usize::MAX).then_some(operations)
    }

    /// Sweeps without guards, and with them if that was not enough. The two round differently, so
    /// which of them answers must not depend on earlier calls.
    fn sweep(&self, memory: &mut Memory, g: &mut [f64], y: &mut [f64]) -> Option<f64> {
        let (ties, needed_guards) = (memory.ties, &self.verdicts.needed_guards);
        if needed_guards.load(Relaxed) {
            let value = LanePath::PORTABLE.force(|| self.sweep_once(memory, g, y));
            if memory.needs_guards {
                return value;
            }
            needed_guards.store(false, Relaxed);
            memory.ties = ties;
        }
        let value = self.sweep_once(memory, g, y);
        let is_settled = (value.is_some() || memory.ties.met_corner) && !memory.needs_guards;
        if is_settled || memory.has_declined || LanePath::current() == LanePath::PORTABLE {
            return value;
        }
        needed_guards.store(memory.needs_guards, Relaxed);
        memory.ties = ties;
        LanePath::PORTABLE.force(|| self.sweep_once(memory, g, y))
    }

    /// Sweeps with rows on lanes, and without them if they met anything that is not finite.
    fn sweep_once(&self, memory: &mut Memory, g: &mut [f64], y: &mut [f64]) -> Option<f64> {
        let ties = memory.ties;
        (memory.fewest_rows, memory.has_packed, memory.has_rounded) =
            (rows::fewest(), false, false);
        let value = self.attempt(memory, g, y);
        memory.fewest_rows = 0;
        // Threads may share the objective, so the flag's cache line is rarely written.
        let is_news = self.verdicts.rounds.load(Relaxed) != memory.has_rounded;
        if is_news && LanePath::current() != LanePath::PORTABLE {
            self.verdicts.rounds.store(memory.has_rounded, Relaxed);
        }
        if !memory.has_packed || memory.has_declined || value.is_some_and(f64::is_finite) {
            return value;
        }
        memory.ties = ties;
        self.attempt(memory, g, y)
    }

    fn attempt(&self, memory: &mut Memory, g: &mut [f64], y: &mut [f64]) -> Option<f64> {
        memory.needs_guards = false;
        (memory.has_declined, memory.first_frame) = (false, (&raw const self).addr());
        memory.spare_copies = 16 * self.x.len() + (1 << 12);
        match catch_unwind(AssertUnwindSafe(|| (self.run)(memory, g, y))) {
            Ok(value) => value.filter(|_| !memory.has_declined),
            Err(cause) => match cause.downcast::<Abandoned>() {
                Ok(how) => {
                    self.verdicts.is_abandoned.fetch_or(*how == Abandoned::ForGood, Relaxed);
                    memory.has_declined = true;
                    None
                }
                Err(cause) => resume_unwind(cause),
            },
        }
    }

    fn answer_in(&self, memory: &mut Memory, g: &mut [f64], y: &mut [f64]) -> Option<f64> {
        let sweep = |memory: &mut Memory, flattens: bool, g: &mut [f64], y: &mut [f64]| {
            memory.ties = Ties { flattens, ..Ties::default() };
            (self.sweep(memory, g, y), memory.ties)
        };
        let accepted = self.verdicts.accepted.load(Relaxed);
        let (mut value, mut ties) = sweep(memory, accepted != 0, g, y);
        if memory.has_declined || ties.fingerprint == 0 || ties.fingerprint == accepted {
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
        (!memory.ties.met_decisive_tie).then_some(())?;
        memory.ties = Ties { flips: true, ..Ties::default() };
        let mut other = std::mem::take(&mut memory.second_opinion);
        other.resize(g.len() + y.len(), 0.0);
        let (other_g, other_y) = other.split_at_mut(g.len());
        let flipped = self.sweep(memory, other_g, other_y).filter(|it| !it.is_nan());
        let is_harmless =
            flipped.map(|it| !agree(&[value], &[it]) || (agree(g, other_g) && agree(y, other_y)));
        memory.second_opinion = other;
        is_harmless
    }
}
