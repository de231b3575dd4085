//! Tells a run that leaves for infinity from one that converges.

use super::incumbent::Incumbent;
use super::termination::objective_noise;
use super::workspace::Workspace;
use crate::linalg::any_exceeds;
use crate::solver::checkpoint::Transfer;
use crate::solver::report::Reason;
use crate::solver::stopping::has_run_away;

/// A variable has run away at this multiple of its first size, or at the smaller if steps fail there.
const RUNAWAY: f64 = 1e15;
const FAR: f64 = 1e8;
/// x recedes if so many steps in a row lower f, and take a variable further out by this share.
const RECEDING_STEPS: usize = 8;
const RECEDING: f64 = 3e-3;

pub(super) struct Divergence {
    pub start_value: f64,
    receding: usize,
    /// Whether a Newton step without the barrier has shown that x stays where it is.
    is_settled: bool,
}

fn is_beyond(work: &Workspace<'_>, x: &[f64], factor: f64) -> bool {
    any_exceeds(x, factor, &work.scaling.initial[..x.len()])
}

impl Divergence {
    pub fn new(start_value: f64) -> Self {
        Self { start_value, receding: 0, is_settled: false }
    }

    /// Notes the step that led from the workspace's trial to its current point.
    pub fn note_step(&mut self, work: &Workspace<'_>) {
        let (now, before) = (&work.at.point, &work.trial.point);
        let recedes = |((x, old), size): ((&f64, &f64), &f64)| {
            x.abs() > size.max((1.0 + RECEDING) * old.abs())
        };
        let mut moves = now.x.iter().zip(&before.x).zip(&work.scaling.initial);
        let has_slope = now.gradient.iter().any(|slope| *slope != 0.0);
        let goes_on =
            has_slope && now.value <= before.value + objective_noise(work) && moves.any(recedes);
        self.receding = if goes_on { self.receding + 1 } else { 0 };
    }

    pub fn forget_steps(&mut self) {
        (self.receding, self.is_settled) = (0, false);
    }

    /// Notes the size of the last Newton step, which had no barrier.
    pub fn note_last_step(&mut self, size: f64) {
        self.is_settled = size < RECEDING;
    }

    /// Whether f has only levelled off, if the steps no longer change it.
    pub fn is_receding(&self, work: &Workspace<'_>) -> bool {
        !self.is_settled
            && (self.receding >= RECEDING_STEPS || is_beyond(work, &work.at.point.x, FAR))
    }

    pub fn transfer(&mut self, transfer: &mut Transfer<'_>) {
        transfer.count("ip.receding", &mut self.receding);
        transfer.flag("ip.settled", &mut self.is_settled);
    }

    /// The verdict on a run that has gone too far. It is `Stalled` unless f has fallen on the way.
    pub fn verdict(
        &self,
        work: &Workspace<'_>,
        best: &Incumbent,
        is_stuck: bool,
    ) -> Option<Reason> {
        let at = &work.at;
        let has_fallen = has_run_away(at.point.value, self.start_value);
        if !has_fallen && !is_beyond(work, &at.point.x, if is_stuck { FAR } else { RUNAWAY }) {
            return None;
        }
        // Out here rounding hides violations, so the constraints must have held well on the way.
        let is_feasible =
            best.is_feasible && (is_beyond(work, &best.x, 1e4) || best.x == at.point.x);
        let fall = self.start_value - at.point.value;
        // On a plateau the slope fades faster than x grows.
        let slopes = at.objective_terms() - at.point.value.abs();
        Some(if fall <= 0.0 || !is_feasible {
            Reason::Stalled
        } else if slopes > 1e-3 * fall {
            Reason::Unbounded
        } else {
            Reason::Plateau
        })
    }
}
