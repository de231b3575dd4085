//! The whole sum, as rank 0 sees it.

use std::cell::RefCell;

use super::exchange::{Exchange, Request};
use crate::objective::block_width;
use crate::sum::call::{sized, unpack};
use crate::{Cost, Objective, Sparsity, differences};

pub(super) struct Leader<'a>(pub RefCell<Exchange<'a>>);

impl Leader<'_> {
    fn ask<R>(
        &self,
        request: Request,
        number: usize,
        x: &[f64],
        read: impl FnOnce(&[f64]) -> R,
    ) -> R {
        let mut exchange = self.0.borrow_mut();
        exchange.ask(request, number, x);
        read(&exchange.total)
    }
}

impl Objective for Leader<'_> {
    fn value(&self, x: &[f64]) -> f64 {
        self.ask(Request::Value, 0, x, |total| unpack(total, &mut [], &mut []))
    }

    fn gradient(&self, x: &[f64], g: &mut [f64]) -> f64 {
        block_width(x, &[], g, &[]);
        self.ask(Request::Gradient, 0, x, |total| unpack(total, g, &mut []))
    }

    fn gad(&self, x: &[f64], s: &[f64], g: &mut [f64], y: &mut [f64]) -> f64 {
        block_width(x, s, g, y);
        sized(&mut self.0.borrow_mut().directions, s.len()).copy_from_slice(s);
        let request = if differences::are_banned(s) { Request::ExactGad } else { Request::Gad };
        self.ask(request, s.len(), x, |total| unpack(total, g, y))
    }

    fn dimension(&self) -> Option<usize> {
        Some(self.0.borrow().variables())
    }

    fn sparsity(&self, x: &[f64], pattern: &mut Sparsity) -> bool {
        self.ask(Request::Sparsity, pattern.limit(), x, |total| {
            let (pairs, unknown) = total.as_chunks();
            pairs.iter().for_each(|&[i, j]| pattern.add(i as usize, j as usize));
            unknown.is_empty()
        })
    }

    fn explain(&self, x: &[f64]) -> Option<String> {
        self.ask(Request::Explain, 0, x, |_| ());
        self.0.borrow_mut().explanation.take()
    }

    /// The work of all the ranks, so that their number does not change the solver's choices.
    fn cost(&self, x: &[f64]) -> Option<Cost> {
        self.ask(Request::Cost, 0, x, |total| {
            let &[value, gradient, gad, stated] = total else { return None };
            (stated > 0.0).then_some(Cost { value, gradient, gad: (!gad.is_nan()).then_some(gad) })
        })
    }
}
