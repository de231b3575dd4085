//! Finds what the sweeps of an objective and of its helpers leave to the tape, from types alone.

use super::{Activity, Checked, Form, Independents, Numeric, Site, Sweep, Typed};
use crate::ad::{Engine, NoLanes, Retype};
use std::any::TypeId;
use std::collections::BTreeSet;
use std::sync::{Mutex, PoisonError};

/// Frames hold forms by value, and a thread's stack is small.
const LARGEST_FORM: usize = 4 << 10;

/// Marked types that are nested deeper than this hold themselves.
const DEEPEST_TYPE: usize = 6;

/// The site of an argument, and whether anything in it depends on x.
pub fn given<A: Activity, X: Form>() -> (Typed<(), X>, bool) {
    (Typed::NEW, A::ON && !X::IS_EMPTY)
}

/// Whether an argument with the activity `A` and the form `X` can go into a part.
pub fn can_enter<A: Activity, X: Form>() -> bool {
    let contents = X::contents(DEEPEST_TYPE);
    !contents.cells && (!A::ON || !contents.foreign)
}

impl<T: ?Sized + Numeric<NoLanes>> Site<T> {
    /// Whether a result of this type can come out of a part. This comes before the fallback.
    pub fn can_leave(self) -> bool {
        !T::Form::contents(DEEPEST_TYPE).foreign
    }
}

impl<T: Retype> Site<T> {
    /// Whether a part could leave a value from x in an argument of this type. So does this.
    pub fn holds_cells(self) -> bool {
        T::HOLDS_CELLS
    }
}

/// What has been found so far.
#[derive(Default)]
pub struct Report {
    /// The function that is being looked at.
    function: &'static str,
    /// The first thing that takes the whole objective to the tape.
    obstacle: Option<String>,
    /// The helpers that are on the tape alone, each with its first obstacle.
    parts: Vec<String>,
    visited: Vec<TypeId>,
    /// A sum may go on lanes with rounding of its own.
    pub rounds: bool,
}

/// A closure without captured values that describes one function.
pub trait Description: Fn(&mut Report) + Copy + 'static {}

impl<D: Fn(&mut Report) + Copy + 'static> Description for D {}

impl Report {
    /// Adds the function that `D` describes, unless it has been added.
    pub(super) fn visit<D: Description>(&mut self) {
        const { assert!(size_of::<D>() == 0) };
        if !self.visited.contains(&TypeId::of::<D>()) {
            self.visited.push(TypeId::of::<D>());
            let caller = self.function;
            // SAFETY: the closure has no size, and holds only sites.
            unsafe { std::ptr::dangling::<D>().read()(self) };
            self.function = caller;
        }
    }

    /// Adds the function whose sweep `call` would run.
    pub fn visit_sweep<R, O, P, C: Checked>(&mut self, _call: impl FnOnce() -> (R, O, P, C)) {
        C::describe(self);
    }

    /// Adds a helper that is recorded on the tape, with all that it calls.
    pub(super) fn part(&mut self, describe: fn(&mut Self)) {
        let mut own = Self { visited: self.visited.clone(), ..Self::default() };
        describe(&mut own);
        self.parts.extend(own.obstacle.filter(|it| !self.parts.contains(it)));
    }

    /// Adds the objective whose sweeps `call` would run.
    pub fn visit_objective<R, D: Description>(
        &mut self,
        _call: impl FnOnce(Sweep<NoLanes>, Independents<NoLanes>) -> (R, D),
    ) {
        self.visit::<D>();
    }

    /// Begins the function `name`.
    pub fn enter(&mut self, name: &'static str) {
        self.function = name;
    }

    /// Notes `what` as an obstacle, unless it `is_followed`.
    pub fn require(&mut self, is_followed: bool, line: u32, what: &str) {
        if !is_followed && self.obstacle.is_none() {
            let place = self.place(line);
            self.obstacle = Some(format!("{place}: the direct engine does not follow {what}"));
        }
    }

    /// Notes a function of this library as an obstacle.
    pub fn refuse_callee(&mut self, what: &str) {
        let caller = self.function;
        self.obstacle.get_or_insert_with(|| {
            format!("in `{caller}`: the direct engine does not follow {what}")
        });
    }

    fn place(&self, line: u32) -> String {
        format!("in `{}`, line {line}", self.function)
    }

    pub(super) fn engine(self) -> Engine {
        match self.obstacle {
            Some(reason) => Engine::Tape { reason: interned(reason) },
            None if self.parts.is_empty() => Engine::Direct,
            None => {
                let each = self.parts.iter().map(|it| format!("a helper ({it})"));
                Engine::Mixed { parts: interned(Vec::from_iter(each).join(", and for ")) }
            }
        }
    }
}

/// An `Engine` is `Copy`, so each distinct text is kept for good.
fn interned(text: String) -> &'static str {
    static TEXTS: Mutex<BTreeSet<&'static str>> = Mutex::new(BTreeSet::new());
    let mut texts = TEXTS.lock().unwrap_or_else(PoisonError::into_inner);
    texts.get(text.as_str()).copied().unwrap_or_else(|| {
        let text = &*text.leak();
        texts.insert(text);
        text
    })
}

impl<K, X: Form> Typed<K, X> {
    /// Whether a value with this site and the activity `A` is data.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn is_data<A: Activity>(self) -> bool {
        !A::ON || X::IS_EMPTY
    }

    /// See [`Contents::own_clone`](super::Contents::own_clone).
    pub fn has_own_clone(self) -> bool {
        X::contents(DEEPEST_TYPE).own_clone
    }

    /// Whether the value is small enough to be held in a frame, with lanes.
    pub fn fits(self) -> bool {
        size_of::<X>() <= LARGEST_FORM
    }
}
