//! What the last sample says of the curvature: the steps that it proposes, and the base matrix
//! that it leaves to the secant steps.
//!
//! Lengths and eigenvalues are measured in scaled variables D x, where D² follows the Hessian's
//! diagonal. That makes them independent of the units of x.

mod pairs;
mod resume;
mod sketch;
mod step;
mod subspace;
mod weakest;
mod whole;

use crate::linalg::{Effort, combine, dot, mask, sum_over};
use crate::solver::globalization::Metric;
use crate::solver::hessian::{Generator, Sampler, Site};
pub(crate) use pairs::Pairs;
use subspace::Subspace;

/// D² keeps at least this share of its value from one sample to the next.
const SCALE_MEMORY: f64 = 0.25;
/// That share is stale at this many times what the sample itself asks for.
const STALE_SCALE: f64 = 100.0;
/// It is cut off at this many times, so that a fall from a steep wall does not damp the next steps.
const MAX_REMEMBERED: f64 = 1e8;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Definiteness {
    /// Positive definite.
    Positive,
    /// Positive definite after a shift that vanishes with the gradient.
    Singular,
    Indefinite,
}

/// The matrix that the secant pairs update.
#[derive(Clone, Copy, PartialEq)]
enum Base {
    /// D² alone, which is the identity before the first sample.
    Diagonal,
    Factor,
}

pub(crate) struct Model {
    sampler: Sampler,
    /// D.
    pub scale: Vec<f64>,
    /// Whether some entry of D is far larger than the last sample alone would make it.
    scale_is_stale: bool,
    /// The Hessian's diagonal, or the sketch's estimate of its size.
    pub diagonal: Vec<f64>,
    pub definiteness: Definiteness,
    /// The Newton step on the free variables, after the shift.
    pub newton: Vec<f64>,
    /// Whether the last sample holds the whole Hessian, and not only `subspace`.
    pub is_whole: bool,
    pub samples: usize,
    base: Base,
    /// The stiffest directions of a sketch, which update a diagonal base.
    outliers: Pairs,
    /// The variables that the factor leaves out, and its shift.
    pinned: Vec<bool>,
    sigma: f64,
    /// The least shift worth trying on a Hessian that is not positive definite.
    least_sigma: f64,
    /// The shift to try first on the next indefinite Hessian.
    next_sigma: f64,
    subspace: Subspace,
    subspace_is_built: bool,
    /// The gradient on the free variables, after the pinned ones have moved.
    gradient: Vec<f64>,
    pins_have_moved: bool,
    work: Vec<f64>,
    product: Vec<f64>,
    /// The step that the search for the active bounds is refining.
    candidate: Vec<f64>,
}

impl Model {
    pub fn new(sampler: Sampler, n: usize) -> Self {
        Self {
            sampler,
            scale: vec![1.0; n],
            scale_is_stale: false,
            diagonal: vec![0.0; n],
            definiteness: Definiteness::Positive,
            newton: vec![0.0; n],
            is_whole: false,
            samples: 0,
            base: Base::Diagonal,
            outliers: Pairs::new(0, 0),
            pinned: Vec::new(),
            sigma: 0.0,
            least_sigma: 0.0,
            next_sigma: 0.0,
            subspace: Subspace::new(),
            subspace_is_built: false,
            gradient: vec![0.0; n],
            pins_have_moved: false,
            work: vec![0.0; n],
            product: vec![0.0; n],
            candidate: Vec::new(),
        }
    }

    /// The products in one sample, and the effort of the algebra that goes with it.
    pub fn demands(&mut self, lanes: usize) -> (usize, Effort) {
        let n = self.scale.len();
        if let Some(directions) = self.sampler.pending_search() {
            return (directions, Effort { factor: (n * n) as f64, solve: 0.0 });
        }
        match self.sampler.hessian() {
            Some(hessian) => (hessian.directions(), hessian.effort()),
            None => sketch::demands(n, lanes),
        }
    }

    /// Whether the Newton step may be short only because of curvature that the run has left behind.
    pub fn is_overdamped(&self) -> bool {
        self.scale_is_stale && !self.is_convex()
    }

    /// Lets the next sample alone set D.
    pub fn forget_scale(&mut self) {
        self.scale.fill(1e-150);
    }

    /// The size of the terms of f that variables of these magnitudes make.
    pub fn terms(&self, magnitudes: &[f64]) -> f64 {
        sum_over(&self.diagonal, magnitudes, |h, x| h.abs() * x * x)
    }

    /// The decrease of f that the Newton step predicts: half the squared Newton decrement.
    pub fn decrement(&self, gradient: &[f64]) -> f64 {
        -0.5 * dot(gradient, &self.newton)
    }

