//! Backtracks along a Newton direction until the filter accepts a point.

use super::filter::{Filter, Measures, Origin};
use super::iterate::Iterate;
use super::problem::Evaluation;
use super::workspace::Workspace;
use crate::linalg::{add_scaled, dot};

const TRIALS: usize = 50;
/// Second-order corrections go on while each leaves less than this share of θ.
const CORRECTIONS: usize = 4;
const CORRECTION_GAIN: f64 = 0.99;

/// A step that was taken.
#[derive(Clone, Copy)]
pub(super) struct Accepted {
    pub length: f64,
    /// The actual fall of φ over the one that its slope promised.
    pub ratio: f64,
    /// Whether the first trial failed, with its corrections.
    pub is_shortened: bool,
}

impl Accepted {
    pub const WHOLE: Self = Self { length: 1.0, ratio: 1.0, is_shortened: false };
}

pub(super) fn measures(work: &Workspace<'_>, at: &Evaluation, of: &Iterate, mu: f64) -> Measures {
    Measures {
        infeasibility: work.scaled_residuals(&at.outputs, of).map(f64::abs).sum(),
        objective: (at.point.value + mu * of.barrier()) / work.scaling.objective,
    }
}

pub(super) struct LineSearch<'w, 'a> {
    pub work: &'w mut Workspace<'a>,
    pub filter: &'w mut Filter,
    pub mu: f64,
    /// The share of any gap that a step may use up.
    pub fraction: f64,
    /// The right-hand side that gave the direction, for x and s.
    pub descent: &'w [f64],
    /// Whether to take the first finite trial, because the measures cannot judge it.
    pub trusts: bool,
    /// How many more steps may be judged by the Lagrangian alone.
    pub leniency: usize,
    /// Whether the filter's entries have refused a trial that was otherwise good.
    pub was_blocked: bool,
}

impl LineSearch<'_, '_> {
    /// Moves the workspace to the accepted point, if there is one.
    pub fn run(&mut self) -> Option<Accepted> {
        let origin = self.origin();
        let (shortest, longest) = (self.filter.shortest(origin), self.longest());
        let mut length = longest;
        for trial in 0..TRIALS {
            if trial > 0 && length < shortest {
                break;
            }
            if let Some(measures) = self.try_step(length) {
                let accepted = self.judge(origin, length, length, measures).or_else(|| {
                    let bends =
                        trial == 0 && measures.infeasibility >= origin.measures.infeasibility;
                    (bends && measures.infeasibility > 0.0).then(|| self.correct(origin, length))?
                });
                if let Some(accepted) = accepted.or_else(|| self.excuse(origin, length)) {
                    return Some(Accepted { is_shortened: trial > 0, ..accepted });
                }
            }
            length *= 0.5;
            if length * self.work.step_size() < 1e-16 {
                break;
            }
        }
        None
    }

    fn origin(&self) -> Origin {
        let Workspace { at, iterate, direction, scaling, .. } = &*self.work;
        let (step, n) = (&direction.primal, at.point.x.len());
        let barrier =
            iterate.bounds.iter().map(|b| (b.damping - 1.0 / b.gap) * b.sign * step[b.index]);
        let slope = dot(&at.point.gradient, &step[..n]) + self.mu * barrier.sum::<f64>();
        let measures = measures(self.work, at, iterate, self.mu);
        let terms = at.objective_terms() / scaling.objective + measures.objective.abs();
        Origin { measures, slope: slope / scaling.objective, noise: 10.0 * f64::EPSILON * terms }
    }

    /// Takes a trial that the filter has refused, if leniency is left and it lowers the Lagrangian.
    fn excuse(&mut self, origin: Origin, length: f64) -> Option<Accepted> {
        (self.leniency > 0).then_some(())?;
        // A correction may have replaced the trial.
        let measures = self.try_step(length)?;
        self.lowers_lagrangian(origin, length, measures).then_some(())?;
        self.leniency -= 1;
        self.trusts = true;
        let accepted = self.judge(origin, length, length, measures);
        self.trusts = false;
        accepted.inspect(|_| self.filter.clear())
    }

