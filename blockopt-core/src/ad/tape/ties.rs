//! Ties at kinks. They are settled as if x were moved a little along one fixed direction, so that
//! kinks which cancel each other take sides that fit together.
//!
//! A comparison is settled so in a second record, a *trial*. Its path is then one that the plain
//! function takes beside x. Anything that would mix it with the path at x itself ends the trial.

use super::Var;
use super::cones::Tip;
use super::motion::Motions;
use super::recorder::{give_up, with_running};
use super::shortcuts::{self, Shortcuts};
use std::cell::Cell;
use std::cmp::Ordering;
use std::panic::Location;

#[derive(Default)]
pub(super) struct Ties {
    pub motions: Motions,
    pub tips: Vec<Tip>,
    pub shortcuts: Shortcuts,
    /// A kink or a singular rule was met at a number that moves with x.
    pub has_corners: bool,
    /// The nudge would have changed the outcome of a comparison.
    pub would_flip: bool,
    /// It would have changed one that may decide an index.
    pub must_not_flip: bool,
    /// Inside an assertion, where comparisons follow the values alone.
    pub is_literal: bool,
}

thread_local! {
    /// How many outcomes the nudge has changed, or would have. Only differences matter.
    static FLIPS: Cell<u32> = const { Cell::new(0) };
}

impl Ties {
    pub fn clear(&mut self) {
        self.motions.clear();
        self.tips.clear();
        self.shortcuts.clear();
        (self.has_corners, self.would_flip, self.must_not_flip, self.is_literal) =
            Default::default();
    }
}

/// The order of two equal values once x is nudged forwards, and backwards.
#[cold]
fn nudged_orders(a: Option<u32>, b: Option<u32>) -> [Ordering; 2] {
    let [a, b] = [a, b].map(|index| with_running(|running| running.motion_of(index)));
    let [rate, acceleration] =
        a.minus(b).map(|gap| gap.partial_cmp(&0.0).unwrap_or(Ordering::Equal));
    match rate {
        Ordering::Equal => [acceleration; 2],
        _ if a.is_cone || b.is_cone => [rate; 2],
        _ => [rate, rate.reverse()],
    }
}

/// The order of two values, with a tie settled by the nudge if it can be.
#[inline(always)]
pub(super) fn order(a: Var, b: Var) -> Option<Ordering> {
    #[cold]
    fn at_kink(a: Option<u32>, b: Option<u32>) -> Ordering {
        let [order, _] = nudged_orders(a, b);
        with_running(|running| running.ties.has_corners |= order.is_ne());
        order
    }
    let ((first, a), (second, b)) = (a.read(), b.read());
    if a == b && first != second { Some(at_kink(first, second)) } else { a.partial_cmp(&b) }
}

/// A comparison. It follows the values, unless the record is being repeated with the nudge.
#[inline(always)]
#[track_caller]
pub(super) fn compare(a: Var, b: Var, holds: fn(Ordering) -> bool) -> bool {
    let ((first, a), (second, b)) = (a.read(), b.read());
    let literal = a.partial_cmp(&b).is_some_and(holds);
    if (a - b).abs() <= shortcuts::NEAR && first != second {
        return near_tie([(first, a), (second, b)], holds, literal, Location::caller());
    }
    literal
}

#[cold]
fn near_tie(
    sides: [(Option<u32>, f64); 2],
    holds: fn(Ordering) -> bool,
    literal: bool,
    place: &'static Location,
) -> bool {
    let [(first, a), (second, b)] = sides;
    if shortcuts::is_library(place) {
        shortcuts::note_threshold(sides, place);
    } else if a == b {
        let [forwards, backwards] = nudged_orders(first, second).map(holds);
        if literal != forwards && literal != backwards {
            shortcuts::note_special_case([first, second]);
        }
        return choose(literal, forwards);
    }
    literal
}

/// A three-way comparison, which follows the values. A search that hits a knot may branch on that.
#[inline(always)]
pub(super) fn note_search(a: Var, b: Var) {
    let ((first, a), (second, b)) = (a.read(), b.read());
    if a == b && first != second && nudged_orders(first, second)[0].is_ne() {
        as_written();
        if first.is_none() || second.is_none() {
            shortcuts::note_special_case([first, second]);
        }
    }
}

/// `signum`, which is a comparison with 0.
#[inline(always)]
pub(super) fn sign(a: Var) -> Var {
    let (index, value) = a.read();
    if value != 0.0 || index.is_none() {
        return Var::constant(value.signum());
    }
    let (literal, [side, _]) = (value.is_sign_negative(), nudged_orders(index, None));
    let is_negative = choose(literal, if side.is_eq() { literal } else { side.is_lt() });
    Var::constant(if is_negative { -1.0 } else { 1.0 })
}

/// While it lives, comparisons are not nudged: `assert!(p <= 1.0)` must hold at p = 1.
pub struct Literally(bool);

impl Literally {
    /// Starts that time.
    pub fn begin() -> Self {
        Self(with_running(|running| std::mem::replace(&mut running.ties.is_literal, true)))
    }
}

impl Drop for Literally {
    fn drop(&mut self) {
        with_running(|running| running.ties.is_literal = self.0);
    }
}

/// Runs code whose derivatives are not used, so that its ties and short cuts do not count.
pub(super) fn unnoticed<R>(body: impl FnOnce() -> R) -> R {
    let (_literally, before) = (Literally::begin(), shortcuts::Before::now());
    let result = body();
    before.forget_until(shortcuts::Before::now());
    result
}

/// Encloses a comparison that may decide an index. The nudge could lead it past the end of a
/// table, so if that would change its outcome, no comparison is nudged.
pub struct Decisive(u32);

impl Decisive {
    /// Comes before the comparison.
    #[inline(always)]
    pub fn begin() -> Self {
        Self(FLIPS.get())
    }

    /// Takes its outcome.
    #[inline(always)]
    pub fn end<T>(self, outcome: T) -> T {
        if FLIPS.get() != self.0 {
            with_running(|running| running.ties.must_not_flip = true);
            as_written();
        }
        outcome
    }
}

/// Ends a trial in which a comparison has gone against the values. `unsafe` code may rely on them.
pub fn as_written() {
    if with_running(|running| running.settings.nudges_comparisons && running.ties.would_flip) {
        give_up();
    }
}

#[cold]
fn choose(literal: bool, nudged: bool) -> bool {
    with_running(|running| {
        if running.ties.is_literal || literal == nudged {
            return literal;
        }
        running.ties.would_flip = true;
        FLIPS.set(FLIPS.get().wrapping_add(1));
        if running.settings.nudges_comparisons { nudged } else { literal }
    })
}
