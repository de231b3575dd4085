//! How large the variables, the outputs and f are. Nothing else knows the units.
//!
//! Every number of a run stays in the user's units. The sizes only weigh norms, tolerances and
//! regularization, so they can follow the run without anything being converted.

use super::hessian_model::HessianModel;
use super::problem::{Evaluation, Problem};
use crate::linalg::larger;
use crate::solver::checkpoint::Transfer;

/// Slopes are also taken this share of a size away, since one may vanish at the point itself.
const NEARBY: f64 = 1e-2;
/// They count up to this multiple of those that are as much nearer again.
const STEEPEST: f64 = 1e5;
/// The sizes are measured again once a slope or a variable has changed by this factor.
const DRIFT: f64 = 10.0;
/// A variable that starts at zero has size 1, unless its effect says it is further off than this.
const DOUBT: f64 = 10.0;
/// A variable's size falls to no less than this share of its first, or to 1.
const SHRINKAGE: f64 = 1e-2;
/// An output's size is at least this share of its violation.
const SHARE_OF_VIOLATION: f64 = 1e-4;
const FAR_FROM_START: f64 = 30.0;

#[derive(Clone)]
pub(super) struct Scaling {
    /// Of each variable, and then how far each output moves if one variable moves by its size.
    pub sizes: Vec<f64>,
    /// The same for f.
    pub objective: f64,
    /// Whether f had no slope at or near the point, when last measured.
    pub is_constant: bool,
    /// The sizes at the start.
    pub initial: Vec<f64>,
    /// The sizes of the outputs and of f by the slopes at the point alone, when last measured.
    measured: Vec<f64>,
}

/// Whether a size leaves room for its square and its reciprocal's.
fn is_usable(size: f64) -> bool {
    (1e-150..1e150).contains(&size)
}

/// A number from 0.5 to 1 that differs from entry to entry, so that terms do not cancel.
fn irregular(k: usize) -> f64 {
    0.5 + 0.5 * (0.618_033_988_749_895 * (k + 1) as f64).fract()
}

/// For each output and then for f: the largest change that one variable makes by its `length`.
fn reaches<'a>(
    at: &'a Evaluation,
    length: impl Fn(usize) -> f64 + Copy + 'a,
) -> impl Iterator<Item = f64> + 'a {
    let most = move |most, (j, slope): (usize, f64)| larger(slope.abs() * length(j), most);
    let objective = at.point.gradient.iter().copied().enumerate().fold(0.0, most);
    (0..at.outputs.len()).map(move |i| at.jacobian.row(i).fold(0.0, most)).chain([objective])
}

/// For each output and then for f: how large its terms are here, or how far it is from a limit.
fn magnitudes(problem: &Problem<'_>, at: &Evaluation) -> Vec<f64> {
    let mut magnitudes: Vec<f64> = reaches(at, |j| at.point.x[j].abs()).collect();
    for (k, (magnitude, output)) in
        (problem.variables..).zip(magnitudes.iter_mut().zip(&at.outputs))
    {
        let distance = (output - problem.lower[k]).abs().min((problem.upper[k] - output).abs());
        *magnitude = magnitude.max(distance);
    }
    magnitudes
}

/// For each variable, the least move that changes some function by its whole magnitude.
fn spans(at: &Evaluation, magnitudes: &[f64]) -> Vec<f64> {
    let mut spans = vec![f64::INFINITY; at.point.x.len()];
    for (i, &magnitude) in magnitudes.iter().enumerate().filter(|(_, size)| is_usable(**size)) {
        let mut note = |(j, slope): (usize, f64)| spans[j] = spans[j].min(magnitude / slope.abs());
        match i < at.outputs.len() {
            true => at.jacobian.row(i).for_each(note),
            false => at.point.gradient.iter().copied().enumerate().for_each(&mut note),
        }
    }
    spans
}

/// Where neither slopes nor curvatures say anything: about how far all variables must move together
/// to change a violated output by its violation.
fn search_common_size(problem: &mut Problem<'_>, at: &Evaluation, spare: &mut Evaluation) -> f64 {
    let excesses: Vec<f64> = problem.excesses(&at.outputs).collect();
    if excesses.iter().all(|excess| *excess == 0.0) {
        return 1.0;
    }
    let mut is_enough = |size: f64| {
        step_inward(problem, at, |_| size, spare);
        let matters = |((new, old), excess): ((&f64, &f64), &f64)| {
            *excess != 0.0 && (new - old).abs() >= 0.1 * excess.abs()
        };
        !problem.values(spare) || spare.outputs.iter().zip(&at.outputs).zip(&excesses).any(matters)
    };
    let shrinks = is_enough(1.0);
    let mut sizes = (1..=20).map(|power| 10f64.powi(if shrinks { -power } else { power }));
    sizes.find(|&size| is_enough(size) != shrinks).unwrap_or(1.0)
}

