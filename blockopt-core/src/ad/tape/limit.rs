//! Derivatives as the limit of those beside x, for a point where the record's own fail.
//!
//! The variables that lead to the trouble are moved along the nudge by steps that halve, and the
//! exact derivatives there are extrapolated to a step of 0. Neville's table gives each estimate an
//! error, and the best is kept: C. J. F. Ridders, "Accurate computation of F′(x) and F′(x) F″(x)",
//! Advances in Engineering Software 4 (1982). The values must tend to f(x), which rules out a jump.

use super::motion::direction;
use super::node::Kind;
use super::recorder::Record;

const FIRST_STEP: f64 = 1.0 / 16.0;
const MOST_STEPS: usize = 22;
const HIGHEST_DEGREE: usize = 6;
/// Relative errors: one that ends the search, one that does once errors grow, and the most allowed.
const EXACT: f64 = 1e-12;
const GOOD: f64 = 1e-7;
const TOLERATED: f64 = 1e-6;
/// Rough products are better than those of the short cut. Ones that diverge are rougher still.
const TOLERATED_IN_PRODUCTS: f64 = 1e-4;

/// Which variables these nodes depend on.
pub(super) fn variables_behind(record: &Record, n: usize, troubled: &[usize]) -> Vec<bool> {
    let nodes = record.nodes();
    let mut reached = vec![false; nodes.len()];
    troubled.iter().for_each(|&index| reached[index] = true);
    for (run, block) in record.blocks().runs(0..nodes.len()).rev() {
        if let Some(block) = block.filter(|it| reached[it.outputs.clone()].contains(&true)) {
            block.inputs().for_each(|input| reached[input] = true);
        }
        for index in run.rev() {
            if reached[index] && nodes[index].kind() != Kind::Input {
                nodes[index].operands().into_iter().for_each(|operand| reached[operand] = true);
            }
        }
    }
    reached.truncate(n);
    reached
}

/// x, with the `moved` variables nudged by `step`.
pub(super) fn beside(x: &[f64], moved: &[bool], step: f64) -> Vec<f64> {
    let shift = |i: usize| step * direction(i) * (1e-3 * x[i].abs()).max(1.0);
    (0..x.len()).map(|i| if moved[i] { x[i] + shift(i) } else { x[i] }).collect()
}

/// An estimate of g and y, with its absolute error in each.
struct Estimate {
    entries: Vec<f64>,
    errors: [f64; 2],
    /// The largest relative error.
    quality: f64,
    /// Rounding has taken over. Shorter steps could only fall into the short cut again.
    is_final: bool,
}

/// What became of the search.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Outcome {
    /// The gradient has a limit. The products have been replaced too, if they have one.
    Found,
    /// The function is not continuous here, so the branch is no short cut.
    Jump,
    Failed,
}

pub(super) struct Limit<'a> {
    pub x: &'a [f64],
    pub value: f64,
    pub moved: Vec<bool>,
    /// The directions of `gad`.
    pub s: &'a [f64],
}

/// Writes g and y at a point and returns f. An `Err` says whether that showed a panic's message.
pub(super) type Sample<'a> = dyn FnMut(&[f64], &mut [f64], &mut [f64]) -> Result<f64, bool> + 'a;

fn largest(entries: impl IntoIterator<Item = f64>) -> f64 {
    entries
        .into_iter()
        .fold(0.0, |all, entry| if entry.is_nan() { f64::INFINITY } else { all.max(entry.abs()) })
}

/// An entry that the trouble has not reached stays exact.
fn replace(own: &mut [f64], limits: &[f64], error: f64) {
    for (own, &limit) in own.iter_mut().zip(limits) {
        if !own.is_finite() || (*own - limit).abs() > error {
            *own = limit;
        }
    }
}

