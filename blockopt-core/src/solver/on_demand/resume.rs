//! What a checkpoint holds of the default solver.

use super::Run;
use super::state::State;
use crate::solver::checkpoint::{Core, Resumable, Transfer};

impl<'a> Resumable<'a> for Run<'a> {
    fn core(&mut self) -> Core<'_, 'a> {
        Core {
            point: &self.state.point,
            start_value: &mut self.state.history.start_value,
            progress: &mut self.progress,
            evaluator: &mut self.evaluator,
        }
    }

    fn transfer(&mut self, transfer: &mut Transfer<'_>) {
        let State { point, radius, pairs, schedule, random, units, history } = &mut self.state;
        transfer.positive("scaled radius", radius);
        transfer.positive("patience", &mut schedule.patience);
        transfer.count("secant steps", &mut schedule.secant_steps);
        transfer.flag("urgent", &mut schedule.urgent);
        transfer.number("sampled norm", &mut schedule.sampled_norm);
        transfer.pair("record", &mut history.record);
        transfer.count("idle samples", &mut history.idle_samples);
        transfer.count("rejections", &mut self.rejections);
        transfer.number("cancellation", &mut self.rounding.cancellation);
        transfer.number("resolution", &mut self.rounding.resolution);
        transfer.positive("slack", &mut units.slack);
        transfer.flag("sampled here", &mut self.sampled_here);
        transfer.numbers("start", &mut units.start);
        transfer.numbers("extents", &mut units.extents);
        transfer.numbers("sizes", &mut units.sizes);
        transfer.numbers("last step", &mut self.step);
        pairs.transfer("pairs", transfer);
        let has_sample = self.model.transfer(transfer, self.held.len(), random);
        transfer.generator(random);
        if transfer.is_load() {
            self.sampled_here &= has_sample && self.model.prepare_step(&point.gradient, &self.held);
            self.reprice();
        }
    }
}
