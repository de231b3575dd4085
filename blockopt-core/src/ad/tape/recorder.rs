//! This thread's tape, and the life of one record.

use super::blocks::Blocks;
use super::leaks::Leaks;
use super::motion::Motion;
use super::node::{Kind, Node};
use super::sweep::Buffers;
use super::ties::Ties;
use super::var::{self, Var};
use crate::ad::convert::{Restart, end_trial, must_restart};
use std::cell::{Cell, RefCell};
use std::ops::Range;
use std::panic::{AssertUnwindSafe, Location, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicU16, Ordering};

/// The most operations that one call may record: 8 GiB of them.
const MOST_NODES: usize = 1 << 28;

/// The end of the running record. It has no destructor, so reaching it costs one load.
pub(super) struct Cursor {
    nodes: Cell<*mut Node>,
    length: Cell<usize>,
    /// Pushing at this length takes the slow path.
    room: Cell<usize>,
    /// The bits of the `Var` of node 0.
    base: Cell<u64>,
}

pub(crate) type Origin = (&'static str, &'static Location<'static>);

/// The rest of the running record.
#[derive(Default)]
pub(super) struct Running {
    /// It owns the memory behind the cursor, but its length lags.
    nodes: Vec<Node>,
    name: &'static str,
    pub settings: Settings,
    pub blocks: Blocks,
    pub ties: Ties,
    pub leaks: Leaks,
    /// The operation that made each node and its place in the source, if the record watches.
    origins: Vec<Origin>,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Settings {
    /// Unwind without a message at this length.
    pub give_up_at: Option<usize>,
    /// Note where each operation is, which takes every one through the slow path.
    pub watches: bool,
    /// It is not the call's own path or point, so a panic is no news to the user.
    pub is_trial: bool,
    /// It is the record of one helper, for the direct engine.
    pub is_part: bool,
    pub nudges_comparisons: bool,
    /// How far to move the values that leave the tape.
    pub leak_shift: f64,
}

struct GaveUp;

/// Ends the record without a message.
pub(super) fn give_up() {
    if cfg!(panic = "unwind") {
        resume_unwind(Box::new(GaveUp));
    }
}

thread_local! {
    static CURSOR: Cursor = const { Cursor::idle() };
    static RUNNING: RefCell<Running> = RefCell::default();
    /// The buffers of finished records, for the next.
    static SPARE: RefCell<Vec<Record>> = const { RefCell::new(Vec::new()) };
}

impl Cursor {
    const fn idle() -> Self {
        let nodes = Cell::new(std::ptr::dangling_mut());
        Self { nodes, length: Cell::new(0), room: Cell::new(0), base: Cell::new(0) }
    }

    fn swap(&self, other: &Self) {
        self.nodes.swap(&other.nodes);
        self.length.swap(&other.length);
        self.room.swap(&other.room);
        self.base.swap(&other.base);
    }
}

/// The index and the value of the node that these bits name, if it is on the running record.
#[inline(always)]
pub(super) fn look_up(bits: u64) -> Option<(u32, f64)> {
    CURSOR.with(|cursor| {
        let index = bits ^ cursor.base.get();
        // SAFETY: the first `length` nodes are written. This is the hottest read of the engine.
        (index < cursor.length.get() as u64)
            .then(|| (index as u32, unsafe { (*cursor.nodes.get().add(index as usize)).value }))
    })
}

#[inline(always)]
#[track_caller]
pub(super) fn push(operation: &'static str, node: Node) -> Var {
    let length = CURSOR.with(|cursor| cursor.length.get());
    if length >= CURSOR.with(|cursor| cursor.room.get()) {
        make_room((operation, Location::caller()));
    }
    CURSOR.with(|cursor| {
        // SAFETY: `room` never exceeds the capacity, and `make_room` leaves space for one more.
        unsafe { cursor.nodes.get().add(length).write(node) };
        cursor.length.set(length + 1);
        Var::from_raw(cursor.base.get() | length as u64)
    })
}

/// The bits of the `Var` of node 0.
pub(super) fn base() -> u64 {
    CURSOR.with(|cursor| cursor.base.get())
}

/// Records the outputs of a block, which have the values in these columns.
pub(super) fn push_outputs<'a>(
    origin: Origin,
    columns: impl Iterator<Item = &'a [f64]>,
) -> Range<usize> {
    CURSOR.with(|cursor| {
        let first = cursor.length.get();
        for mut column in columns {
            while !column.is_empty() {
                let length = cursor.length.get();
                if length >= cursor.room.get() {
                    make_room(origin);
                }
                let count = cursor.room.get().saturating_sub(length).clamp(1, column.len());
                for (at, &value) in (length..).zip(&column[..count]) {
                    let node = Node::new(Kind::Output, value, [0.0; 2], [0; 2]);
                    // SAFETY: as in `push`.
                    unsafe { cursor.nodes.get().add(at).write(node) };
                }
                cursor.length.set(length + count);
                column = &column[count..];
            }
        }
        first..cursor.length.get()
    })
}

#[cold]
#[inline(never)]
fn make_room(origin: Origin) {
    let length = CURSOR.with(|cursor| cursor.length.get());
    with_running(|running| {
        let Running { nodes, name, settings, origins, .. } = running;
        let give_up_at = settings.give_up_at.filter(|_| cfg!(panic = "unwind"));
        if give_up_at.is_some_and(|limit| length >= limit) {
            resume_unwind(Box::new(GaveUp));
        }
        let limit = give_up_at.unwrap_or(usize::MAX).min(most_nodes());
        assert!(
            length < limit && nodes.try_reserve(1).is_ok(),
            "`{name}` recorded {length} operations that depend on x in one call, and the tape has \
             no room for more (its limit is {}). Look for a loop that does not end, or split the \
             data into parts and add them with `Sum`",
            most_nodes(),
        );
        if settings.watches {
            origins.push(origin);
        }
        CURSOR.with(|cursor| {
            cursor.nodes.set(nodes.as_mut_ptr());
            cursor.room.set(if settings.watches { 0 } else { nodes.capacity().min(limit) });
        });
    });
}

fn most_nodes() -> usize {
    if cfg!(test) { 1 << 16 } else { MOST_NODES }
}

/// Gives access to the running record, with its nodes up to date.
pub(super) fn with_running<R>(body: impl FnOnce(&mut Running) -> R) -> R {
    RUNNING.with_borrow_mut(|running| {
        // SAFETY: the cursor has written that many nodes into this vector's memory.
        unsafe { running.nodes.set_len(CURSOR.with(|cursor| cursor.length.get())) };
        body(running)
    })
}

impl Running {
    pub fn nodes(&self) -> &[Node] {
        &self.nodes
    }

    /// Only a finished record may grow through this.
    pub fn parts(&mut self) -> (&mut Vec<Node>, &Blocks, &mut Ties) {
        (&mut self.nodes, &self.blocks, &mut self.ties)
    }

    pub fn motion_of(&mut self, index: Option<u32>) -> Motion {
        self.ties.motions.of(&self.nodes, &self.blocks, index)
    }

    /// The motion of the newest node, which no other has used yet.
    pub fn last_motion(&mut self, index: usize) -> &mut Motion {
        &mut self.ties.motions.up_to(&self.nodes, &self.blocks, index)[index]
    }
}

/// A finished record, with the memory that its sweeps use. A `gad` uses it up.
#[derive(Default)]
pub(crate) struct Record {
    pub(super) running: Running,
    inputs: Vec<Var>,
    pub(super) buffers: Buffers,
    /// f(x), or NaN if the function failed.
    pub value: f64,
    /// The node of f(x), unless it does not depend on x.
    pub(super) result: Option<usize>,
}

/// Makes a record the running one, until it is dropped: at the end, or by a panic.
struct Installed<'a> {
    record: &'a mut Running,
    outer: Cursor,
}

