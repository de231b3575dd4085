//! What a checkpoint holds of the last sample.

use super::sketch::MAX_OUTLIERS;
use super::{Model, Pairs};
use crate::solver::checkpoint::Transfer;
use crate::solver::hessian::Generator;

impl Model {
    /// Returns whether a whole Hessian was moved. Loading factors it as it was.
    pub fn transfer(
        &mut self,
        transfer: &mut Transfer<'_>,
        mask_length: usize,
        random: &mut Generator,
    ) -> bool {
        let unsampled = self.samples == 0 && !transfer.is_load();
        if unsampled || !transfer.numbers("scale", &mut self.scale) {
            return false;
        }
        transfer.count("samples", &mut self.samples);
        transfer.numbers("diagonal", &mut self.diagonal);
        transfer.number("shift", &mut self.sigma);
        transfer.positive("least shift", &mut self.least_sigma);
        transfer.positive("next shift", &mut self.next_sigma);
        self.pinned.resize(mask_length, false);
        transfer.flags("pinned", &mut self.pinned);
        if transfer.saved("outliers").is_some_and(|saved| !saved.is_empty()) {
            self.outliers = Pairs::new(self.scale.len(), MAX_OUTLIERS);
        }
        self.outliers.transfer("outliers", transfer);
        if !transfer.is_load() {
            return self.has_factor() && self.sampler.transfer(transfer, random);
        }
        self.is_whole = self.sampler.transfer(transfer, random) && self.factor_with(self.sigma);
        self.is_whole
    }

    /// Makes a loaded Hessian the model of the point that it was sampled at.
    pub fn prepare_step(&mut self, gradient: &[f64], held: &[bool]) -> bool {
        self.restrict(gradient, held);
        // So that the search for a shift starts from the one that it ended on.
        self.next_sigma = if self.sigma > self.least_sigma { self.sigma } else { self.next_sigma };
        self.least_sigma = self.least_sigma.max(f64::EPSILON);
        self.factor() && self.solve_for_newton()
    }
}
