//! The builder that users configure.

use std::time::Duration;

use super::named_bounds::NamedBound;
use super::watch::Extras;
use super::{Directions, Loss, Sampling, Subproblem, Update};

const DEFAULT_SEED: u64 = 0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Method {
    OnDemand,
    Paper,
}

/// A method of minimization with its options. [`minimize`](Self::minimize) checks them and runs it.
#[derive(Clone, Debug)]
#[must_use]
#[non_exhaustive]
pub struct Solver {
    pub(crate) method: Method,
    pub(crate) seed: u64,
    pub(crate) extras: Extras,
    // `None` means unset: each method has its own defaults.
    pub(crate) gradient_tolerance: Option<f64>,
    pub(crate) max_iterations: Option<usize>,
    pub(crate) max_time: Option<Duration>,
    pub(crate) lanes: Option<usize>,
    pub(crate) bounds: Option<(Vec<f64>, Vec<f64>)>,
    pub(crate) named_bounds: Vec<NamedBound>,
    pub(crate) loss: Option<Loss>,
    pub(crate) sampling: Option<Sampling>,
    pub(crate) update: Option<Update>,
    pub(crate) directions: Option<Directions>,
    pub(crate) secant_update: Option<bool>,
    pub(crate) subproblem: Option<Subproblem>,
    pub(crate) max_radius: Option<f64>,
    pub(crate) pseudo_inverse_cutoff: Option<f64>,
}

impl Default for Solver {
    fn default() -> Self {
        Self::new()
    }
}

impl Solver {
    /// The default solver: limited-memory BFGS steps, and Hessian samples when they pay.
    ///
    /// It takes bounds and any number of variables. With no tolerance set it runs until x is as
    /// accurate as rounding allows, whatever the units of f and x. It starts from 8 lanes and a
    /// limit of 20,000 + 10 n iterations.
    pub fn new() -> Self {
        Self::with_method(Method::OnDemand)
    }

    /// The trust-region block quasi-Newton method of Azzam, Henderson, Ong and Struthers,
    /// "QN Optimization with Hessian Samples" (arXiv 2201.02608).
    ///
    /// It samples the Hessian at every accepted step and keeps a dense n × n matrix. It starts
    /// from 4 lanes, [`Update::Sr1`], [`Directions::RandomWithStep`], no secant update, a
    /// gradient tolerance of 1e-5 and a limit of 2,000 iterations.
    pub fn paper() -> Self {
        Self::with_method(Method::Paper)
    }

    fn with_method(method: Method) -> Self {
        Self {
            method,
            seed: DEFAULT_SEED,
            extras: Extras::default(),
            gradient_tolerance: None,
            max_iterations: None,
            max_time: None,
            lanes: None,
            bounds: None,
            named_bounds: Vec::new(),
            loss: None,
            sampling: None,
            update: None,
            directions: None,
            secant_update: None,
            subproblem: None,
            max_radius: None,
            pseudo_inverse_cutoff: None,
        }
    }

    /// Converges when ‖∇f‖₂ ≤ `tolerance`, which is finite and not negative.
    ///
    /// With bounds, the norm leaves out the variables that a bound holds.
    pub fn gradient_tolerance(mut self, tolerance: f64) -> Self {
        self.gradient_tolerance = Some(tolerance);
        self
    }

    /// Stops after this many trial steps, accepted or not.
    pub fn max_iterations(mut self, limit: usize) -> Self {
        self.max_iterations = Some(limit);
        self
    }

    /// Stops at the first iteration that begins after this much time. There is no default limit.
    ///
    /// `wasm32-unknown-unknown` has no clock, so no time passes there. Stop from an observer instead.
    pub fn max_time(mut self, limit: Duration) -> Self {
        self.max_time = Some(limit);
        self
    }

    /// Seeds the random directions. The default is fixed, so a run repeats on one machine.
    pub fn seed(mut self, seed: u64) -> Self {
        self.seed = seed;
        self
    }

    /// The width w of one [`gad`](crate::Objective::gad) call, from 1 to 256.
    ///
    /// It shrinks to fit a problem with few variables.
    pub fn lanes(mut self, lanes: usize) -> Self {
        self.lanes = Some(lanes);
        self
    }

    /// Keeps every evaluated point within `lower[i] ≤ x[i] ≤ upper[i]`. Default solver only.
    ///
    /// Entries may be infinite, and equal ones fix a variable. A start outside is moved inside.
    pub fn bounds(mut self, lower: &[f64], upper: &[f64]) -> Self {
        self.bounds = Some((lower.to_vec(), upper.to_vec()));
        self
    }

    /// Overrides the choice of the Hessian sample. Default solver only.
    pub fn sampling(mut self, sampling: Sampling) -> Self {
        self.sampling = Some(sampling);
        self
    }

    /// The block update of the inverse Hessian.
    ///
    /// This applies to [`paper`](Self::paper) only.
    pub fn update(mut self, update: Update) -> Self {
        self.update = Some(update);
        self
    }

    /// The rule that picks the directions of the next Hessian sample.
    ///
    /// This applies to [`paper`](Self::paper) only.
    pub fn directions(mut self, directions: Directions) -> Self {
        self.directions = Some(directions);
        self
    }

    /// Whether an ordinary secant update precedes each block update (the paper's pflag).
    ///
    /// This applies to [`paper`](Self::paper) only.
    pub fn secant_update(mut self, enabled: bool) -> Self {
        self.secant_update = Some(enabled);
        self
    }

    /// How the trust-region subproblem is solved.
    ///
    /// This applies to [`paper`](Self::paper) only.
    pub fn subproblem(mut self, method: Subproblem) -> Self {
        self.subproblem = Some(method);
        self
    }

    /// The longest step, Δmax: positive, and possibly infinite. The paper's value is 100.
    ///
    /// This applies to [`paper`](Self::paper) only.
    pub fn max_radius(mut self, radius: f64) -> Self {
        self.max_radius = Some(radius);
        self
    }

    /// Pseudo-inverses drop singular values below this fraction δ of the largest.
    ///
    /// This applies to [`paper`](Self::paper) only.
    ///
    /// It is at least 0 and below 1. The paper's value is 1e-12.
    pub fn pseudo_inverse_cutoff(mut self, cutoff: f64) -> Self {
        self.pseudo_inverse_cutoff = Some(cutoff);
        self
    }
}
