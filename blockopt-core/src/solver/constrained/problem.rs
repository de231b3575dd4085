//! The user's functions as one problem: min f(x) subject to c(x) = s, with bounds on x and on s.
//!
//! Vectors of length n + m hold x and then the slacks s. An equality is a slack with equal bounds.

use std::ops::Range;

use super::constraints::{Constraint, Constraints};
use crate::linalg::{all_finite, leave_kernels};
use crate::solver::bounds::{Bounds, unbounded};
use crate::solver::evaluator::{Evaluator, Point};
use crate::solver::watch::Stopwatch;
use crate::solver::{Error, Evaluations, Solver, validate};
use crate::{Jacobian, Objective};

/// f and c at a point, with their first derivatives.
pub(super) struct Evaluation {
    pub point: Point,
    pub outputs: Vec<f64>,
    pub jacobian: Jacobian,
    /// How large the terms of each output are, which sets its rounding.
    pub terms: Vec<f64>,
}

impl Evaluation {
    pub fn at(x: &[f64]) -> Self {
        let (outputs, jacobian, terms) = Default::default();
        Self { point: Point::at(x), outputs, jacobian, terms }
    }

    /// The gradient by x and s of `weight` f + λᵀ(c − s).
    pub fn lagrangian_gradient(&self, weight: f64, multipliers: &[f64], out: &mut [f64]) {
        let (by_x, by_slack) = out.split_at_mut(self.point.x.len());
        self.jacobian.transpose_times(multipliers, by_x);
        by_x.iter_mut().zip(&self.point.gradient).for_each(|(out, g)| *out += weight * g);
        by_slack.iter_mut().zip(multipliers).for_each(|(out, multiplier)| *out = -multiplier);
    }

    /// How large the terms of f are, which sets its rounding.
    pub fn objective_terms(&self) -> f64 {
        let Point { x, value, gradient } = &self.point;
        value.abs() + crate::linalg::sum_over(gradient, x, |g, x| (g * x).abs())
    }

    /// Whether f has no slope at all, so that a feasible point needs no multipliers.
    pub fn is_flat(&self) -> bool {
        self.point.gradient.iter().all(|slope| *slope == 0.0)
    }

    /// Entry `k` of x followed by c.
    #[inline]
    pub fn entry(&self, k: usize) -> f64 {
        self.point.x.get(k).copied().unwrap_or_else(|| self.outputs[k - self.point.x.len()])
    }
}

/// One constraint, and the rows that its outputs take.
pub(super) struct Block<'a> {
    pub constraint: &'a Constraint<'a>,
    pub rows: Range<usize>,
    pub jacobian: Jacobian,
}

pub(super) struct Problem<'a> {
    pub objective: &'a dyn Objective,
    pub blocks: Vec<Block<'a>>,
    pub stopwatch: &'a Stopwatch,
    pub variables: usize,
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    pub counts: Evaluations,
    /// A function's breach of its contract, which ends the run.
    pub error: Option<Error>,
    buffer: Vec<f64>,
}

impl<'a> Problem<'a> {
    /// Evaluates everything at `start`, moved into the bounds.
    pub fn start(
        solver: &Solver,
        objective: &'a dyn Objective,
        constraints: &'a Constraints<'a>,
        start: &[f64],
        stopwatch: &'a Stopwatch,
    ) -> Result<(Self, Evaluation), Error> {
        let n = start.len();
        let (lower, upper) = solver.bounds.clone().unwrap_or_else(|| unbounded(n));
        let evaluate = |push: f64| {
            let place = |j: usize| {
                let x = start[j].max(lower[j]).min(upper[j]);
                let margin = push * (upper[j] - lower[j]).min(if x == 0.0 { 1.0 } else { x.abs() });
                x.max(lower[j] + margin).min(upper[j] - margin).clamp(f64::MIN, f64::MAX)
            };
            let mut at = Evaluation::at(&Vec::from_iter((0..n).map(place)));
            let bounds = (lower.clone(), upper.clone());
            let mut problem = Self::new(objective, constraints, bounds, &at.point.x, stopwatch)?;
            if problem.derivatives(&mut at) { Ok((problem, at)) } else { Err(problem.refusal(&at)) }
        };
        // The method works inside the bounds, so a function may be singular on them.
        let (mut problem, at) = evaluate(0.0).or_else(|error| evaluate(1e-2).map_err(|_| error))?;
        let evaluator = &mut Evaluator::new(objective, &at.point.x);
        validate::same_value(evaluator, &at.point, problem.bounds())?;
        problem.counts.value += evaluator.counts().value;
        problem.counts.gradient += evaluator.counts().gradient;
        Ok((problem, at))
    }

