//! Runs one variant from several random starts.

use std::cell::RefCell;

use blockopt::{Error, Objective, Solution};

use super::Variant;
use crate::workloads::{SplitMix64, rosenbrock};

/// Rosenbrock's second minimum has f near 3.99, and the first has 0.
const SECOND_MINIMUM_ABOVE: f64 = 1.0;

/// One solve.
pub struct Run {
    /// Where and how it ended.
    pub solution: Solution,
    /// f and ‖g‖ at each gHS call.
    pub history: Vec<[f64; 2]>,
}

impl Run {
    /// The number of gHS calls, each of which is two gAD calls.
    pub fn ghs_calls(&self) -> usize {
        self.solution.evaluations.gad / 2
    }
}

/// The runs of one variant.
pub struct Measurement {
    /// The runs that count, fewest gHS calls first. A run that did not converge counts too.
    pub runs: Vec<Run>,
    /// How many more ended in the second minimum. The paper discards those.
    pub discarded: usize,
}

impl Measurement {
    /// The run with the median gHS count: the upper one, if their number is even.
    pub fn median_run(&self) -> &Run {
        &self.runs[self.runs.len() / 2]
    }

    /// The median number of iterations.
    pub fn median_iterations(&self) -> usize {
        let mut counts: Vec<usize> = self.runs.iter().map(|run| run.solution.iterations).collect();
        counts.sort_unstable();
        counts[counts.len() / 2]
    }
}

/// Solves from starts uniform on [−1, 1]ⁿ until `runs` of them count, calling `tick` after each.
///
/// # Errors
/// If the solver refuses `n` variables.
pub fn measure(
    variant: Variant,
    n: usize,
    runs: usize,
    seed: u64,
    tick: &dyn Fn(),
) -> Result<Measurement, Error> {
    let mut rng = SplitMix64(seed);
    let mut measurement = Measurement { runs: Vec::new(), discarded: 0 };
    while measurement.runs.len() < runs.max(1) {
        let start: Vec<f64> = (0..n).map(|_| 2.0 * rng.uniform() - 1.0).collect();
        let recorder = Recorder { inner: rosenbrock::objective(), calls: RefCell::default() };
        let solution = variant.solver().seed(rng.next_u64()).minimize(&recorder, &start)?;
        if solution.converged() && solution.value > SECOND_MINIMUM_ABOVE {
            measurement.discarded += 1;
        } else {
            let history = recorder.calls.take().into_iter().step_by(2).collect();
            measurement.runs.push(Run { solution, history });
            tick();
        }
    }
    measurement.runs.sort_by_key(Run::ghs_calls);
    Ok(measurement)
}

/// Notes f and ‖g‖ at every gAD call.
struct Recorder<O> {
    inner: O,
    calls: RefCell<Vec<[f64; 2]>>,
}

impl<O: Objective> Objective for Recorder<O> {
    fn value(&self, x: &[f64]) -> f64 {
        self.inner.value(x)
    }

    fn gradient(&self, x: &[f64], g: &mut [f64]) -> f64 {
        self.inner.gradient(x, g)
    }

    fn gad(&self, x: &[f64], s: &[f64], g: &mut [f64], y: &mut [f64]) -> f64 {
        let value = self.inner.gad(x, s, g, y);
        self.calls.borrow_mut().push([value, g.iter().map(|g| g * g).sum::<f64>().sqrt()]);
        value
    }
}
