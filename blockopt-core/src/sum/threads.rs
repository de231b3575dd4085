//! A sum on several threads.
//!
//! The parts form groups, by their number alone. A wave of groups is evaluated at once, each into
//! a slot of its own, and the slots are added to the total in order. The order of the additions is
//! therefore the same for any number of threads, and only the slots of one wave take memory.

use std::sync::{Mutex, PoisonError};
use std::time::Duration;
use std::{fmt, mem};

use rayon::prelude::*;

use super::call::{Call, add_to, sized, unpack};
use super::pace::{Pace, Plan, Work};
use super::stack::Counts;
use crate::clock::Instant;
use crate::linalg::Matrix;
use crate::objective::block_width;
use crate::{Cost, Likelihood, Objective, Residuals, Sparsity, VectorFunction, differences};

/// Enough groups to keep a large machine busy, and few enough that tiny parts share a task.
const MOST_GROUPS: usize = 256;
/// Threads wait for each other after every wave, so each has as many slots as fit these numbers.
const NUMBERS_PER_THREAD: usize = 1 << 14;

/// An [`Objective`] that adds its parts, on the threads of the current rayon pool.
///
/// Of parts that are [`VectorFunction`]s it is one too, with their outputs one after the other.
///
/// The result has the same bits for any number of threads. Parts too cheap to repay threading
/// run on the caller's thread. For parts of different kinds, use `Box<dyn Objective + Sync>`.
#[non_exhaustive]
pub struct Sum<O> {
    pub(super) parts: Vec<O>,
    pub(super) dimension: Option<usize>,
    /// For each [`Call`], and for a Jacobian.
    paces: [Pace; 4],
    scratch: Mutex<Scratch>,
    pub(super) counts: Counts,
}

/// An [`Objective`] or a [`VectorFunction`], as `Kind` says.
pub trait Part<Kind> {
    /// Its `dimension`.
    fn variables(&self) -> Option<usize>;
}

impl<O: Objective> Part<Likelihood> for O {
    fn variables(&self) -> Option<usize> {
        self.dimension()
    }
}

impl<F: VectorFunction> Part<Residuals> for F {
    fn variables(&self) -> Option<usize> {
        self.dimension()
    }
}

#[derive(Default)]
struct Scratch {
    total: Matrix,
    slots: Vec<Slot>,
}

#[derive(Default)]
struct Slot {
    sum: Matrix,
    term: Matrix,
    took: Duration,
}

impl<O> Sum<O> {
    /// The sum of `parts`, which all take the same variables. A sum of no parts is 0.
    ///
    /// # Panics
    /// If two parts state different [`dimension`](Objective::dimension)s.
    #[track_caller]
    pub fn new<Kind>(parts: Vec<O>) -> Self
    where
        O: Part<Kind> + Sync,
    {
        let mut stated = parts.iter().enumerate().filter_map(|(i, p)| Some((i, p.variables()?)));
        let first = stated.next();
        if let Some((i, n)) = first
            && let Some((j, m)) = stated.find(|&(_, m)| m != n)
        {
            panic!("part {i} of the sum takes {n} variables, but part {j} takes {m}");
        }
        let dimension = first.map(|(_, n)| n);
        Self {
            parts,
            dimension,
            paces: Default::default(),
            scratch: Mutex::default(),
            counts: Counts::default(),
        }
    }

    /// The pace of one kind of call, and how to make the next.
    pub(super) fn plan(&self, order: usize) -> (&Pace, Plan) {
        let is_alone = || self.parts.len() < 2 || rayon::current_num_threads() < 2;
        match self.paces[order].plan() {
            Plan::Threaded if is_alone() => (&self.paces[order], Plan::Timed),
            plan => (&self.paces[order], plan),
        }
    }

    /// Adds `parts`, which are its own or stand for them.
    pub(super) fn evaluate(
        &self,
        parts: &[impl Objective + Sync],
        call: Call<'_>,
        x: &[f64],
        g: &mut [f64],
        y: &mut [f64],
    ) -> f64 {
        // Not held during the call, since several threads may share one sum.
        let stored = || self.scratch.lock().unwrap_or_else(PoisonError::into_inner);
        let mut scratch = mem::take(&mut *stored());
        let (pace, plan) = self.plan(call.order());
        let mut add = || Self::add_waves(parts, plan, call, x, &mut scratch);
        // `call` carries the ban on differences to the parts. This thread may pick up other work.
        let work = differences::with_differences(|| {
            // Enters the pool once, and not for every wave.
            if plan == Plan::Threaded { rayon::scope(|_| add()) } else { add() }
        });
        if plan != Plan::Untimed {
            pace.record(work);
        }
        let value = unpack(scratch.total.entries(), g, y);
        *stored() = scratch;
        value
    }