impl Limit<'_> {
    /// Replaces the entries of g and y that differ from their limits. g may be a whole Jacobian.
    pub fn mend(&self, g: &mut [f64], y: &mut [f64], sample: &mut Sample) -> Outcome {
        // Backwards is for a point at the upper end of the function's domain.
        let mut sides = [1.0, -1.0].into_iter();
        let Some((estimates, is_continuous)) =
            sides.find_map(|side| self.search(side, [g.len(), y.len()], sample))
        else {
            return Outcome::Failed;
        };
        let [of_gradient, of_both] = estimates;
        let of_gradient = of_gradient.filter(|it| it.quality <= TOLERATED);
        let of_both = of_both.filter(|it| it.quality <= TOLERATED_IN_PRODUCTS);
        let Some(of_gradient) = of_gradient else {
            return if is_continuous { Outcome::Failed } else { Outcome::Jump };
        };
        let n = g.len();
        replace(g, &of_gradient.entries[1..=n], of_gradient.errors[0]);
        if let Some(Estimate { entries, errors, .. }) = of_both {
            replace(y, &entries[n + 1..], errors[1]);
        }
        Outcome::Found
    }

    /// The best estimates of g alone and of both, and whether f is continuous. `None` if the
    /// function is not defined on this side.
    fn search(
        &self,
        side: f64,
        [n, products]: [usize; 2],
        sample: &mut Sample,
    ) -> Option<([Option<Estimate>; 2], bool)> {
        let (mut best, mut last_row): ([Option<Estimate>; 2], Vec<Vec<f64>>) = Default::default();
        let (mut step, mut panics, mut distances) = (2.0 * FIRST_STEP, 0, Vec::new());
        while step > FIRST_STEP / f64::from(1 << MOST_STEPS) && panics < 2 {
            step /= 2.0;
            let point = beside(self.x, &self.moved, side * step);
            let mut entries = vec![0.0; 1 + n + products];
            let (g, y) = entries[1..].split_at_mut(n);
            let outcome = sample(&point, g, y);
            entries[0] = outcome.unwrap_or(f64::NAN);
            if !entries[..=n].iter().all(|entry| entry.is_finite()) {
                panics += usize::from(outcome == Err(true));
                step /= if outcome == Err(true) { 256.0 } else { 4.0 };
                last_row.clear();
                continue;
            }
            distances.push((entries[0] - self.value).abs());
            let mut row = vec![entries];
            for (degree, above) in (1..=HIGHEST_DEGREE).zip(&last_row) {
                let weight = 1.0 / f64::from((1 << degree) - 1);
                let pairs = row[degree - 1].iter().zip(above);
                row.push(pairs.map(|(fine, coarse)| fine + weight * (fine - coarse)).collect());
            }
            self.judge(&row, n, &mut best);
            last_row = row;
            if best.iter().all(|it| it.as_ref().is_some_and(|it| it.is_final)) {
                break;
            }
        }
        let is_continuous = *distances.last()? <= 0.01 * distances[0];
        Some((best, is_continuous))
    }

    /// Keeps the estimates in `row` that are the best so far.
    fn judge(&self, row: &[Vec<f64>], n: usize, best: &mut [Option<Estimate>; 2]) {
        let sample = &row[0];
        let blocks = [1..n + 1, n + 1..sample.len()];
        let sizes = blocks.clone().map(|block| largest(sample[block].iter().copied()));
        // A Hessian of 0 has only its rounding to be measured against.
        let sizes = [sizes[0], sizes[1].max(1e-3 * sizes[0] * largest(self.s.iter().copied()))];
        let relative =
            |error: f64, size: f64| if error == 0.0 { 0.0 } else { (error / size).min(f64::MAX) };
        let mut latest = [f64::INFINITY; 2];
        for (entries, coarser) in row[1..].iter().zip(row) {
            let errors =
                blocks.clone().map(|block| largest(block.map(|at| entries[at] - coarser[at])));
            let of_value =
                relative((entries[0] - self.value).abs(), self.value.abs() + sample[0].abs());
            let of_gradient = of_value.max(relative(errors[0], sizes[0]));
            let qualities = [of_gradient, of_gradient.max(relative(errors[1], sizes[1]))];
            latest = [0, 1].map(|k| latest[k].min(qualities[k]));
            // Extrapolation magnifies rounding, which two estimates from the same samples share.
            let errors = [0, 1].map(|k| (4.0 * errors[k]).max(1e-10 * sizes[k]));
            for (best, quality) in best.iter_mut().zip(qualities) {
                if best.as_ref().is_none_or(|it| quality < it.quality && !it.is_final) {
                    *best = Some(Estimate {
                        entries: entries.clone(),
                        errors,
                        quality,
                        is_final: false,
                    });
                }
            }
        }
        for (best, latest) in best.iter_mut().zip(latest) {
            if let Some(best) = best {
                let has_turned = best.quality <= GOOD && latest > best.quality;
                let is_lost = best.quality <= TOLERATED && latest > 100.0 * best.quality;
                best.is_final |= best.quality <= EXACT || has_turned || is_lost;
            }
        }
    }
}
