//! Walks away from a stationary point by values alone, where derivatives cannot tell what it is.

use super::Run;
use crate::linalg::{all_finite, combine, dot, sum_over};

/// Each probe is this many times as far as the last.
const STRIDE: f64 = 4.0;
/// A walk goes this many times the size of the variables that it moves.
const REACH: f64 = 4.0;
const MAX_PROBES: usize = 60;
const BISECTIONS: usize = 16;

/// The first thing that a walk meets.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Sight {
    /// f is lower, at the point that is left in `trial`, this many times `step` away.
    Lower(f64),
    /// f is higher or not finite, this many times `step` away.
    Rise(f64),
    /// A bound.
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
        let (scale, extents) = (&self.model.scale, &self.state.units.extents);
        for (i, size) in self.spare.iter_mut().enumerate() {
            *size = scale[i] * scale[i] * if extents[i] > 0.0 { extents[i] } else { 1.0 };
        }
        let moved = sum_over(&self.step, scale, |v, d| (v * d) * (v * d));
        sum_over(&self.step, &self.spare, |v, size| v.abs() * size) / moved
    }

    /// Walks along `step` and against it, from the multiple `first` outwards.
    pub(super) fn profile(&mut self, first: f64, natural: f64) -> Profile {
        let ahead = self.walk(first, natural);
        if let Sight::Lower(length) = ahead {
            return Profile::Lower(length);
        }
        let (sign, risen) = match (ahead, self.walk(-first, natural)) {
            (_, Sight::Lower(length)) => return Profile::Lower(length),
            (Sight::Flat, Sight::Rise(length)) => (1.0, length.abs()),
            (Sight::Rise(length), Sight::Flat) => (-1.0, length),
            (Sight::Rise(_), _) | (_, Sight::Rise(_)) => return Profile::Basin,
            (Sight::Flat, Sight::Flat) => match self.look_back() {
                Sight::Lower(length) => return Profile::Lower(length),
                Sight::Rise(length) => (-length.signum(), length.abs()),
                _ => return Profile::Level,
            },
            _ => return Profile::Level,
        };
        // A shallow basin may show on one side only a little later than on the other.
        match self.walk(sign * REACH * natural, STRIDE * risen) {
            Sight::Lower(length) => Profile::Lower(length),
            Sight::Flat => self.inspect_edge(-sign * risen),
            Sight::Rise(_) | Sight::Wall => Profile::Basin,
        }
    }

    /// Probes the point of the line that is nearest to the start. A run-away has left a rise
    /// there, which long strides can step over.
    fn look_back(&mut self) -> Sight {
        let (start, x) = (&self.state.units.start, &self.state.point.x);
        combine(&mut self.spare, &self.step, &self.model.scale, |_, v, d| v * d * d);
        let length = (dot(&self.spare, start) - dot(&self.spare, x)) / dot(&self.spare, &self.step);
        if length.is_normal() { self.probe(length) } else { Sight::Flat }
    }

    /// A dip may hide between a shelf and the rise at `risen`, so this bisects towards the edge.
    fn inspect_edge(&mut self, mut risen: f64) -> Profile {
        let mut flat = 0.0;
        for _ in 0..BISECTIONS {
            let middle = 0.5 * (flat + risen);
            match self.probe(middle) {
                Sight::Lower(length) => return Profile::Lower(length),
                Sight::Flat => flat = middle,
                _ => risen = middle,
            }
        }
        // A valley of minima that runs into a bound also rises on one side only.
        let cut = self.step.iter().zip(&self.state.point.x).enumerate().map(|(i, (v, x))| {
            (self.model.scale[i] * (risen * v - self.bounds.allowed(i, *x, risen * v))).powi(2)
        });
        if cut.sum::<f64>() > 0.01 * self.noise() { Profile::Basin } else { Profile::Shelf }
    }

    /// Probes at growing multiples of `step`, from `first` to [`REACH`] times `natural`.
    pub(super) fn walk(&mut self, first: f64, natural: f64) -> Sight {
        let (mut length, mut undefined) = (first, None);
        for _ in 0..MAX_PROBES {
            if length.abs() > REACH * natural {
                break;
            }
            match self.probe(length) {
                Sight::Flat => undefined = None,
                // One value that is not finite proves nothing of those beyond it.
                Sight::Rise(_) if !self.trial.value.is_finite() => {
                    undefined = undefined.or(Some(length))
                }
                sight => return sight,
            }
            length *= STRIDE;
        }
        let end = if self.is_blocked(first.signum()) { Sight::Wall } else { Sight::Flat };
        undefined.map_or(end, Sight::Rise)
    }

    pub(super) fn probe(&mut self, length: f64) -> Sight {
        let (from, threshold) = (&self.state.point, self.noise());
        self.bounds.place(&from.x, length, &self.step, &mut self.trial.x);
        let finite = all_finite(&self.trial.x);
        self.trial.value = if finite { self.evaluator.value(&self.trial.x) } else { f64::NAN };
        match self.trial.value - from.value {
            change if change.abs() <= threshold => Sight::Flat,
            change if change < 0.0 && change.is_finite() => Sight::Lower(length),
            _ => Sight::Rise(length),
        }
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
