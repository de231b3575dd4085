//! Every call of the residuals passes through here, to be counted, timed and checked.

use std::cell::{Cell, RefCell};

use super::Loss;
use super::normal::Linear;
use crate::linalg::{all_finite, dot, leave_kernels};
use crate::solver::evaluator::Point;
use crate::solver::watch::Stopwatch;
use crate::solver::{Error, Evaluations};
use crate::{Jacobian, VectorFunction};

/// A point with its residuals r and their Jacobian J.
///
/// Under a loss each row is weighted, so that Jᵀr is still the gradient. That is iteratively
/// reweighted least squares.
pub(super) struct Linearization {
    pub point: Point,
    pub jacobian: Jacobian,
    /// As the function gave them.
    pub outputs: Vec<f64>,
    /// Under a loss: the weighted residuals, and the [`Loss::weight`] of each.
    weighted: Vec<f64>,
    pub weights: Vec<[f64; 2]>,
}

impl Linearization {
    /// One that is yet to be evaluated.
    pub fn at(x: &[f64]) -> Self {
        let (jacobian, outputs, weighted, weights) = Default::default();
        Self { point: Point::at(x), jacobian, outputs, weighted, weights }
    }

    pub fn residuals(&self) -> &[f64] {
        if self.weights.is_empty() { &self.outputs } else { &self.weighted }
    }

    pub(super) fn linear(&self) -> Linear<'_> {
        Linear { jacobian: &self.jacobian, residuals: self.residuals() }
    }

    /// The derivatives of the cost by the outputs.
    pub fn slopes(&self) -> std::borrow::Cow<'_, [f64]> {
        match &self.weights[..] {
            [] => self.outputs[..].into(),
            weights => self.weighted.iter().zip(weights).map(|(r, weight)| r * weight[0]).collect(),
        }
    }

    /// Adds Jᵀ C J `v` to `sum`, where C has the losses' curvatures less `without`.
    pub fn add_first_order(&self, without: f64, v: &[f64], sum: &mut [f64]) {
        let (mut rows, mut product) = (vec![0.0; self.outputs.len()], vec![0.0; v.len()]);
        self.jacobian.times(v, &mut rows);
        let shares = self.weights.iter().map(|weight| weight[1]).chain(std::iter::repeat(1.0));
        rows.iter_mut().zip(shares).for_each(|(row, share)| *row *= share - without);
        self.jacobian.transpose_times(&rows, &mut product);
        crate::linalg::add_scaled(sum, 1.0, &product);
    }
}

pub(super) struct Residuals<'a> {
    pub function: &'a dyn VectorFunction,
    loss: Option<Loss>,
    stopwatch: &'a Stopwatch,
    /// The number of residuals at the start.
    count: Cell<Option<usize>>,
    pub counts: Cell<Evaluations>,
    /// What the function has done wrong. Each call after that is NaN.
    pub fault: RefCell<Option<Error>>,
}

impl<'a> Residuals<'a> {
    pub fn new(
        function: &'a dyn VectorFunction,
        loss: Option<Loss>,
        stopwatch: &'a Stopwatch,
    ) -> Self {
        let (count, counts, fault) = Default::default();
        Self { function, loss, stopwatch, count, counts, fault }
    }

    /// Makes one call of the function, of the kind that `counter` counts.
    pub fn call<R>(
        &self,
        counter: fn(&mut Evaluations) -> &mut usize,
        call: impl FnOnce(&dyn VectorFunction) -> R,
    ) -> R {
        let mut counts = self.counts.get();
        *counter(&mut counts) += 1;
        self.counts.set(counts);
        leave_kernels();
        self.stopwatch.time(|| call(self.function))
    }

    fn cost_of(&self, outputs: &[f64]) -> f64 {
        if !all_finite(outputs) || self.fault.borrow().is_some() {
            return f64::NAN;
        }
        let (found, expected) = (outputs.len(), self.count.get().unwrap_or(outputs.len()));
        self.count.set(Some(expected));
        if found != expected {
            self.fault.replace(Some(Error::OutputCountChanged { expected, found }));
            return f64::NAN;
        }
        match self.loss {
            Some(loss) => outputs.iter().map(|&r| loss.of(r)).sum(),
            None => 0.5 * dot(outputs, outputs),
        }
    }

    /// Writes the outputs, and returns the cost.
    pub fn value(&self, x: &[f64], outputs: &mut Vec<f64>) -> f64 {
        self.call(|it| &mut it.value, |function| function.values(x, outputs));
        self.cost_of(outputs)
    }

    /// Fills in all but x. Returns whether it is finite.
    pub fn linearize(&self, at: &mut Linearization) -> bool {
        let Linearization { point, jacobian, outputs, weighted, weights } = at;
        self.call(|it| &mut it.gradient, |function| function.jacobian(&point.x, outputs, jacobian));
        point.value = self.cost_of(outputs);
        if !point.value.is_finite() {
            return false;
        } else if let Some(reason) = jacobian.misfit(outputs.len(), point.x.len()) {
            self.fault.replace(Some(Error::InvalidOutputs { reason }));
            point.value = f64::NAN;
            return false;
        }
        if let Some(loss) = self.loss {
            weights.clear();
            weights.extend(outputs.iter().map(|&r| loss.weight(r)));
            weighted.clear();
            weighted.extend(outputs.iter().zip(&*weights).map(|(r, weight)| r * weight[0]));
            for (row, weight) in weights.iter().enumerate().filter(|it| it.1[0] != 1.0) {
                let span = jacobian.span(row);
                jacobian.entries_mut()[span].iter_mut().for_each(|entry| *entry *= weight[0]);
            }
        }
        let residuals = if weights.is_empty() { &*outputs } else { &*weighted };
        jacobian.transpose_times(residuals, &mut point.gradient);
        if all_finite(&point.gradient) {
            return true;
        }
        // A distance of 0 has no slope, but its square has, which is 0.
        for row in (0..residuals.len()).filter(|&row| residuals[row] == 0.0) {
            let span = jacobian.span(row);
            jacobian.entries_mut()[span]
                .iter_mut()
                .filter(|it| it.is_nan())
                .for_each(|it| *it = 0.0);
        }
        jacobian.transpose_times(residuals, &mut point.gradient);
        all_finite(&point.gradient)
    }

    /// As [`linearize`](Self::linearize), for a point that has to be usable.
    pub fn start(&self, at: &mut Linearization) -> Result<(), Error> {
        let is_finite = self.linearize(at);
        self.fault.take().map_or(Ok(()), Err)?;
        let cause = || self.function.explain(&at.point.x);
        let output = at.outputs.iter().position(|output| !output.is_finite());
        if at.outputs.is_empty() {
            Err(Error::InvalidOutputs { reason: "the function has no residuals".to_owned() })
        } else if is_finite {
            Ok(())
        } else if let Some(index) = output {
            Err(Error::NonFiniteOutput {
                index,
                variable: None,
                value: at.outputs[index],
                cause: cause(),
            })
        } else if let Some((index, variable, value)) = at.jacobian.first_non_finite() {
            Err(Error::NonFiniteOutput { index, variable: Some(variable), value, cause: cause() })
        } else {
            let cause = Some("the squares of the residuals or of their slopes overflow".to_owned());
            Err(Error::NonFiniteValue { value: f64::INFINITY, cause })
        }
    }
}
