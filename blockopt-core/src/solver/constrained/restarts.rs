//! Where to try again after a dead end. A local minimum of the violation proves nothing of
//! nonlinear constraints, and another path often avoids it.

use rand::{RngExt, SeedableRng};

use super::incumbent::Incumbent;
use super::workspace::Workspace;
use crate::solver::checkpoint::Transfer;
use crate::solver::hessian::Generator;

/// A problem with at most so many variables and outputs is also tried from scattered starts,
const SMALL: usize = 200;
/// which lie within these multiples of the variables' sizes.
const SCATTER: [f64; 6] = [0.1, 1.0, 1.0, 2.0, 4.0, 4.0];

pub(super) enum Restart {
    /// At the best feasible point, keeping close to the constraints.
    Feasible,
    /// Where f has no say until the constraints are nearly met.
    FeasibilityFirst,
    /// As the run began.
    Plain,
}

pub(super) struct Restarts {
    start: Vec<f64>,
    count: usize,
    seed: u64,
}

impl Restarts {
    pub fn new(start: &[f64], seed: u64) -> Self {
        Self { start: start.to_vec(), count: 0, seed }
    }

    /// Moves the workspace to the next start, if one is left.
    pub fn next(&mut self, work: &mut Workspace<'_>, incumbent: &Incumbent) -> Option<Restart> {
        self.count += 1;
        if self.count == 1 && incumbent.is_feasible {
            return work.go_to(&incumbent.x).then_some(Restart::Feasible);
        } else if self.count == 1 {
            return work.go_to(&self.start).then_some(Restart::FeasibilityFirst);
        }
        let scatter = SCATTER.get(self.count - 2).filter(|_| work.problem.lower.len() <= SMALL)?;
        let mut random = Generator::seed_from_u64(self.seed.wrapping_add(self.count as u64));
        let place = |(j, x): (usize, &f64)| {
            let size = work.scaling.initial[j].min(work.problem.upper[j] - work.problem.lower[j]);
            work.problem.clamp(j, x + scatter * size * random.random_range(-1.0..1.0))
        };
        let x: Vec<f64> = self.start.iter().enumerate().map(place).collect();
        let kind =
            if self.count.is_multiple_of(2) { Restart::Plain } else { Restart::FeasibilityFirst };
        if work.go_to(&x) { Some(kind) } else { self.next(work, incumbent) }
    }

    pub fn transfer(&mut self, work: &Workspace<'_>, transfer: &mut Transfer<'_>) {
        transfer.count("ip.restarts", &mut self.count);
        transfer.numbers("ip.start", &mut self.start);
        work.problem.bounds().project(&mut self.start);
    }
}