impl<'a> Installed<'a> {
    fn new(record: &'a mut Running) -> Self {
        static RECORDS: AtomicU16 = AtomicU16::new(0);
        record.nodes.clear();
        let outer = Cursor::idle();
        outer.base.set(var::base(RECORDS.fetch_add(1, Ordering::Relaxed)));
        RUNNING.with_borrow_mut(|running| std::mem::swap(running, record));
        CURSOR.with(|cursor| cursor.swap(&outer));
        Self { record, outer }
    }
}

impl Drop for Installed<'_> {
    fn drop(&mut self) {
        with_running(|running| std::mem::swap(running, self.record));
        CURSOR.with(|cursor| cursor.swap(&self.outer));
    }
}

/// The recording copy of a marked function. `None` is its failure.
pub(crate) type Recorded<'a> = &'a dyn Fn(&[Var]) -> Option<Var>;

impl Record {
    /// Lends `body` a record whose memory this thread keeps for later calls.
    pub fn reused<R>(body: impl FnOnce(&mut Self) -> R) -> R {
        let mut record =
            SPARE.try_with(|it| it.borrow_mut().pop()).ok().flatten().unwrap_or_default();
        let result = body(&mut record);
        let _ = SPARE.try_with(|spare| spare.borrow_mut().push(record));
        result
    }

    /// Records `function` at `x`.
    pub fn record(&mut self, name: &'static str, x: &[f64], function: Recorded) {
        self.run(name, x, function, Settings::default());
        self.check_leaks(name, x, function);
        self.settle_ties(name, x, function);
    }