    /// Whether the whole Hessian is known, and is positive definite.
    pub fn is_convex(&self) -> bool {
        self.is_whole && self.definiteness == Definiteness::Positive
    }

    pub fn is_sparse(&self) -> bool {
        self.sampler.is_sparse()
    }

    pub fn has_factor(&self) -> bool {
        self.base == Base::Factor
    }

    /// Samples at `site`, and flags the variables that the bounds hold there. A sketch starts from
    /// the gradient and `hint`. Returns false if there is no sample to show for it.
    pub fn sample(
        &mut self,
        site: &mut Site<'_, '_>,
        held: &mut [bool],
        hint: &[f64],
        random: &mut Generator,
    ) -> bool {
        self.base = Base::Diagonal;
        self.outliers.clear();
        if self.sampler.pending_search().is_some() && !self.sampler.search(site, random) {
            return false;
        }
        self.is_whole = self.sampler.hessian().is_some();
        if !self.is_whole {
            self.sample_row_norms(site, random);
        } else if !self.sampler.sample(site, random) {
            return false;
        } else if let Some(hessian) = self.sampler.hessian() {
            hessian.diagonal(&mut self.diagonal);
        }
        if !site.point.is_finite() {
            return false;
        }
        site.bounds.find_held(site.point, held);
        self.restrict(&site.point.gradient, held);
        if self.samples == 0 {
            self.sum_rows(&site.units.sizes);
            site.units.correct_guesses(site.point, &self.diagonal, &self.work);
        }
        site.units.fit_sizes(site.point, &self.diagonal);
        if !site.block.exact {
            site.units.measure_reaches(site.point, &self.diagonal);
        }
        self.rescale(&site.units.local);
        self.samples += 1;
        if self.is_whole {
            self.set_least_sigma(site);
            self.factor() && self.solve_for_newton()
        } else {
            self.explore(site, hint, random) && self.keep_outliers()
        }
    }

    /// Multiplies `v` by the inverse of the base matrix.
    pub fn solve(&mut self, v: &mut [f64]) {
        match self.sampler.hessian() {
            Some(hessian) if self.base == Base::Factor => hessian.solve(v),
            _ if self.samples == 0 => {}
            _ => self
                .outliers
                .apply(v, |v| combine(v, &self.scale, &self.scale, |v, a, b| v / (a * b))),
        }
    }

    fn restrict(&mut self, gradient: &[f64], pinned: &[bool]) {
        self.pins_have_moved = false;
        self.pinned.clear();
        self.pinned.extend_from_slice(pinned);
        self.gradient.copy_from_slice(gradient);
        mask(&mut self.gradient, pinned);
    }

    /// Leaves |H| times `sizes` in `work`.
    fn sum_rows(&mut self, sizes: &[f64]) {
        match self.sampler.hessian() {
            Some(hessian) => hessian.magnitudes(sizes, &mut self.work),
            None => combine(&mut self.work, &self.diagonal, sizes, |_, h, size| h * size),
        }
    }

    /// Sets D² to the row sums of |H| for variables of their typical sizes. Unlike the diagonal,
    /// they stay clear of zero where H is indefinite. D² falls only gradually, and never so low
    /// that a scaled gradient step would move a variable by more than its size.
    fn rescale(&mut self, sizes: &[f64]) {
        self.sum_rows(sizes);
        combine(&mut self.work, &self.gradient, sizes, |sum, g, size| sum.max(g.abs()) / size);
        let memory = if self.samples == 0 { 0.0 } else { SCALE_MEMORY };
        let remembered = self.scale.iter().map(|d| memory * d * d);
        // A variable with neither slope nor curvature has no step to damp.
        self.scale_is_stale =
            remembered.zip(&self.work).any(|(old, &new)| new > 1e-300 && old > STALE_SCALE * new);
        combine(&mut self.scale, &self.work, sizes, |d, square, _| {
            let most = if square > 0.0 { MAX_REMEMBERED * square } else { f64::INFINITY };
            square.max((memory * d * d).min(most)).min(1e300).sqrt()
        });
        if self.scale.iter().fold(false, |vanishes, d| vanishes | (*d < 1e-150)) {
            let energies = self.scale.iter().zip(sizes).map(|(d, size)| d * size);
            let typical = Some(energies.fold(0.0, f64::max)).filter(|e| *e > 1e-150).unwrap_or(1.0);
            for (d, size) in self.scale.iter_mut().zip(sizes).filter(|(d, _)| **d < 1e-150) {
                *d = (typical / size).clamp(1e-150, 1e150);
            }
        }
    }
}

impl Metric for Model {
    fn scale(&self) -> &[f64] {
        &self.scale
    }

    fn solve(&mut self, v: &mut [f64]) {
        Model::solve(self, v);
    }
}