    /// Counts the outputs at `x`, where each must be finite.
    fn new(
        objective: &'a dyn Objective,
        constraints: &'a Constraints<'a>,
        (mut lower, mut upper): (Vec<f64>, Vec<f64>),
        x: &[f64],
        stopwatch: &'a Stopwatch,
    ) -> Result<Self, Error> {
        let (variables, mut blocks, mut buffer) = (x.len(), Vec::new(), Vec::new());
        for (index, constraint) in constraints.list.iter().enumerate() {
            stopwatch.time(|| constraint.function.values(x, &mut buffer));
            if let Some(output) = buffer.iter().position(|value| !value.is_finite()) {
                return Err(not_finite(constraint, index, x, (output, None, buffer[output])));
            }
            let first = lower.len() - variables;
            constraint
                .append_limits(buffer.len(), &mut lower, &mut upper)
                .map_err(|reason| Error::InvalidConstraint { index, reason })?;
            let rows = first..first + buffer.len();
            blocks.push(Block { constraint, rows, jacobian: Jacobian::new() });
        }
        let (counts, error) = Default::default();
        Ok(Self { objective, blocks, stopwatch, variables, lower, upper, counts, error, buffer })
    }

    pub fn outputs(&self) -> usize {
        self.lower.len() - self.variables
    }

    #[inline]
    pub fn is_fixed(&self, k: usize) -> bool {
        self.lower[k] == self.upper[k]
    }

    /// The value nearest to `value` that entry `k` may have.
    #[inline]
    pub fn clamp(&self, k: usize, value: f64) -> f64 {
        value.max(self.lower[k]).min(self.upper[k])
    }

