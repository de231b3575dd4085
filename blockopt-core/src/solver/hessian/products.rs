//! Blocks of Hessian products at one point, from `gad` or from differences inside the bounds.

use super::Units;
use crate::linalg::Matrix;
use crate::solver::bounds::Bounds;
use crate::solver::evaluator::{Evaluator, Point};

/// The relative step of a one-sided difference: the square root of the machine epsilon.
const DIFFERENCE_STEP: f64 = 1.5e-8;

/// The buffers of one block. Its directions and products are n × w and row-major.
pub(crate) struct Block {
    pub lanes: usize,
    /// Whether the objective has a `gad` of its own, as far as is known.
    pub exact: bool,
    directions: Matrix,
    products: Matrix,
    spare: Point,
    lane: Vec<f64>,
    behind: Vec<f64>,
}

impl Block {
    pub fn new(start: &[f64], lanes: usize, exact: bool) -> Self {
        let (directions, products) = Default::default();
        let spare = Point::at(start);
        Self { lanes, exact, directions, products, spare, lane: Vec::new(), behind: Vec::new() }
    }
}

/// A point to take products at.
pub(crate) struct Site<'a, 'o> {
    pub evaluator: &'a mut Evaluator<'o>,
    pub block: &'a mut Block,
    pub bounds: Bounds<'a>,
    pub point: &'a mut Point,
    /// False until the first block has filled in the value and the gradient of `point`.
    pub evaluated: bool,
    pub units: &'a mut Units,
}

impl Site<'_, '_> {
    pub fn variables(&self) -> usize {
        self.point.x.len()
    }

    /// The length to give variable `i` in a direction. Only differences are sensitive to it.
    #[inline]
    pub fn weight(&self, i: usize) -> f64 {
        if self.block.exact { 1.0 } else { self.difference_size(i) }
    }

    fn difference_size(&self, i: usize) -> f64 {
        let size = self.units.difference_size(i, self.point.x[i]);
        let width = self.bounds.width(i);
        if width > 0.0 { size.min(0.25 * width / DIFFERENCE_STEP) } else { size }
    }

    /// Takes `width` products, after `fill` has written the directions into a block of zeros.
    pub fn multiply(&mut self, width: usize, fill: impl Fn(&Self, &mut [f64])) {
        let n = self.variables();
        let mut directions = std::mem::take(&mut self.block.directions);
        directions.reshape(width, n);
        self.block.products.reshape(width, n);
        loop {
            directions.entries_mut().fill(0.0);
            fill(self, directions.entries_mut());
            if !self.block.exact {
                self.take_differences(directions.entries(), width);
                break;
            }
            if self.call_gad(directions.entries()) {
                break;
            }
            self.block.exact = false;
        }
        self.block.directions = directions;
    }

    /// The products of the last block.
    pub fn products(&self) -> &[f64] {
        self.block.products.entries()
    }

    /// Fills in the value and the gradient of the point, unless that is done.
    pub fn evaluate(&mut self) {
        if !std::mem::replace(&mut self.evaluated, true) {
            self.evaluator.gradient(self.point);
        }
    }

    /// Returns false if the objective turns out to have no `gad` of its own.
    fn call_gad(&mut self, directions: &[f64]) -> bool {
        let Block { spare, products, .. } = self.block;
        let point = if self.evaluated {
            spare.x.copy_from_slice(&self.point.x);
            spare
        } else {
            &mut *self.point
        };
        self.evaluated = true;
        self.evaluator.exact_gad(point, directions, products.entries_mut())
    }

    fn take_differences(&mut self, directions: &[f64], width: usize) {
        self.evaluate();
        for lane in 0..width {
            self.block.lane.clear();
            self.block.lane.extend(directions.iter().skip(lane).step_by(width));
            let relative = |(i, s): (usize, &f64)| s.abs() / self.difference_size(i);
            let reach = self.block.lane.iter().enumerate().map(relative).fold(0.0, f64::max);
            let step = DIFFERENCE_STEP / reach;
            let usable = step.is_normal();
            if usable {
                self.evaluate_both_ends(step);
            }
            let Block { products, spare, behind, .. } = self.block;
            for (i, y) in products.entries_mut().iter_mut().skip(lane).step_by(width).enumerate() {
                *y = if usable { (spare.gradient[i] - behind[i]) / step } else { 0.0 };
            }
        }
    }

    /// Takes the gradient at two points that lie `step` along the lane apart. The one behind is the
    /// point itself, except in the variables that a bound keeps from going forward.
    fn evaluate_both_ends(&mut self, step: f64) {
        let Block { spare, lane, behind, .. } = self.block;
        let x = &self.point.x;
        let blocked = |i: usize| self.bounds.allowed(i, x[i], step * lane[i]) != step * lane[i];
        let mut place = |side: f64, moves: bool| {
            for (i, placed) in spare.x.iter_mut().enumerate() {
                *placed = if blocked(i) == moves { x[i] + side * lane[i] } else { x[i] };
            }
            self.bounds.project(&mut spare.x);
            if spare.x == *x {
                spare.gradient.copy_from_slice(&self.point.gradient);
            } else {
                self.evaluator.gradient(spare);
            }
            if moves {
                behind.clone_from(&spare.gradient);
            }
        };
        place(-step, true);
        place(step, false);
    }
}