    /// Takes the nudged path if a comparison met a tie, and that path leads to the same value. It
    /// may as well lead to a jump, a singularity or a panic. Returns whether it is taken.
    pub(super) fn settle_ties(
        &mut self,
        name: &'static str,
        x: &[f64],
        function: Recorded,
    ) -> bool {
        let ties = &self.running.ties;
        if !ties.would_flip || ties.must_not_flip || !cfg!(panic = "unwind") {
            return false;
        }
        let singular = |record: &Self| {
            let nodes = record.nodes().iter();
            nodes.filter(|node| !node.slopes.iter().all(|slope| slope.is_finite())).count()
        };
        let (value, singularities) = (self.value, singular(self));
        let settings = Settings { nudges_comparisons: true, ..self.trial() };
        let has_ended = self.attempt(name, x, function, settings).is_ok();
        let is_continuous = (self.value - value).abs() <= 1e-13 * value.abs();
        if has_ended && is_continuous && value.is_finite() && singular(self) <= singularities {
            // A special case of a comparison is gone. One of a search has ended the trial.
            self.running.ties.shortcuts.special_cases.clear();
            self.value = value;
            return true;
        }
        // Beside a jump, or the logarithm in p ln p, the derivatives have no limit worth seeking.
        let is_logarithm =
            |node: &Node| node.kind() == Kind::Curved && node.value == f64::NEG_INFINITY;
        let is_jump = self.value.is_finite() && !is_continuous;
        let is_guard = has_ended && (is_jump || self.nodes().iter().any(is_logarithm));
        self.run(name, x, function, Settings::default());
        if is_guard {
            self.running.ties.shortcuts.special_cases.clear();
        }
        false
    }

    /// Settings for another path than this record's, which may have no end.
    pub(super) fn trial(&self) -> Settings {
        let give_up_at = Some((16 * self.nodes().len() + 100_000).min(most_nodes()));
        Settings { give_up_at, is_trial: true, ..Settings::default() }
    }

    /// Like `run`, but survives any panic. The `Err` says whether one has shown its message.
    pub(super) fn attempt(
        &mut self,
        name: &'static str,
        x: &[f64],
        function: Recorded,
        settings: Settings,
    ) -> Result<(), bool> {
        let outcome = catch_unwind(AssertUnwindSafe(|| self.run(name, x, function, settings)));
        outcome.map_err(|cause| !cause.is::<GaveUp>())
    }

    pub(super) fn run(
        &mut self,
        name: &'static str,
        x: &[f64],
        function: Recorded,
        settings: Settings,
    ) {
        while let Err(cause) =
            catch_unwind(AssertUnwindSafe(|| self.run_once(name, x, function, settings)))
        {
            end_trial();
            if !cause.is::<Restart>() {
                resume_unwind(cause);
            }
        }
        if must_restart() {
            self.run(name, x, function, settings);
        }
    }

    fn run_once(&mut self, name: &'static str, x: &[f64], function: Recorded, settings: Settings) {
        let Self { running, inputs, .. } = self;
        (running.name, running.settings) = (name, settings);
        running.origins.clear();
        running.blocks.clear();
        running.ties.clear();
        running.leaks = Leaks::default();
        self.buffers.forget_plan();
        let _installed = Installed::new(running);
        inputs.clear();
        inputs.extend(
            x.iter().map(|&value| push("x", Node::new(Kind::Input, value, [0.0; 2], [0; 2]))),
        );
        let (index, value) = function(inputs).map_or((None, f64::NAN), Var::read);
        (self.result, self.value) = (index.map(|index| index as usize), value);
    }

    /// Like `run`, but false if the record reaches `settings.give_up_at`.
    pub(super) fn try_run(
        &mut self,
        name: &'static str,
        x: &[f64],
        function: Recorded,
        settings: Settings,
    ) -> bool {
        let attempt = AssertUnwindSafe(|| self.run(name, x, function, settings));
        match catch_unwind(attempt) {
            Err(cause) if !cause.is::<GaveUp>() => resume_unwind(cause),
            outcome => outcome.is_ok(),
        }
    }

    pub(super) fn origins(&self) -> &[Origin] {
        &self.running.origins
    }

    pub(super) fn nodes(&self) -> &[Node] {
        &self.running.nodes
    }

    pub(super) fn blocks(&self) -> &Blocks {
        &self.running.blocks
    }

    pub(super) fn swept_parts(&mut self) -> (&mut [Node], &Blocks, &mut Buffers) {
        (&mut self.running.nodes, &self.running.blocks, &mut self.buffers)
    }
}

#[cfg(test)]
mod tests {
    use super::Record;

    #[test]
    #[should_panic(expected = "`endless` recorded 65536 operations")]
    fn a_record_stops_at_its_limit() {
        Record::default().record("endless", &[1.0], &|x| {
            loop {
                let _ = x[0] + x[0];
            }
        });
    }
}
