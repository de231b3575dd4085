//! How large each variable is, learnt from the start and the path. Nothing else knows the units.

use crate::linalg::{any_exceeds, combine, larger, largest_ratio, sum_over};
use crate::solver::evaluator::Point;

/// A variable that starts at zero has size 1, unless curvature says it is further off than this.
const DOUBT: f64 = 1e3;
/// Near zero, a difference steps in proportion to this share of the variable's size.
const DIFFERENCE_FLOOR: f64 = 1e-3;
/// A variable has outgrown its size when one step takes it to this multiple.
const OUTGROWN: f64 = 1.5;

#[derive(Clone)]
pub(crate) struct Units {
    pub start: Vec<f64>,
    /// The largest magnitude that each variable has had.
    pub extents: Vec<f64>,
    /// The same, but never zero: a variable that started at zero begins with a guess.
    pub sizes: Vec<f64>,
    /// Distances over which the curvature matters, which only differences need.
    pub reaches: Vec<f64>,
    /// The multiple of its size by which a variable may move on a step that no model vouches for.
    /// It doubles for as long as some variable keeps outgrowing its size.
    pub slack: f64,
}

fn is_zero(x: f64) -> bool {
    x.abs() < 1e-150
}

impl Units {
    pub fn new(start: &[f64]) -> Self {
        Self {
            start: start.to_vec(),
            extents: start.iter().map(|x| x.abs()).collect(),
            sizes: start.iter().map(|&x| if is_zero(x) { 1.0 } else { x.abs() }).collect(),
            reaches: Vec::new(),
            slack: 1.0,
        }
    }

    /// The longest multiple of `step` that stays near what is known of f. Going further leaps
    /// over poles and onto plateaus.
    pub fn leash(&self, step: &[f64]) -> f64 {
        self.slack / largest_ratio(step, &self.sizes)
    }

    /// The same, but at most 1.
    pub fn leashed_share(&self, step: &[f64]) -> f64 {
        if any_exceeds(step, self.slack, &self.sizes) { self.leash(step).min(1.0) } else { 1.0 }
    }

    pub fn note_point(&mut self, x: &[f64]) {
        let mut factor = 0.7;
        // No size is below its extent, and most steps stay within both.
        if any_exceeds(x, 1.0, &self.extents) {
            factor = if any_exceeds(x, OUTGROWN, &self.sizes) { 2.0 } else { factor };
            for largest in [&mut self.extents, &mut self.sizes] {
                combine(largest, x, x, |most, x, _| larger(x.abs(), most));
            }
        }
        self.slack = (factor * self.slack).clamp(1.0, 1e6);
    }

    /// Corrects the guessed sizes by the first sample: a variable of the right size has about as
    /// much effect on f as the others have.
    pub fn correct_guesses(&mut self, point: &Point, diagonal: &[f64]) {
        let effect = |((h, x), g): ((&f64, &f64), &f64)| {
            (h.abs() * x * x).max((g * g / h.abs()).min(point.value.abs()))
        };
        let effects = diagonal.iter().zip(&point.x).zip(&point.gradient).map(effect);
        let largest = effects.fold(0.0, f64::max);
        for i in (0..diagonal.len()).filter(|&i| is_zero(self.start[i])) {
            let guess = (largest / diagonal[i].abs()).sqrt();
            if (1e-100..1e100).contains(&guess) {
                self.sizes[i] = 1f64.clamp(guess / DOUBT, guess * DOUBT).max(self.extents[i]);
            }
        }
    }

    /// Cuts each size down to that of `x`, or to where the variable would make `terms` by itself.
    pub fn shrink_to(&mut self, x: &[f64], diagonal: &[f64], terms: f64) {
        for largest in [&mut self.extents, &mut self.sizes] {
            combine(largest, x, diagonal, |most, x, h| {
                most.min(x.abs().max((terms / h.abs()).sqrt()).max(1e-150))
            });
        }
        self.slack = 1.0;
    }

    pub fn measure_reaches(&mut self, point: &Point, diagonal: &[f64]) {
        let terms = point.value.abs() + sum_over(diagonal, &point.x, |h, x| h.abs() * x * x);
        self.reaches.clear();
        self.reaches.extend(diagonal.iter().map(|h| (terms / h.abs()).sqrt()));
    }

    /// The length that a difference in variable `i` at `x` is in proportion to.
    pub fn difference_size(&self, i: usize, x: f64) -> f64 {
        let reach = self.reaches.get(i).copied().filter(|reach| *reach > 1e-100);
        x.abs().max((DIFFERENCE_FLOOR * self.sizes[i]).min(reach.unwrap_or(f64::INFINITY)))
    }
}