    pub fn bounds(&self) -> Bounds<'_> {
        Bounds::new(&self.lower[..self.variables], &self.upper[..self.variables])
    }

    /// By how much each output is above its upper limit or, if negative, below its lower one.
    pub fn excesses(&self, outputs: &[f64]) -> impl Iterator<Item = f64> {
        outputs.iter().zip(self.variables..).map(|(&value, k)| value - self.clamp(k, value))
    }

    /// The largest violation, in the user's units.
    pub fn violation(&self, outputs: &[f64]) -> f64 {
        self.excesses(outputs).fold(0.0, |most, excess| excess.abs().max(most))
    }

    /// Fills in f and c. Returns whether they are finite.
    pub fn values(&mut self, at: &mut Evaluation) -> bool {
        let Evaluation { point: Point { x, value, .. }, outputs, .. } = at;
        if self.error.is_some() || !all_finite(x) {
            return false;
        }
        leave_kernels();
        self.counts.value += 1;
        *value = self.objective.value(x);
        outputs.clear();
        value.is_finite()
            && (0..self.blocks.len()).all(|index| {
                let function = &self.blocks[index].constraint.function;
                self.stopwatch.time(|| function.values(x, &mut self.buffer));
                self.collect(index, outputs)
            })
    }

    /// Fills in everything. Returns whether it is finite.
    pub fn derivatives(&mut self, at: &mut Evaluation) -> bool {
        if self.error.is_some() || !all_finite(&at.point.x) {
            return false;
        }
        leave_kernels();
        self.counts.gradient += 1;
        let Evaluation { point, outputs, jacobian, terms } = at;
        point.value = self.objective.gradient(&point.x, &mut point.gradient);
        // A fixed variable may sit where its slope is infinite.
        for (j, slope) in point.gradient.iter_mut().enumerate() {
            if !slope.is_finite() && self.is_fixed(j) {
                *slope = 0.0;
            }
        }
        outputs.clear();
        jacobian.clear(self.variables);
        if !point.is_finite()
            || !(0..self.blocks.len()).all(|k| self.differentiate(k, &point.x, outputs, jacobian))
        {
            return false;
        }
        terms.clear();
        terms.extend(outputs.iter().enumerate().map(|(i, output)| {
            let (columns, entries) = jacobian.slices(i);
            let each = columns.iter().zip(entries).map(|(&j, entry)| entry * point.x[j as usize]);
            each.fold(output.abs(), |sum, term| sum + term.abs())
        }));
        true
    }

    fn differentiate(
        &mut self,
        index: usize,
        x: &[f64],
        outputs: &mut Vec<f64>,
        stacked: &mut Jacobian,
    ) -> bool {
        let Block { constraint, jacobian, .. } = &mut self.blocks[index];
        self.stopwatch.time(|| constraint.function.jacobian(x, &mut self.buffer, jacobian));
        if !self.collect(index, outputs) {
            return false;
        }
        let Block { rows, jacobian, .. } = &mut self.blocks[index];
        if rows.start == rows.end {
            return true;
        } else if let Some(reason) = jacobian.misfit(rows.len(), self.variables) {
            let reason = format!("is inconsistent: {reason}");
            self.error = Some(Error::InvalidConstraint { index, reason });
            return false;
        }
        if !all_finite(jacobian.entries()) {
            for i in 0..rows.len() {
                for (place, k) in jacobian.span(i).enumerate() {
                    let j = jacobian.slices(i).0[place] as usize;
                    if self.lower[j] == self.upper[j] {
                        jacobian.entries_mut()[k] = 0.0;
                    }
                }
            }
        }
        stacked.append(jacobian);
        all_finite(jacobian.entries())
    }

    /// Appends the outputs in the buffer. Returns whether they are usable.
    fn collect(&mut self, index: usize, outputs: &mut Vec<f64>) -> bool {
        let (expected, found) = (self.blocks[index].rows.len(), self.buffer.len());
        let is_finite = all_finite(&self.buffer);
        if is_finite && found != expected {
            let reason =
                format!("is inconsistent: {}", Error::OutputCountChanged { expected, found });
            self.error = Some(Error::InvalidConstraint { index, reason });
        }
        outputs.extend(&self.buffer);
        is_finite && found == expected
    }

    /// Why [`derivatives`](Self::derivatives) has just failed at the start.
    fn refusal(&mut self, at: &Evaluation) -> Error {
        if let Some(error) = self.error.take() {
            return error;
        } else if let Err(error) = validate::first_evaluation(self.objective, &at.point) {
            return error;
        }
        let index = self.blocks.iter().position(|block| block.rows.end > at.jacobian.rows());
        let broken = self.blocks.iter().enumerate().find_map(|(index, block)| {
            block.jacobian.first_non_finite().map(|(i, j, value)| (index, (i, Some(j), value)))
        });
        let (index, fault) = broken.unwrap_or((index.unwrap_or(0), (0, None, f64::NAN)));
        not_finite(self.blocks[index].constraint, index, &at.point.x, fault)
    }

    /// The names of some rows, for a message.
    pub fn names(&self, rows: &[usize]) -> String {
        const NAMED: usize = 8;
        let name = |&row: &usize| {
            let index = self.blocks.partition_point(|block| block.rows.end <= row);
            match &self.blocks[index].rows {
                own if own.len() == 1 => format!("constraint {index}"),
                own => format!("output {} of constraint {index}", row - own.start),
            }
        };
        let mut names: Vec<String> = rows.iter().take(NAMED).map(name).collect();
        names.extend((rows.len() > NAMED).then(|| format!("and {} more", rows.len() - NAMED)));
        names.join(", ")
    }
}

fn not_finite(
    constraint: &Constraint<'_>,
    index: usize,
    x: &[f64],
    (output, variable, value): (usize, Option<usize>, f64),
) -> Error {
    let cause = constraint.function.explain(x);
    let fault = Error::NonFiniteOutput { index: output, variable, value, cause };
    Error::InvalidConstraint { index, reason: format!("cannot be evaluated: {fault}") }
}