/// Places `spare` up to `length` from `at` in each variable, on the side that has more room.
fn step_inward(
    problem: &Problem<'_>,
    at: &Evaluation,
    length: impl Fn(usize) -> f64,
    spare: &mut Evaluation,
) {
    for (j, (moved, &x)) in spare.point.x.iter_mut().zip(&at.point.x).enumerate() {
        let (above, below) = (problem.upper[j] - x, x - problem.lower[j]);
        let length = irregular(j) * length(j).min(0.5 * above.max(below));
        *moved = problem.clamp(j, if above >= below { x + length } else { x - length });
    }
}

impl Scaling {
    /// What the start alone says. A variable of 0 has size 1, or less if its bounds say so.
    pub fn new(problem: &Problem<'_>, x: &[f64]) -> Self {
        let size = |(j, x): (usize, &f64)| {
            let width = problem.upper[j] - problem.lower[j];
            [x.abs(), width.min(1.0)].into_iter().find(|size| is_usable(*size)).unwrap_or(1.0)
        };
        let mut sizes: Vec<f64> = x.iter().enumerate().map(size).collect();
        sizes.resize(problem.lower.len(), 1.0);
        Self {
            initial: sizes.clone(),
            sizes,
            objective: 1.0,
            is_constant: false,
            measured: vec![0.0; problem.outputs() + 1],
        }
    }

    /// Corrects the sizes of variables that start at or near zero. One of the right size has about
    /// as much effect as the others have, by its slope or by its curvature.
    pub fn correct_guesses(
        &mut self,
        problem: &mut Problem<'_>,
        hessian: &mut HessianModel,
        at: &Evaluation,
        spare: &mut Evaluation,
    ) {
        let (x, m) = (&at.point.x, at.outputs.len());
        let mut magnitudes = magnitudes(problem, at);
        if magnitudes[m] == 0.0 {
            magnitudes[m] = at.point.value.abs();
        }
        let mut spans = spans(at, &magnitudes);
        let weight =
            |(i, &size): (usize, &f64)| if is_usable(size) { irregular(i) / size } else { 0.0 };
        let weights: Vec<f64> = magnitudes.iter().enumerate().map(weight).collect();
        hessian.sample(problem, (x, &self.sizes), weights[m], &weights[..m]);
        let mut diagonal = vec![0.0; x.len()];
        hessian.matrix.diagonal(&mut diagonal);
        spans
            .iter_mut()
            .zip(diagonal)
            .for_each(|(span, h)| *span = span.min(h.abs().sqrt().recip()));

        let mut known: Vec<f64> = spans.iter().copied().filter(|span| is_usable(*span)).collect();
        let middle = known.len() / 2;
        let typical = if known.is_empty() {
            search_common_size(problem, at, spare)
        } else {
            *known.select_nth_unstable_by(middle, f64::total_cmp).1
        };
        for (j, size) in self.initial[..x.len()].iter_mut().enumerate() {
            let width = problem.upper[j] - problem.lower[j];
            let guess = match (is_usable(spans[j]), is_usable(x[j].abs())) {
                (true, true) => spans[j].min(1.0).max(spans[j] / DOUBT),
                (true, false) => 1f64.clamp(spans[j] / DOUBT, spans[j] * DOUBT),
                (false, true) => 0.0,
                (false, false) => 1f64.clamp(typical / DOUBT, typical * DOUBT),
            };
            // On a plateau no move seems to matter.
            let most = if is_usable(x[j].abs()) { 1e6 * x[j].abs().max(1.0) } else { 1e12 };
            let guess = x[j].abs().max(guess.min(width).min(most));
            *size = if is_usable(guess) { guess } else { *size };
        }
        self.sizes.copy_from_slice(&self.initial);
    }

