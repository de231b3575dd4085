//! How large each variable is, learnt from the start and the path. Nothing else knows the units.

use crate::linalg::{any_exceeds, combine, larger, sum_over};
use crate::solver::checkpoint::Transfer;
use crate::solver::evaluator::Point;

/// A variable that starts at zero has size 1, unless curvature says it is further off than this.
const DOUBT: f64 = 1e3;
/// Near zero, a difference steps in proportion to this share of the variable's size.
const DIFFERENCE_FLOOR: f64 = 1e-3;
/// A variable's local size is at most this many times the change that would by itself make all of f.
const LOCAL: f64 = 3.0;
/// A variable has outgrown its size when one step takes it to this multiple.
const OUTGROWN: f64 = 1.5;

#[derive(Clone)]
pub(crate) struct Units {
    pub start: Vec<f64>,
    /// The largest magnitude that each variable has had.
    pub extents: Vec<f64>,
    /// The same, but never zero: a variable that started at zero begins with a guess.
    pub sizes: Vec<f64>,
    /// The same, cut down where f here is far too sensitive to a variable for that.
    pub local: Vec<f64>,
    /// Distances over which the curvature matters, which only differences need.
    pub reaches: Vec<f64>,
}

fn is_zero(x: f64) -> bool {
    x.abs() < 1e-150
}

/// How large the terms of f are, going by its value and the `diagonal` of its Hessian.
fn terms(point: &Point, diagonal: &[f64]) -> f64 {
    point.value.abs() + sum_over(diagonal, &point.x, |h, x| h.abs() * x * x)
}

impl Units {
    pub fn new(start: &[f64]) -> Self {
        let sizes: Vec<f64> =
            start.iter().map(|&x| if is_zero(x) { 1.0 } else { x.abs() }).collect();
        Self {
            start: start.to_vec(),
            extents: start.iter().map(|x| x.abs()).collect(),
            local: sizes.clone(),
            sizes,
            reaches: Vec::new(),
        }
    }

    /// Returns whether some variable has outgrown its size.
    pub fn note_point(&mut self, x: &[f64]) -> bool {
        // Most steps stay within both.
        if !any_exceeds(x, 1.0, &self.extents) && !any_exceeds(x, 1.0, &self.local) {
            return false;
        }
        let outgrown = any_exceeds(x, OUTGROWN, &self.local);
        for largest in [&mut self.extents, &mut self.sizes, &mut self.local] {
            combine(largest, x, x, |most, x, _| larger(x.abs(), most));
        }
        outgrown
    }

    /// Corrects the sizes by the first sample, whose `rows` are |H| times the sizes: a variable of
    /// the right size has about as much effect on f as the others have. A start that is far too
    /// small to have any is taken to stand for zero.
    pub fn correct_guesses(&mut self, point: &Point, diagonal: &[f64], rows: &[f64]) {
        let effect = |((h, x), g): ((&f64, &f64), &f64)| {
            (h.abs() * x * x).max((g * g / h.abs()).min(point.value.abs()))
        };
        let effects = diagonal.iter().zip(&point.x).zip(&point.gradient).map(effect);
        let largest = effects.fold(0.0, f64::max);
        for (i, size) in self.sizes.iter_mut().enumerate() {
            let guess = (largest / diagonal[i].abs()).sqrt();
            if !is_zero(self.start[i]) {
                let guess = guess.min(largest / rows[i].max(point.gradient[i].abs()));
                if guess > DOUBT * *size {
                    *size = size.max(guess.min(1.0));
                }
            } else if (1e-100..1e100).contains(&guess) {
                *size = 1f64.clamp(guess / DOUBT, guess * DOUBT).max(self.extents[i]);
            }
        }
    }

    /// Sets the local sizes by a new sample.
    pub fn fit_sizes(&mut self, point: &Point, diagonal: &[f64]) {
        let terms = terms(point, diagonal);
        self.local.copy_from_slice(&self.sizes);
        // An energy is often zero at a start of zeros, which says nothing of how large it gets.
        let slopes = sum_over(&point.gradient, &self.sizes, |g, size| g.abs() * size);
        if terms <= f64::EPSILON * slopes {
            return;
        }
        combine(&mut self.local, &point.x, diagonal, |size, x, h| {
            size.min(x.abs().max(LOCAL * (terms / h.abs()).sqrt()).max(1e-150))
        });
    }

    /// Cuts each size down to that of `x`, or to where the variable would make `terms` by itself.
    pub fn shrink_to(&mut self, x: &[f64], diagonal: &[f64], terms: f64) {
        for largest in [&mut self.extents, &mut self.sizes] {
            combine(largest, x, diagonal, |most, x, h| {
                most.min(x.abs().max((terms / h.abs()).sqrt()).max(1e-150))
            });
        }
    }

    pub fn transfer(&mut self, transfer: &mut Transfer<'_>) {
        transfer.numbers("start", &mut self.start);
        transfer.numbers("extents", &mut self.extents);
        transfer.numbers("sizes", &mut self.sizes);
        self.local.copy_from_slice(&self.sizes);
        transfer.numbers("local sizes", &mut self.local);
    }

    pub fn measure_reaches(&mut self, point: &Point, diagonal: &[f64]) {
        let terms = terms(point, diagonal);
        self.reaches.clear();
        self.reaches.extend(diagonal.iter().map(|h| (terms / h.abs()).sqrt()));
    }

    /// The length that a difference in variable `i` at `x` is in proportion to.
    pub fn difference_size(&self, i: usize, x: f64) -> f64 {
        let reach = self.reaches.get(i).copied().filter(|reach| *reach > 1e-100);
        x.abs().max((DIFFERENCE_FLOOR * self.sizes[i]).min(reach.unwrap_or(f64::INFINITY)))
    }
}

#[cfg(test)]
mod tests {
    use super::{Point, Units};

    /// The sizes after a first sample of (x − 5)² + (y / unit − 5)².
    fn sizes(x: [f64; 2], unit: f64) -> Vec<f64> {
        let (misses, diagonal) = ([x[0] - 5.0, x[1] / unit - 5.0], [2.0, 2.0 / unit / unit]);
        let gradient = vec![2.0 * misses[0], 2.0 * misses[1] / unit];
        let point = Point { x: x.to_vec(), value: misses[0].powi(2) + misses[1].powi(2), gradient };
        let mut units = Units::new(&x);
        units.correct_guesses(&point, &diagonal, &[diagonal[0] * x[0], diagonal[1] * x[1]]);
        units.sizes
    }

    #[test]
    fn a_tiny_start_is_a_size_only_in_tiny_units() {
        assert_eq!(sizes([2.0, 1e-12], 1.0), [2.0, 1.0]);
        assert_eq!(sizes([2.0, 1e-12], 1e-12), [2.0, 1e-12]);
    }
}
