//! The primal-dual iterate, and its moves inside the bounds.

use super::problem::Problem;
use crate::solver::checkpoint::Transfer;

/// A gap below this share of its limit would lose its digits as a difference, so it is carried.
const CARRIED: f64 = 1e-6;
/// A bound's multiplier stays within this factor of μ over its gap.
const CENTRALITY: f64 = 1e10;
/// The barrier of a lone bound stops pushing at the reciprocal of this, in sizes.
const DAMPING: f64 = 1e-4;

/// One finite bound of a variable or a slack that is not fixed.
#[derive(Clone, Copy)]
pub(super) struct Bound {
    pub index: usize,
    /// 1 for a lower bound, and −1 for an upper one.
    pub sign: f64,
    pub limit: f64,
    /// The distance from the limit, always positive.
    pub gap: f64,
    pub multiplier: f64,
    /// The slope of a linear term in the barrier, which keeps a lone bound from pushing for ever.
    pub damping: f64,
}

/// A Newton direction for x and s, and for the constraints' multipliers.
pub(super) struct Direction {
    pub primal: Vec<f64>,
    pub dual: Vec<f64>,
}

impl Direction {
    pub fn zero(problem: &Problem<'_>) -> Self {
        Self { primal: vec![0.0; problem.lower.len()], dual: vec![0.0; problem.outputs()] }
    }
}

#[derive(Clone, Default)]
pub(super) struct Iterate {
    /// x and then the slacks.
    pub primal: Vec<f64>,
    /// λ of the Lagrangian f + λᵀ(c − s). The user's multipliers are −λ.
    pub multipliers: Vec<f64>,
    /// By index.
    pub bounds: Vec<Bound>,
}

impl Iterate {
    /// Moves `primal` inside its bounds by `push` times the `sizes`. The multipliers are zero.
    pub fn inside(problem: &Problem<'_>, mut primal: Vec<f64>, sizes: &[f64], push: f64) -> Self {
        let mut bounds = Vec::new();
        for (index, value) in primal.iter_mut().enumerate() {
            let (lower, upper) = (problem.lower[index], problem.upper[index]);
            let least = (push * sizes[index].min(upper - lower)).max(f64::MIN_POSITIVE);
            *value = problem.clamp(index, value.max(lower + least).min(upper - least));
            for (sign, limit) in [(1.0, lower), (-1.0, upper)] {
                if limit.is_finite() && lower < upper {
                    let gap = (sign * (*value - limit)).clamp(least, f64::MAX);
                    let damping = DAMPING / sizes[index].max(gap);
                    let damping = if (upper - lower) * damping > 1.0 { damping } else { 0.0 };
                    bounds.push(Bound { index, sign, limit, gap, multiplier: 0.0, damping });
                }
            }
        }
        Self { primal, multipliers: vec![0.0; problem.outputs()], bounds }
    }

    pub fn slacks(&self) -> &[f64] {
        &self.primal[self.primal.len() - self.multipliers.len()..]
    }

    /// The barrier term, to be multiplied by μ.
    pub fn barrier(&self) -> f64 {
        self.bounds.iter().map(|bound| bound.damping * bound.gap - bound.gap.ln()).sum()
    }

    /// Adds the gradient of μ times the barrier term.
    pub fn add_barrier_gradient(&self, mu: f64, gradient: &mut [f64]) {
        for bound in &self.bounds {
            gradient[bound.index] += bound.sign * (mu * bound.damping - mu / bound.gap);
        }
    }

    /// Σ, the primal-dual curvature of the barrier. It is infinite for what is fixed.
    pub fn barrier_curvature(&self, problem: &Problem<'_>, diagonal: &mut [f64]) {
        for (k, entry) in diagonal.iter_mut().enumerate() {
            *entry = if problem.is_fixed(k) { f64::INFINITY } else { 0.0 };
        }
        self.bounds.iter().for_each(|bound| diagonal[bound.index] += bound.multiplier / bound.gap);
    }

