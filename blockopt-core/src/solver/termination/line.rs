//! Walks along a line from a stationary point, by values alone.

use super::Lower;
use super::check::FIRST_PROBE;
use super::verdict::Terrain;
use crate::linalg::{combine, dot, sum_over};
use crate::solver::hessian::Units;
use crate::solver::step::rounding_noise;
use crate::solver::workspace::{Iterate, Workspace};

/// Each probe is this many times as far as the last, up to this many times the size of x.
pub(super) const STRIDE: f64 = 4.0;
const MAX_PROBES: usize = 60;
pub(super) const BISECTIONS: usize = 16;

/// The first thing that a walk meets, other than a lower point.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Sight {
    /// f is higher or not finite, this many times the step away.
    Rise(f64),
    Bound,
    Flat,
}

/// The line through `at` along the workspace's step.
pub(super) struct Line<'a, 'o> {
    pub work: &'a mut Workspace<'o>,
    pub at: &'a Iterate,
    pub units: &'a Units,
    pub scale: &'a [f64],
    pub diagonal: &'a [f64],
    /// Changes of f up to this count as none.
    pub noise: f64,
}

impl Line<'_, '_> {
    /// The multiple of the step that changes the variables by about their own size.
    pub fn natural_length(&mut self) -> f64 {
        let Workspace { step, spare, .. } = self.work;
        combine(spare, self.scale, &self.units.sizes, |_, d, size| d * d * size);
        let moved = sum_over(step, self.scale, |v, d| (v * d) * (v * d));
        sum_over(step, spare, |v, size| v.abs() * size) / moved
    }

    /// Walks along the step and against it, from the multiple `first` outwards.
    pub fn profile(&mut self, first: f64, natural: f64) -> Result<Terrain, Lower> {
        let risen = match (self.walk(first, natural)?, self.walk(-first, natural)?) {
            (Sight::Flat, Sight::Rise(length)) | (Sight::Rise(length), Sight::Flat) => length,
            (Sight::Rise(_), _) | (_, Sight::Rise(_)) => return Ok(Terrain::Basin),
            (Sight::Flat, Sight::Flat) => match self.look_back()? {
                Sight::Rise(length) => length,
                _ => return Ok(Terrain::Level),
            },
            _ => return Ok(Terrain::Level),
        };
        if self.is_scale_invariant(natural) {
            return Ok(Terrain::Level);
        }
        self.inspect_edge(risen)
    }

    /// Whether f ignores the length of the variables that the step moves. It then has a ray of
    /// minima, which ends at the origin as if it were a shelf.
    fn is_scale_invariant(&mut self, natural: f64) -> bool {
        // A power of two adds no rounding.
        const SHRINK: f64 = 1.0 / (1 << 24) as f64;
        let Workspace { trial, step, bounds, .. } = self.work;
        combine(&mut trial.x, &self.at.point.x, step, |_, x, v| {
            if (natural * v).abs() > FIRST_PROBE * x.abs() { SHRINK * x } else { x }
        });
        bounds.project(&mut trial.x);
        trial.x != self.at.point.x
            && (self.work.value() - self.at.point.value).abs()
                <= rounding_noise(self.at.point.value)
    }

    /// Probes the point of the line that is nearest to the start. A run-away has left a rise
    /// there, which long strides can step over.
    fn look_back(&mut self) -> Result<Sight, Lower> {
        let Workspace { step, spare, .. } = self.work;
        combine(spare, step, self.scale, |_, v, d| v * d * d);
        let behind = dot(spare, &self.units.start) - dot(spare, &self.at.point.x);
        let length = behind / dot(spare, step);
        if length.is_normal() { self.probe(length) } else { Ok(Sight::Flat) }
    }

    /// A dip may hide between a shelf and the rise at `risen`, so this bisects towards the edge.
    fn inspect_edge(&mut self, mut risen: f64) -> Result<Terrain, Lower> {
        let mut flat = 0.0;
        for _ in 0..BISECTIONS {
            let middle = 0.5 * (flat + risen);
            *(if self.probe(middle)? == Sight::Flat { &mut flat } else { &mut risen }) = middle;
        }
        // A valley of minima that runs into a bound also rises on one side only.
        let Workspace { step, bounds, .. } = &self.work;
        let cut = step.iter().zip(&self.at.point.x).enumerate().map(|(i, (v, x))| {
            (self.scale[i] * (risen * v - bounds.allowed(i, *x, risen * v))).powi(2)
        });
        Ok(if cut.sum::<f64>() > 0.01 * self.noise { Terrain::Basin } else { Terrain::Shelf })
    }

    /// Probes at growing multiples of the step, from `first` to [`STRIDE`] times `natural`.
    pub fn walk(&mut self, first: f64, natural: f64) -> Result<Sight, Lower> {
        let (mut length, mut undefined) = (first, None);
        for _ in 0..MAX_PROBES {
            if length.abs() > STRIDE * natural {
                break;
            }
            match self.probe(length)? {
                Sight::Flat => undefined = None,
                // One value that is not finite proves nothing of those beyond it.
                _ if !self.work.trial.value.is_finite() => undefined = undefined.or(Some(length)),
                sight => return Ok(sight),
            }
            length *= STRIDE;
        }
        let end = if self.is_blocked(first.signum()) { Sight::Bound } else { Sight::Flat };
        Ok(undefined.map_or(end, Sight::Rise))
    }

    pub fn probe(&mut self, length: f64) -> Result<Sight, Lower> {
        match self.work.change(&self.at.point, length) {
            change if change.abs() <= self.noise => Ok(Sight::Flat),
            change if change < 0.0 && change.is_finite() => Err(Lower(length)),
            _ => Ok(Sight::Rise(length)),
        }
    }

    /// Whether the bounds would stop the greater part of the step, however far it went.
    fn is_blocked(&self, sign: f64) -> bool {
        let (x, bounds) = (&self.at.point.x, self.work.bounds);
        let signed_weight = |(i, v): (usize, &f64)| {
            let open = bounds.allowed(i, x[i], sign * v * f64::INFINITY).is_infinite();
            (v * self.scale[i]).powi(2) * if open { -1.0 } else { 1.0 }
        };
        self.work.step.iter().enumerate().map(signed_weight).sum::<f64>() > 0.0
    }

    /// If the bounds cut the step on both sides, the side on which they cut less.
    pub fn blocked_side(&self) -> Option<f64> {
        let (x, Workspace { step, bounds, .. }) = (&self.at.point.x, &*self.work);
        let cut = |sign: f64| -> f64 {
            (0..bounds.mask_length())
                .filter(|&i| bounds.blocks(i, x[i], sign * step[i]))
                .map(|i| (step[i] * self.scale[i]).powi(2))
                .sum()
        };
        let (ahead, behind) = (cut(1.0), cut(-1.0));
        (ahead.min(behind) > 0.0).then_some(if ahead <= behind { 1.0 } else { -1.0 })
    }
}