    fn add_waves<P: Objective + Sync>(
        parts: &[P],
        plan: Plan,
        call: Call<'_>,
        x: &[f64],
        scratch: &mut Scratch,
    ) -> Work {
        let group = parts.len().div_ceil(MOST_GROUPS).max(1);
        let each = (NUMBERS_PER_THREAD / call.answer_len(x)).clamp(2, 16);
        let width = if plan == Plan::Threaded { each * rayon::current_num_threads() } else { 1 };
        let Scratch { total, slots } = scratch;
        slots.resize_with(width.max(slots.len()), Slot::default);
        let total = sized(total, call.answer_len(x));
        total.fill(0.0);
        let mut work = Work::default();
        let fill = |(slot, parts): (&mut Slot, &[P])| {
            let started = (plan != Plan::Untimed).then(Instant::now);
            slot.add_up(parts, call, x);
            slot.took = started.map_or(Duration::ZERO, |started| started.elapsed());
        };
        for wave in parts.chunks(width * group) {
            let slots = &mut slots[..wave.len().div_ceil(group)];
            if let [slot] = slots {
                fill((slot, wave));
            } else {
                slots.par_iter_mut().zip(wave.par_chunks(group)).with_max_len(1).for_each(fill);
            }
            for slot in slots {
                add_to(total, slot.sum.entries());
                work.add(slot.took);
            }
        }
        work
    }
}

impl Slot {
    fn add_up(&mut self, parts: &[impl Objective], call: Call<'_>, x: &[f64]) {
        let sum = sized(&mut self.sum, call.answer_len(x));
        call.answer(&parts[0], x, sum);
        for part in &parts[1..] {
            let term = sized(&mut self.term, sum.len());
            call.answer(part, x, term);
            add_to(sum, term);
        }
    }
}

impl<O: Objective + Sync> Objective for Sum<O> {
    fn value(&self, x: &[f64]) -> f64 {
        self.evaluate(&self.parts, Call::Value, x, &mut [], &mut [])
    }

    fn gradient(&self, x: &[f64], g: &mut [f64]) -> f64 {
        block_width(x, &[], g, &[]);
        self.evaluate(&self.parts, Call::Gradient, x, g, &mut [])
    }

    fn gad(&self, x: &[f64], s: &[f64], g: &mut [f64], y: &mut [f64]) -> f64 {
        block_width(x, s, g, y);
        self.evaluate(&self.parts, Call::Gad { s, exact: differences::are_banned(s) }, x, g, y)
    }

    fn dimension(&self) -> Option<usize> {
        self.dimension
    }

    fn variable_names(&self) -> Option<Vec<String>> {
        self.parts.iter().find_map(Objective::variable_names)
    }

    fn sparsity(&self, x: &[f64], pattern: &mut Sparsity) -> bool {
        self.parts.iter().all(|part| part.sparsity(x, pattern) && !pattern.is_dense())
    }

    /// The work of all the parts, whatever the number of threads, so that a solve repeats.
    fn cost(&self, x: &[f64]) -> Option<Cost> {
        total_cost(self.parts.par_iter().map(|part| part.cost(x)).collect(), x.len())
    }

    fn explain(&self, x: &[f64]) -> Option<String> {
        self.parts.iter().find_map(|part| part.explain(x))
    }
}

/// That of parts of `n` variables, if any has `stated` its own.
pub(super) fn total_cost(stated: Vec<Option<Cost>>, n: usize) -> Option<Cost> {
    let costs = stated.iter().map(|cost| cost.unwrap_or_else(|| Cost::assumed(n)));
    costs.reduce(|a, b| a + b).filter(|_| stated.iter().any(Option::is_some))
}

impl<O> fmt::Debug for Sum<O> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Sum").field("parts", &self.parts.len()).finish_non_exhaustive()
    }
}