    /// The longest share of `step`, up to 1, that uses up at most `fraction` of any gap.
    pub fn fraction_to_boundary(&self, step: &[f64], fraction: f64) -> f64 {
        self.bounds.iter().fold(1.0, |length, bound| {
            let (approach, room) = (-bound.sign * step[bound.index], fraction * bound.gap);
            if length * approach > room { room / approach } else { length }
        })
    }

    /// Becomes `from`, moved by `length` times `step` in x and s.
    pub fn place(&mut self, problem: &Problem<'_>, from: &Self, length: f64, step: &[f64]) {
        self.primal.clear();
        self.primal.extend(from.primal.iter().zip(step).map(|(v, step)| v + length * step));
        self.multipliers.clone_from(&from.multipliers);
        self.bounds.clone_from(&from.bounds);
        for bound in &mut self.bounds {
            let (k, value) = (bound.index, &mut self.primal[bound.index]);
            let gap = (bound.gap + length * bound.sign * step[k]).clamp(1e-300, f64::MAX);
            let difference = bound.sign * (*value - bound.limit);
            if gap < CARRIED * bound.limit.abs() || difference <= 0.0 {
                (bound.gap, *value) = (gap, problem.clamp(k, bound.limit + bound.sign * gap));
            } else {
                bound.gap = difference.min(f64::MAX);
            }
        }
    }

    /// Moves each slack to its output if no gap thereby falls below `least` of its bound, which
    /// removes that residual for free.
    pub fn reset_slacks(&mut self, outputs: &[f64], least: impl Fn(&Bound) -> f64) {
        let n = self.primal.len() - outputs.len();
        let first = self.bounds.partition_point(|bound| bound.index < n);
        for own in self.bounds[first..].chunk_by_mut(|a, b| a.index == b.index) {
            let (index, output) = (own[0].index, outputs[own[0].index - n]);
            let gap = |bound: &Bound| bound.sign * (output - bound.limit);
            if own.iter().all(|bound| gap(bound) >= least(bound).max(CARRIED * bound.limit.abs())) {
                own.iter_mut().for_each(|bound| bound.gap = gap(bound).clamp(1e-300, f64::MAX));
                self.primal[index] = output;
            }
        }
    }

    /// Takes the Newton step of the bounds' multipliers that belongs to `step` from `from`.
    pub fn move_bound_multipliers(&mut self, from: &Self, step: &[f64], mu: f64, fraction: f64) {
        let change = |bound: &Bound| {
            (mu - bound.multiplier * (bound.gap + bound.sign * step[bound.index])) / bound.gap
        };
        let length = from.bounds.iter().fold(1.0, |length: f64, bound| {
            let (fall, room) = (-change(bound), fraction * bound.multiplier);
            if length * fall > room { room / fall } else { length }
        });
        for (bound, old) in self.bounds.iter_mut().zip(&from.bounds) {
            let (moved, central) = (old.multiplier + length * change(old), mu / bound.gap);
            bound.multiplier = moved.max(central / CENTRALITY).min(central * CENTRALITY);
        }
    }

    /// Returns whether a whole iterate was moved, and lies inside the bounds.
    pub fn transfer(&mut self, problem: &Problem<'_>, transfer: &mut Transfer<'_>) -> bool {
        let numbers = |bound: &Bound| [bound.gap, bound.multiplier, bound.damping];
        let mut bounds: Vec<f64> = self.bounds.iter().flat_map(numbers).collect();
        let moved = transfer.numbers("ip.multipliers", &mut self.multipliers)
            && transfer.numbers("ip.primal", &mut self.primal)
            && transfer.numbers("ip.bounds", &mut bounds);
        for (bound, &numbers) in self.bounds.iter_mut().zip(bounds.as_chunks().0) {
            [bound.gap, bound.multiplier, bound.damping] = numbers;
        }
        let fits = |bound: &Bound| {
            let value = self.primal[bound.index];
            let error = (bound.sign * (value - bound.limit) - bound.gap).abs();
            bound.gap > 0.0 && error <= 1e-9 * (value.abs() + bound.limit.abs() + bound.gap)
        };
        moved
            && self.bounds.iter().all(fits)
            && self.primal.iter().enumerate().all(|(k, &value)| problem.clamp(k, value) == value)
    }
}
