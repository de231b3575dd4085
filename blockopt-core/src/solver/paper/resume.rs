//! What a checkpoint holds of the paper's method.

use super::{Run, State};
use crate::solver::checkpoint::{Core, Resumable, Transfer};

impl<'a> Resumable<'a> for Run<'a> {
    fn core(&mut self) -> Core<'_, 'a> {
        Core {
            point: &self.state.current,
            start_value: &mut self.state.start_value,
            progress: &mut self.progress,
            counts: self.evaluator.counts_mut(),
        }
    }

    fn transfer(&mut self, transfer: &mut Transfer<'_>) {
        let State { current, region, h, picker, restart_value, .. } = &mut self.state;
        let mut radius = region.radius();
        transfer.positive("paper.radius", &mut radius);
        region.set_radius(radius);
        transfer.number("paper.restart", restart_value);
        picker.transfer(transfer);
        let has_curvature = transfer.symmetric("paper.inverse", current.x.len(), h.lower_mut());
        if transfer.is_load() {
            self.trial.copy_from(current);
            self.sample.take(&mut self.evaluator, &mut self.trial, picker.current());
            if has_curvature { self.survey() } else { self.restart() }
        }
    }
}
