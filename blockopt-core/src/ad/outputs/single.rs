//! An objective as a function with one output, whose Jacobian is its gradient.

use super::compression::MOST_DENSE;
use super::{DifferentiatedVector, Vector};
use crate::ad::{Differentiated, Engine, Function};
use crate::{Cost, Jacobian, Objective, Sparsity, VectorFunction};

struct Single<F>(Differentiated<F>);

impl<F: Function> Differentiated<F> {
    /// The same function with f as its one output, for instance to be a constraint.
    pub fn into_vector(self) -> DifferentiatedVector<impl Vector + use<F>> {
        DifferentiatedVector(Single(self))
    }
}

/// Stores a gradient as a row. Among many variables, that has the entries which have ever been
/// other than zero, so that a solver sees its pattern settle.
fn store(gradient: &[f64], jacobian: &mut Jacobian) {
    let n = gradient.len();
    if n <= MOST_DENSE {
        return jacobian.overwrite_dense(1, n).copy_from_slice(gradient);
    }
    let kept = jacobian.plan.take().and_then(|plan| plan.downcast::<Vec<bool>>().ok());
    let mut is_stored = kept.filter(|it| it.len() == n).unwrap_or_else(|| vec![false; n].into());
    is_stored.iter_mut().zip(gradient).for_each(|(is_stored, &entry)| *is_stored |= entry != 0.0);
    jacobian.clear(n);
    jacobian.push_row(gradient.iter().copied().enumerate().filter(|&(j, _)| is_stored[j]));
    jacobian.plan = Some(is_stored);
}

/// Multiplies f and its derivatives by the only weight.
fn weigh(weights: &[f64], value: f64, derivatives: [&mut [f64]; 2]) -> f64 {
    let weight = if let [weight] = *weights { weight } else { f64::NAN };
    // A term with a weight of 0 is absent, whatever is singular inside it.
    let times = |entry: f64| if weight == 0.0 { 0.0 } else { weight * entry };
    derivatives.into_iter().flatten().for_each(|entry| *entry = times(*entry));
    weight * value
}

impl<F: Function> VectorFunction for Single<F> {
    fn values(&self, x: &[f64], outputs: &mut Vec<f64>) {
        outputs.clear();
        outputs.push(self.0.value(x));
    }

    fn jacobian(&self, x: &[f64], outputs: &mut Vec<f64>, jacobian: &mut Jacobian) {
        outputs.resize(x.len(), 0.0);
        let value = self.0.gradient(x, outputs);
        store(outputs, jacobian);
        outputs.clear();
        outputs.push(value);
    }

    fn weighted_gradient(&self, x: &[f64], weights: &[f64], g: &mut [f64]) -> f64 {
        let value = self.0.gradient(x, g);
        weigh(weights, value, [g, &mut []])
    }

    fn weighted_gad(
        &self,
        x: &[f64],
        weights: &[f64],
        s: &[f64],
        g: &mut [f64],
        y: &mut [f64],
    ) -> f64 {
        let value = self.0.gad(x, s, g, y);
        weigh(weights, value, [g, y])
    }

    fn dimension(&self) -> Option<usize> {
        self.0.dimension()
    }

    fn variable_names(&self) -> Option<Vec<String>> {
        self.0.variable_names()
    }

    fn sparsity(&self, x: &[f64], pattern: &mut Sparsity) -> bool {
        self.0.sparsity(x, pattern)
    }

    fn cost(&self, x: &[f64]) -> Option<Cost> {
        self.0.cost(x)
    }

    fn explain(&self, x: &[f64]) -> Option<String> {
        self.0.explain(x)
    }
}

impl<F: Function> Vector for Single<F> {
    fn name(&self) -> &'static str {
        self.0.name
    }

    fn engine(&self) -> Engine {
        self.0.engine()
    }
}
