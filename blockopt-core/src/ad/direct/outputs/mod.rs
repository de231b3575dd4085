//! Runs the sweeps of a function with many outputs, which are those that a marked caller would run.

mod closures;
mod door;
mod lanes;

pub use closures::{OutputSweeps, Unswept};
pub use door::Door;

use super::memory::Memory;
use super::verdict::{Question, Run, Verdicts};
use crate::ad::dispatch::LanePath;
use crate::ad::outputs::sets::{Pattern, Set};
use crate::ad::{Engine, Var, WIDTH};
use door::Wanted;
use lanes::Sources;
use std::cell::RefCell;
use std::sync::atomic::Ordering::Relaxed;

/// A forward sweep takes up to so many blocks of lanes, which then share its plain arithmetic.
pub(crate) const MOST_BLOCKS: usize = 3;

/// How x moves.
enum Seeds<'a> {
    /// As in `gad`. A gradient has no directions.
    Lanes {
        s: &'a [f64],
        g: &'a mut [f64],
        y: &'a mut [f64],
    },
    /// The same on whole blocks of lanes, for tangents alone.
    Forward {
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

    /// Writes the outputs, and their m × w products with the n × w directions `s`, for up to
    /// [`MOST_BLOCKS`] times 8 columns. `scratch` has n × (w + 1) numbers or more.
    pub fn products(
        &self,
        x: &[f64],
        s: &[f64],
        scratch: &mut [f64],
        outputs: &mut [f64],
        products: &mut [f64],
    ) -> Option<()> {
        let (scratch, n, blocks) = (RefCell::new(scratch), x.len(), s.len() / (WIDTH * x.len()));
        assert!((1..=MOST_BLOCKS).contains(&blocks) && s.len() == blocks * WIDTH * n);
        let run: &Run = &|memory, values, products| {
            assert!(products.len() == blocks * WIDTH * values.len());
            let mut scratch = scratch.borrow_mut();
            let (y, g) = scratch[..s.len() + n].split_at_mut(s.len());
            if LanePath::current() != LanePath::PORTABLE {
                let wanted = Wanted::Tangents { values, tangents: products.as_mut_ptr().cast() };
                return (self.sweep)(Job { memory, x, seeds: Seeds::Forward { s, g, y }, wanted });
            }
            // Where speed matters least, the sweeps of `gad` serve, a block at a time.
            let mut own = vec![[0.0; WIDTH]; values.len()];
            (0..blocks).try_fold(f64::NAN, |_, block| {
                let s = Vec::from_iter(
                    s.as_chunks::<WIDTH>().0.iter().skip(block).step_by(blocks).copied(),
                );
                let seeds = Seeds::Lanes { s: s.as_flattened(), g, y: &mut y[..WIDTH * n] };
                let wanted = Wanted::Tangents { values, tangents: own.as_mut_ptr().cast() };
                let value = (self.sweep)(Job { memory, x, seeds, wanted })?;
                let rows = products.as_chunks_mut().0.iter_mut().skip(block).step_by(blocks);
                rows.zip(&own).for_each(|(row, lanes)| *row = *lanes);
                Some(value)
            })
        };
        self.question(x, run).answer(outputs, products).map(drop)
    }

    /// The pattern of the Jacobian, which is `Some(None)` if it has more than `most` entries.
    pub fn pattern(&self, x: &[f64], rows: usize, most: usize) -> Option<Option<Pattern>> {
        let found = RefCell::new(vec![Set::EMPTY; rows]);
        let run: &Run = &|memory, values, _| {
            let wanted =
                Wanted::Tangents { values, tangents: found.borrow_mut().as_mut_ptr().cast() };
            (self.sweep)(Job { memory, x, seeds: Seeds::Sources, wanted })
        };
        let sets = Sources::traced(x.len(), || self.question(x, run).once(&mut vec![0.0; rows]))?;
        Some(sets.pattern(&found.borrow(), most))
    }
}
