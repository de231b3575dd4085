//! Walks away from a stationary point by values alone, where derivatives cannot tell what it is.

use super::Run;
use crate::linalg::{all_finite, sum_over};

/// Each probe is this many times as far as the last.
const STRIDE: f64 = 4.0;
/// A walk goes this many times the size of the variables that it moves.
const REACH: f64 = 4.0;
const MAX_PROBES: usize = 60;

/// The first thing that a walk meets.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Sight {
    /// f is lower, at the point that is left in `trial`, this many times `step` away.
    Lower(f64),
    Rise(f64),
    /// A bound, or a region where f is not finite.
    Wall,
    Flat,
}

/// What lies on both sides.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Profile {
    Lower(f64),
    /// f rises on one side at least, and cannot stay level for ever on the other.
    Basin,
    /// f rises on one side, and stays level on the other.
    Shelf,
    Level,
}

impl Run<'_> {
    /// The multiple of `step` that changes the variables by about their own size.
    pub(super) fn natural_length(&mut self) -> f64 {
        let (scale, extents) = (&self.model.scale, &self.state.history.extents);
        for (i, size) in self.spare.iter_mut().enumerate() {
            *size = scale[i] * scale[i] * if extents[i] > 0.0 { extents[i] } else { 1.0 };
        }
        let moved = sum_over(&self.step, scale, |v, d| (v * d) * (v * d));
        sum_over(&self.step, &self.spare, |v, size| v.abs() * size) / moved
    }

    /// Walks along `step` and against it, from the multiple `first` outwards.
    pub(super) fn profile(&mut self, first: f64, natural: f64) -> Profile {
        let last = REACH * natural;
        let ahead = self.walk(first, last);
        if let Sight::Lower(length) = ahead {
            return Profile::Lower(length);
        }
        let (sign, risen) = match (ahead, self.walk(-first, last)) {
            (_, Sight::Lower(length)) => return Profile::Lower(length),
            (Sight::Flat, Sight::Rise(length)) => (1.0, length.abs()),
            (Sight::Rise(length), Sight::Flat) => (-1.0, length),
            (Sight::Rise(_), _) | (_, Sight::Rise(_)) => return Profile::Basin,
            _ => return Profile::Level,
        };
        // A shallow basin may show on one side only a little later than on the other.
        match self.walk(sign * last, STRIDE * STRIDE * risen) {
            Sight::Lower(length) => Profile::Lower(length),
            Sight::Flat => Profile::Shelf,
            Sight::Rise(_) | Sight::Wall => Profile::Basin,
        }
    }

    /// Probes at growing multiples of `step`, from `first` until their magnitude passes `last`.
    pub(super) fn walk(&mut self, first: f64, last: f64) -> Sight {
        let (from, threshold) = (&self.state.point, self.noise());
        let (mut length, mut sight) = (first, Sight::Flat);
        for _ in 0..MAX_PROBES {
            if length.abs() > last {
                break;
            }
            self.bounds.place(&from.x, length, &self.step, &mut self.trial.x);
            let finite = all_finite(&self.trial.x);
            self.trial.value = if finite { self.evaluator.value(&self.trial.x) } else { f64::NAN };
            if !self.trial.value.is_finite() {
                sight = Sight::Wall;
            } else if self.trial.value < from.value - threshold {
                return Sight::Lower(length);
            } else if self.trial.value > from.value + threshold {
                return Sight::Rise(length);
            }
            length *= STRIDE;
        }
        if self.is_blocked(first.signum()) { Sight::Wall } else { sight }
    }

    /// Whether the bounds would stop the greater part of `step`, however far it went.
    fn is_blocked(&self, sign: f64) -> bool {
        let (x, scale) = (&self.state.point.x, &self.model.scale);
        let signed_weight = |(i, v): (usize, &f64)| {
            let open = self.bounds.allowed(i, x[i], sign * v * f64::INFINITY).is_infinite();
            (v * scale[i]).powi(2) * if open { -1.0 } else { 1.0 }
        };
        self.step.iter().enumerate().map(signed_weight).sum::<f64>() > 0.0
    }
}
