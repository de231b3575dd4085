//! Answers each call by the direct engine if it can, and by the tape otherwise.

use super::compression::{Compression, MOST_DENSE, MOST_LANES};
use super::sets::Pattern;
use super::{Build, Outputs, Vector};
use crate::ad::direct::{Job, Swept, Verdicts};
use crate::ad::generated::{note_tape, own_names};
use crate::ad::{Engine, Var, tape};
use crate::linalg::{Matrix, all_finite};
use crate::{Cost, Jacobian, Sparsity, VectorFunction};
use std::marker::PhantomData;
use std::ops::Deref;

/// A Jacobian is stored densely if more than one entry in so many may be other than zero.
const DENSE_SHARE: usize = 3;

/// The methods of [`Outputs`] on a flat x. Behind this, all else is compiled once.
pub(super) trait Flat {
    fn values(&self, x: &[f64], outputs: &mut Vec<f64>, describe: bool) -> Result<(), String>;
    fn record(&self, x: &[Var]) -> Option<Vec<Var>>;
    fn engine(&self) -> (Engine, &Verdicts);
    fn sweep(&self, job: Job) -> Option<f64>;
}

/// The forms of a function, with the way to build its parameters.
pub(super) struct Bound<F, B, P> {
    pub forms: F,
    pub build: B,
    pub parameters: PhantomData<fn() -> P>,
}

impl<P, F: Outputs<P>, B: Fn(&[f64]) -> P> Flat for Bound<F, B, P> {
    fn values(&self, x: &[f64], outputs: &mut Vec<f64>, describe: bool) -> Result<(), String> {
        self.forms.values(&self.build, x, outputs, describe)
    }

    fn record(&self, x: &[Var]) -> Option<Vec<Var>> {
        self.forms.record(&self.build, x)
    }

    fn engine(&self) -> (Engine, &Verdicts) {
        self.forms.engine()
    }

    fn sweep(&self, job: Job) -> Option<f64> {
        self.forms.sweep(&self.build, job)
    }
}

/// Forms that a model lends for one fit.
pub(super) struct Lent<R>(pub R);

impl<P, R: Deref<Target: Outputs<P>>> Outputs<P> for Lent<R> {
    fn values(
        &self,
        build: Build<P>,
        x: &[f64],
        outputs: &mut Vec<f64>,
        describe: bool,
    ) -> Result<(), String> {
        self.0.values(build, x, outputs, describe)
    }

    fn record(&self, build: Build<P>, x: &[Var]) -> Option<Vec<Var>> {
        self.0.record(build, x)
    }

    fn engine(&self) -> (Engine, &Verdicts) {
        self.0.engine()
    }

    fn sweep(&self, build: Build<P>, job: Job) -> Option<f64> {
        self.0.sweep(build, job)
    }
}

pub(super) struct Derivatives<F> {
    pub name: &'static str,
    pub dimension: Option<usize>,
    pub variables: &'static [&'static str],
    pub function: F,
}

impl<F: Flat> Derivatives<F> {
    fn engines(&self) -> Engines<'_> {
        Engines { name: self.name, function: &self.function }
    }
}

impl<F: Flat> Vector for Derivatives<F> {
    fn name(&self) -> &'static str {
        self.name
    }

    fn engine(&self) -> Engine {
        self.function.engine().0
    }
}

impl<F: Flat> VectorFunction for Derivatives<F> {
    fn values(&self, x: &[f64], outputs: &mut Vec<f64>) {
        self.engines().values(x, outputs);
    }

    fn jacobian(&self, x: &[f64], outputs: &mut Vec<f64>, jacobian: &mut Jacobian) {
        self.engines().jacobian(x, outputs, jacobian);
    }

    fn weighted_gradient(&self, x: &[f64], weights: &[f64], g: &mut [f64]) -> f64 {
        self.engines().weighted(x, weights, None, g).0
    }

    fn weighted_gad(
        &self,
        x: &[f64],
        weights: &[f64],
        s: &[f64],
        g: &mut [f64],
        y: &mut [f64],
    ) -> f64 {
        // The products are exact, so any differences are those of another objective, on data.
        crate::differences::with_differences(|| {
            self.engines().weighted(x, weights, Some((s, y)), g).0
        })
    }

    fn dimension(&self) -> Option<usize> {
        self.dimension
    }

    fn variable_names(&self) -> Option<Vec<String>> {
        own_names(self.variables)
    }