    /// Where f rises steeply off the constraints, even a corrected step can raise it. The Lagrangian
    /// does not see that rise, which is why Ulbrich (Math. Program. 100, 2004) puts it in the filter.
    fn lowers_lagrangian(&self, origin: Origin, length: f64, trial: Measures) -> bool {
        let work = &*self.work;
        let multipliers = work.iterate.multipliers.iter().zip(&work.direction.dual);
        let residuals = work
            .residuals(&work.trial.outputs, &work.trial_iterate)
            .zip(work.residuals(&work.at.outputs, &work.iterate));
        let shift: f64 =
            multipliers.zip(residuals).map(|((y, dy), (new, old))| (y + dy) * (new - old)).sum();
        let change = trial.objective + shift / work.scaling.objective - origin.measures.objective;
        trial.infeasibility <= self.filter.ceiling.min(0.5)
            && change < -origin.noise
            && change <= 0.1 * length * origin.slope.min(0.0)
    }

    fn longest(&self) -> f64 {
        let Workspace { iterate, direction, .. } = &*self.work;
        let inside = iterate.fraction_to_boundary(&direction.primal, self.fraction);
        inside.min(self.work.longest_step / self.work.step_size())
    }

    fn try_step(&mut self, length: f64) -> Option<Measures> {
        let work = &mut *self.work;
        work.try_step(length).then_some(())?;
        work.trial_iterate.reset_slacks(&work.trial.outputs, |bound| bound.gap);
        Some(measures(work, &work.trial, &work.trial_iterate, self.mu))
    }

    /// Takes the trial at `length` if it is as good as one at `nominal` would have to be.
    fn judge(
        &mut self,
        origin: Origin,
        nominal: f64,
        length: f64,
        trial: Measures,
    ) -> Option<Accepted> {
        if !self.trusts {
            self.filter.improves(origin, nominal, trial).then_some(())?;
            let is_admitted = self.filter.admits(trial, origin.noise);
            self.was_blocked |= !is_admitted;
            is_admitted.then_some(())?;
        }
        let Workspace { iterate, trial_iterate, direction, .. } = self.work;
        add_scaled(&mut trial_iterate.multipliers, length, &direction.dual);
        trial_iterate.move_bound_multipliers(iterate, &direction.primal, self.mu, self.fraction);
        self.work.adopt_trial().then_some(())?;
        if !self.trusts {
            self.filter.note_step(origin, nominal, trial);
        }
        let ratio = (trial.objective - origin.measures.objective) / (nominal * origin.slope);
        Some(Accepted {
            length,
            ratio: if ratio.is_nan() { 1.0 } else { ratio },
            is_shortened: false,
        })
    }

    /// Second-order corrections, which bend the step back to curved constraints and so avoid the
    /// Maratos effect. The direction is left as it was if they fail.
    fn correct(&mut self, origin: Origin, nominal: f64) -> Option<Accepted> {
        let work = &*self.work;
        let saved = (work.direction.primal.clone(), work.direction.dual.clone());
        let mut target: Vec<f64> = work.residuals(&work.at.outputs, &work.iterate).collect();
        let (mut length, mut before) = (nominal, f64::INFINITY);
        for _ in 0..CORRECTIONS {
            let work = &mut *self.work;
            let left = work.residuals(&work.trial.outputs, &work.trial_iterate);
            target
                .iter_mut()
                .zip(left)
                .for_each(|(target, left)| *target = length * *target + left);
            work.direction.primal.copy_from_slice(self.descent);
            work.direction.dual.iter_mut().zip(&target).for_each(|(b, target)| *b = -target);
            if !work.solve() {
                break;
            }
            length = self.longest();
            let Some(measures) = self.try_step(length) else { break };
            if let Some(accepted) = self.judge(origin, nominal, length, measures) {
                return Some(accepted);
            } else if measures.infeasibility > CORRECTION_GAIN * before {
                break;
            }
            before = measures.infeasibility;
        }
        (self.work.direction.primal, self.work.direction.dual) = saved;
        None
    }
}
