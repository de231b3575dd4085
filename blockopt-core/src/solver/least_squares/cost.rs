//! The cost of the residuals as an objective, for the general solver.

use std::cell::{Ref, RefCell};

use super::residuals::{Linearization, Residuals};
use crate::linalg::all_finite;
use crate::{Cost, Objective, Sparsity};

pub(super) struct SumOfLosses<'a> {
    pub residuals: &'a Residuals<'a>,
    /// The last point that derivatives were taken at.
    pub last: RefCell<Linearization>,
}

impl SumOfLosses<'_> {
    /// `None` if it is not finite.
    fn at(&self, x: &[f64], g: &mut [f64]) -> Option<Ref<'_, Linearization>> {
        let mut last = self.last.borrow_mut();
        if last.point.x != x {
            last.point.x.copy_from_slice(x);
            last.point.value = f64::NAN;
            if !all_finite(x) || !self.residuals.linearize(&mut last) {
                last.point.gradient.fill(f64::NAN);
            }
        }
        g.copy_from_slice(&last.point.gradient);
        drop(last);
        Some(self.last.borrow()).filter(|last| last.point.is_finite())
    }
}

impl Objective for SumOfLosses<'_> {
    fn value(&self, x: &[f64]) -> f64 {
        if all_finite(x) { self.residuals.value(x, &mut Vec::new()) } else { f64::NAN }
    }

    fn gradient(&self, x: &[f64], g: &mut [f64]) -> f64 {
        self.at(x, g);
        self.last.borrow().point.value
    }

    fn gad(&self, x: &[f64], s: &[f64], g: &mut [f64], y: &mut [f64]) -> f64 {
        let (width, mut spare) = (crate::objective::block_width(x, s, g, y), vec![0.0; x.len()]);
        let Some(at) = self.at(x, g) else {
            y.fill(f64::NAN);
            return self.last.borrow().point.value;
        };
        self.residuals
            .call(|it| &mut it.gad, |it| it.weighted_gad(x, &at.slopes(), s, &mut spare, y));
        for lane in 0..width {
            let direction = Vec::from_iter(s.iter().skip(lane).step_by(width).copied());
            spare.fill(0.0);
            at.add_first_order(0.0, &direction, &mut spare);
            y.iter_mut().skip(lane).step_by(width).zip(&spare).for_each(|(y, part)| *y += part);
        }
        at.point.value
    }

    /// Each residual's own Hessian lies within the block of its variables.
    fn sparsity(&self, x: &[f64], pattern: &mut Sparsity) -> bool {
        self.at(x, &mut vec![0.0; x.len()]).is_some_and(|at| at.jacobian.add_squares(pattern))
    }

    fn cost(&self, x: &[f64]) -> Option<Cost> {
        let own = self.residuals.function.cost(x)?;
        let entries = self.last.borrow().jacobian.entries().len() as f64;
        Some(own + Cost::new(0.0, own.gradient + entries, 16.0 * entries))
    }
}