    fn free_length<'a>(&'a self, problem: &'a Problem<'_>) -> impl Fn(usize) -> f64 + Copy + 'a {
        |j| if problem.is_fixed(j) { 0.0 } else { self.sizes[j] }
    }

    /// The curvature by entry `k` that is 1 when scaled.
    pub fn unit_curvature(&self, k: usize) -> f64 {
        self.objective / self.sizes[k].powi(2)
    }

    /// Whether some variable is far larger than it was at the start.
    pub fn has_left_start(&self, x: &[f64]) -> bool {
        crate::linalg::any_exceeds(x, FAR_FROM_START, &self.initial[..x.len()])
    }

    pub fn is_outgrown(&self, x: &[f64]) -> bool {
        crate::linalg::any_exceeds(x, DRIFT, &self.sizes[..x.len()])
    }

    /// Whether the slopes at `at` are far from those that the sizes were measured by.
    pub fn has_drifted(&self, problem: &Problem<'_>, at: &Evaluation, may_grow: bool) -> bool {
        let sizes = self.sizes[problem.variables..].iter().chain([&self.objective]);
        let now = reaches(at, self.free_length(problem));
        now.zip(&self.measured).zip(sizes).any(|((now, &before), size)| {
            // A slope that had little say in the size must fall further to matter.
            let fall = if DRIFT * before > *size { DRIFT } else { DRIFT.powi(4) };
            (may_grow && now > DRIFT * size) || fall * now < before
        })
    }

    /// Fits the sizes of the variables to `at`: as large as they are, and no larger than they matter.
    pub fn follow(&mut self, problem: &Problem<'_>, at: &Evaluation) {
        let spans = spans(at, &magnitudes(problem, at));
        for (j, &initial) in self.initial[..spans.len()].iter().enumerate() {
            let least = (SHRINKAGE * initial).min(1.0);
            self.sizes[j] = spans[j].clamp(least, initial).max(at.point.x[j].abs()).min(1e150);
        }
    }

    /// Undoes the shrinkage of the variables' sizes that only a start far off would justify. One
    /// that has come to rest at zero may have far to go.
    pub fn widen(&mut self, variables: usize) {
        for (size, initial) in self.sizes[..variables].iter_mut().zip(&self.initial) {
            *size = size.max(SHRINKAGE * initial);
        }
    }

    /// Measures the sizes of the outputs and of f at `at`, and next to it in `spare`.
    pub fn measure(
        &mut self,
        problem: &mut Problem<'_>,
        at: &Evaluation,
        spare: &mut Evaluation,
        may_grow: bool,
    ) {
        self.measured = reaches(at, self.free_length(problem)).collect();
        let mut nearby = |share: f64| {
            step_inward(problem, at, |j| share * self.sizes[j], spare);
            let is_finite = problem.derivatives(spare);
            if is_finite {
                reaches(spare, self.free_length(problem)).collect()
            } else {
                self.measured.clone()
            }
        };
        let mut sizes: Vec<f64> = nearby(NEARBY);
        // An exponential may be far steeper there than anywhere that matters.
        if sizes.iter().zip(&self.measured).any(|(there, here)| *there > STEEPEST * here) {
            let nearer = nearby(NEARBY * NEARBY);
            sizes
                .iter_mut()
                .zip(nearer)
                .for_each(|(size, nearer)| *size = size.min(STEEPEST * nearer));
        }
        sizes.iter_mut().zip(&self.measured).for_each(|(size, here)| *size = size.max(*here));
        self.is_constant = sizes[at.outputs.len()] == 0.0;
        let usable = |sizes: [f64; 2]| sizes.into_iter().find(|s| is_usable(*s)).unwrap_or(1.0);
        let update = |old: &mut f64, new: f64| *old = if may_grow { new } else { new.min(*old) };
        let objective = usable([sizes[at.outputs.len()].min(9e149), at.point.value.abs()]);
        update(&mut self.objective, objective);
        for (i, excess) in problem.excesses(&at.outputs).enumerate() {
            let size = sizes[i].max(SHARE_OF_VIOLATION * excess.abs()).min(9e149);
            update(&mut self.sizes[problem.variables + i], usable([size, at.outputs[i].abs()]));
        }
    }

    /// Goes back to the `old` sizes of the outputs and of f, if none has changed enough to matter.
    pub fn keep_if_alike(&mut self, old: &Self, variables: usize) -> bool {
        let is_alike = |(new, old): (&f64, &f64)| (0.5..=2.0).contains(&(new / old));
        let (sizes, old_sizes) = (&mut self.sizes[variables..], &old.sizes[variables..]);
        let keeps =
            sizes.iter().zip(old_sizes).chain([(&self.objective, &old.objective)]).all(is_alike);
        if keeps {
            sizes.copy_from_slice(old_sizes);
            self.objective = old.objective;
        }
        keeps
    }

    /// Notes the outputs' sizes as those of the start.
    pub fn keep_as_initial(&mut self, variables: usize) {
        self.initial[variables..].copy_from_slice(&self.sizes[variables..]);
    }

    /// Returns whether the sizes were moved.
    pub fn transfer(&mut self, transfer: &mut Transfer<'_>) -> bool {
        let (mut sizes, mut initial) = (self.sizes.clone(), self.initial.clone());
        let moved = transfer.numbers("ip.sizes", &mut sizes)
            && transfer.numbers("ip.first sizes", &mut initial)
            && sizes.iter().chain(&initial).all(|size| *size > 0.0);
        if moved {
            (self.sizes, self.initial) = (sizes, initial);
            transfer.positive("ip.size of f", &mut self.objective);
            transfer.flag("ip.constant", &mut self.is_constant);
            transfer.numbers("ip.slopes", &mut self.measured);
        }
        moved
    }
}