    fn sparsity(&self, x: &[f64], pattern: &mut Sparsity) -> bool {
        let engines = self.engines();
        !pattern.is_dense()
            && tape::sparsity(self.name, x, &|x| engines.blend(x), self.engine(), pattern)
    }

    fn cost(&self, x: &[f64]) -> Option<Cost> {
        Some(self.engines().cost(x))
    }

    fn explain(&self, x: &[f64]) -> Option<String> {
        self.engines().explain(x)
    }
}

/// What a [`Jacobian`] keeps for the next call.
struct Plan {
    compression: Compression,
    /// The g and the y that sweeps are given, though a forward sweep leaves them alone.
    adjoints: Matrix,
}

/// What one attempt at a Jacobian came to.
enum Taken {
    Done,
    /// The entries do not fit the pattern.
    Stale,
    /// The function has failed, or has another number of outputs.
    Misshapen,
}

#[derive(Clone, Copy)]
struct Engines<'a> {
    name: &'static str,
    function: &'a dyn Flat,
}

impl Engines<'_> {
    /// Returns whether the function has a value.
    fn values(self, x: &[f64], outputs: &mut Vec<f64>) -> bool {
        outputs.clear();
        let has_value = self.function.values(x, outputs, false).is_ok();
        outputs.extend((!has_value).then_some(f64::NAN));
        has_value
    }

    /// A sum in which every output counts, for whatever the tape can tell only of one number.
    fn blend(self, x: &[Var]) -> Option<Var> {
        self.function.record(x).map(|outputs| tape::blend(&outputs))
    }

    fn with_sweeps<R>(self, ask: impl FnOnce(&Swept) -> Option<R>) -> Option<R> {
        let (engine, verdicts) = self.function.engine();
        let (sweep, blend) = (|job: Job| self.function.sweep(job), |x: &[Var]| self.blend(x));
        ask(&Swept::new(engine, verdicts, &sweep, &blend)?)
    }

    /// Also returns the reason if the derivatives are refused.
    fn weighted(
        self,
        x: &[f64],
        weights: &[f64],
        mut blocks: Option<(&[f64], &mut [f64])>,
        g: &mut [f64],
    ) -> (f64, Option<String>) {
        let lent = blocks.as_mut().map(|(s, y)| (*s, &mut **y));
        if let Some(value) = self.with_sweeps(|sweeps| sweeps.weighted(x, weights, lent, g)) {
            return (value, None);
        }
        let sum = |x: &[Var]| {
            let outputs = self.function.record(x).filter(|it| it.len() == weights.len())?;
            Some(tape::weighted_sum(&outputs, weights.iter().copied()))
        };
        note_tape();
        tape::answer(self.name, &sum, x, blocks, g)
    }

    fn cost(self, x: &[f64]) -> Cost {
        let mut weights = Vec::new();
        self.values(x, &mut weights);
        weights.fill(1.0);
        match self.with_sweeps(|sweeps| sweeps.count(x, &weights)) {
            Some(operations) => Cost::of_sweeps((operations + x.len() + weights.len()) as f64),
            None => tape::cost(self.name, x, &|x| self.blend(x)),
        }
    }

    fn explain(self, x: &[f64]) -> Option<String> {
        let mut outputs = Vec::new();
        if let Err(message) = self.function.values(x, &mut outputs, true) {
            return Some(format!("`{}` failed: {message}", self.name));
        }
        let first = outputs.iter().position(|output| !output.is_finite());
        let culprit = |x: &[Var]| match first {
            Some(index) => self.function.record(x)?.get(index).copied(),
            None => self.blend(x),
        };
        let origin = tape::find_nan(self.name, x, &culprit).map(|origin| origin.to_string());
        origin.or_else(|| tape::answer(self.name, &culprit, x, None, &mut vec![0.0; x.len()]).1)
    }

    /// `None` stands for a dense one.
    fn pattern(self, x: &[f64], rows: usize) -> Option<Pattern> {
        (x.len() > MOST_DENSE).then_some(())?;
        let most = rows.saturating_mul(x.len()) / DENSE_SHARE;
        let on_tape = || tape::pattern(self.name, &|x| self.function.record(x), x, most);
        let swept = self.with_sweeps(|sweeps| sweeps.pattern(x, rows, most));
        swept.unwrap_or_else(on_tape).filter(|pattern| pattern.rows() == rows)
    }

    fn jacobian(self, x: &[f64], outputs: &mut Vec<f64>, jacobian: &mut Jacobian) {
        let (n, kept) = (x.len(), jacobian.plan.take());
        let mut kept = kept.and_then(|it| it.downcast::<Plan>().ok());
        kept.take_if(|plan| plan.compression.columns != n);
        if let Some(plan) = &mut kept
            && self.follow(plan, x, outputs, jacobian)
        {
            jacobian.plan = kept.map(|plan| plan as _);
            return;
        }
        if self.values(x, outputs) {
            let compression = Compression::new(outputs.len(), n, self.pattern(x, outputs.len()));
            let mut plan =
                Box::new(Plan { compression, adjoints: Matrix::zeros(MOST_LANES + 1, n) });
            if self.follow(&mut plan, x, outputs, jacobian) {
                jacobian.plan = Some(plan);
                return;
            }
        }
        *outputs = vec![f64::NAN];
        jacobian.overwrite_dense(1, n).fill(f64::NAN);
        jacobian.plan = kept.map(|plan| plan as _);
    }

    /// Takes the Jacobian, and widens the plan if it must. False if the outputs do not fit the plan.
    fn follow(
        self,
        plan: &mut Plan,
        x: &[f64],
        outputs: &mut Vec<f64>,
        jacobian: &mut Jacobian,
    ) -> bool {
        let rows = plan.compression.rows;
        let mut taken = self.take(plan, x, outputs, jacobian);
        if matches!(taken, Taken::Stale) && plan.compression.widen(self.pattern(x, rows)) {
            taken = self.take(plan, x, outputs, jacobian);
        }
        if matches!(taken, Taken::Stale) {
            // The sweeps miss what the tape finds beside a special point.
            let exact = tape::pattern(self.name, &|x| self.function.record(x), x, usize::MAX);
            if exact.is_some() && plan.compression.widen(exact) {
                taken = self.take(plan, x, outputs, jacobian);
            }
        }
        !matches!(taken, Taken::Misshapen)
    }

    fn take(
        self,
        plan: &mut Plan,
        x: &[f64],
        outputs: &mut Vec<f64>,
        jacobian: &mut Jacobian,
    ) -> Taken {
        let Plan { compression, adjoints } = plan;
        let rows = compression.rows;
        compression.lay_out(jacobian);
        outputs.resize(rows, 0.0);
        let mut fits = Some(true);
        if compression.has_short_rows() && !x.is_empty() {
            let entries = jacobian.entries_mut();
            fits = self.with_sweeps(|sweeps| {
                let scratch = adjoints.entries_mut();
                compression.fill(&mut |s, y| sweeps.products(x, s, scratch, outputs, y), entries)
            });
            if fits.is_none() {
                note_tape();
                let function = |x: &[Var]| self.function.record(x);
                fits = tape::jacobian(
                    self.name,
                    &function,
                    x,
                    outputs,
                    entries,
                    &mut |by, entries| compression.fill(by, entries),
                );
            }
        } else if !self.values(x, outputs) || outputs.len() != rows {
            fits = None;
        }
        let Some(mut fits) = fits else { return Taken::Misshapen };
        let mut by_rows = compression.long_rows.clone();
        if !all_finite(jacobian.entries()) && all_finite(outputs) {
            // On lanes, one infinite slope spoils the whole row.
            let is_spoiled = |row: &usize| !all_finite(jacobian.slices(*row).1);
            let short = (0..rows).filter(|row| compression.long_rows.binary_search(row).is_err());
            by_rows.extend(short.filter(is_spoiled).take(tape::MOST_MENDED_ROWS));
        }
        if !by_rows.is_empty() {
            fits &= self.reverse_rows(x, &by_rows, jacobian);
        }
        if fits || !all_finite(outputs) { Taken::Done } else { Taken::Stale }
    }

    /// Writes these rows, each from its gradient. Returns whether they fit the pattern.
    fn reverse_rows(self, x: &[f64], rows: &[usize], jacobian: &mut Jacobian) -> bool {
        let (mut weights, mut g) = (vec![0.0; jacobian.rows()], vec![0.0; x.len()]);
        let mut fits = true;
        for &row in rows {
            weights[row] = 1.0;
            self.weighted(x, &weights, None, &mut g);
            weights[row] = 0.0;
            let columns = jacobian.slices(row).0.iter();
            let entries = Vec::from_iter(columns.map(|&j| std::mem::take(&mut g[j as usize])));
            let span = jacobian.span(row);
            jacobian.entries_mut()[span].copy_from_slice(&entries);
            fits &= g.iter().all(|&left| left == 0.0 || left.is_nan());
        }
        fits
    }
}
