//! Factoring a whole Hessian, shifted as little as will make it positive definite.

use super::{Base, Definiteness, Model};
use crate::linalg::{Shift, all_finite, combine, mask, scaled_norm, sum_over};
use crate::solver::hessian::Site;

/// The shift of a singular Hessian, as a share of the gradient relative to the size of x.
const REGULARISATION: f64 = 0.01;
/// With a factor this close to the least shift, inverse iteration finds the lowest eigenvalue.
const SHIFT_STEP: f64 = 4.0;

impl Model {
    pub(super) fn set_least_sigma(&mut self, site: &Site<'_, '_>) {
        let slope = sum_over(&self.gradient, &self.scale, |g, d| (g / d) * (g / d)).sqrt();
        let relative = REGULARISATION * slope / scaled_norm(&self.scale, &site.units.local);
        let error_of_entries = if site.block.exact { 1e-14 } else { 1e-9 };
        self.least_sigma = relative.max(error_of_entries).min(1e-3);
    }

    /// Factors the Hessian on the variables that are not pinned, and notes its definiteness.
    pub(super) fn factor(&mut self) -> bool {
        self.subspace_is_built = false;
        self.definiteness = Definiteness::Positive;
        if self.factor_with(0.0) {
            return true;
        }
        let free = (0..self.scale.len()).filter(|&i| self.pinned.get(i) != Some(&true));
        let scaled = free.map(|i| -self.diagonal[i] / self.scale[i] / self.scale[i]);
        let needed = scaled.fold(0.0, f64::max);
        self.definiteness = Definiteness::Singular;
        if needed < self.least_sigma && self.factor_with(self.least_sigma) {
            return true;
        }
        self.definiteness = Definiteness::Indefinite;
        let first = if self.next_sigma > 0.0 { self.next_sigma } else { 0.1 };
        let mut sigma = first.max(2.0 * needed).max(SHIFT_STEP * self.least_sigma);
        let mut growth = SHIFT_STEP;
        while !self.factor_with(sigma) {
            sigma *= growth;
            growth *= 2.0;
            if !sigma.is_finite() {
                return false;
            }
        }
        self.next_sigma = sigma / SHIFT_STEP;
        true
    }

    /// Brings the shift of an indefinite Hessian down to a small multiple of the least that works.
    pub(super) fn tighten_shift(&mut self) -> bool {
        let tight = self.bisect_shift();
        self.has_factor() || self.factor_with(tight)
    }

    /// Shifts an indefinite Hessian for use as a base. The least shift may leave it nearly singular,
    /// and one far above that hides its curvature from the secant steps.
    pub fn damp_base(&mut self) {
        if self.is_whole && self.definiteness == Definiteness::Indefinite {
            let tight = self.bisect_shift();
            self.next_sigma = tight / SHIFT_STEP;
            self.factor_with(2.0 * tight);
        }
    }

    fn bisect_shift(&mut self) -> f64 {
        let (mut fails, mut works) = (self.least_sigma, self.sigma);
        while works > SHIFT_STEP * fails {
            let middle = fails.sqrt() * works.sqrt();
            *(if self.factor_with(middle) { &mut works } else { &mut fails }) = middle;
        }
        works
    }

    pub(super) fn factor_with(&mut self, sigma: f64) -> bool {
        let shift = Shift { sigma, scale: &self.scale, pinned: &self.pinned };
        let works = self.sampler.hessian().is_some_and(|hessian| hessian.factor(shift));
        self.sigma = sigma;
        self.base = if works { Base::Factor } else { Base::Diagonal };
        works
    }

    pub(super) fn solve_for_newton(&mut self) -> bool {
        let Some(hessian) = self.sampler.hessian() else { return false };
        self.newton.iter_mut().zip(&self.gradient).for_each(|(step, g)| *step = -g);
        hessian.solve(&mut self.newton);
        if !all_finite(&self.newton) {
            // Overflow: the curvature is negligible beside the gradient.
            combine(&mut self.newton, &self.gradient, &self.scale, |_, g, d| -g / d / d);
            self.definiteness = Definiteness::Indefinite;
        }
        true
    }

    /// Fills the subspace with `work`, which is scaled, and its images under the inverse factor.
    /// They hold the trust-region step for any radius nearly exactly, at the price of one factor.
    pub(super) fn span_inverse_powers(&mut self, dimension: usize) {
        self.subspace.clear(self.scale.len(), dimension);
        let Some(hessian) = self.sampler.hessian() else { return };
        let Self { subspace, work, scale, .. } = self;
        let mut spanned = 0;
        while subspace.push(work) && !subspace.basis.is_full() {
            combine(work, subspace.basis.col(spanned), scale, |_, q, d| q * d);
            hessian.solve(work);
            combine(work, scale, scale, |v, d, _| v * d);
            spanned += 1;
        }
        self.project_hessian();
    }

    /// Fills the subspace with every free variable.
    pub(super) fn span_everything(&mut self) {
        let n = self.scale.len();
        self.subspace.clear(n, n);
        for i in (0..n).filter(|&i| self.pinned.get(i) != Some(&true)) {
            self.work.fill(0.0);
            self.work[i] = 1.0;
            self.subspace.push(&self.work);
        }
        self.project_hessian();
    }

    fn project_hessian(&mut self) {
        let Some(hessian) = self.sampler.hessian() else { return };
        let Self { subspace, work, scale, .. } = self;
        for j in 0..subspace.basis.len() {
            combine(work, subspace.basis.col(j), scale, |_, q, d| q / d);
            let product = subspace.products.col_mut(j);
            hessian.multiply(work, product);
            combine(product, scale, scale, |y, d, _| y / d);
            mask(product, &self.pinned);
        }
        self.project_gradient();
    }

    pub(super) fn project_gradient(&mut self) {
        self.scale_gradient_into_work();
        self.subspace.project(&self.work);
    }

    pub(super) fn scale_gradient_into_work(&mut self) {
        combine(&mut self.work, &self.gradient, &self.scale, |_, g, d| g / d);
    }
}
