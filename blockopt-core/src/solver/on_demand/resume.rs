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
        let State { point, radius, pairs, schedule, random, history } = &mut self.state;
        transfer.positive("scaled radius", radius);
        transfer.positive("patience", &mut schedule.patience);
        transfer.count("secant steps", &mut schedule.secant_steps);
        transfer.flag("urgent", &mut schedule.urgent);
        transfer.number("secant yield", &mut schedule.secant_yield);
        transfer.number("yield to beat", &mut schedule.yield_to_beat);
        let mut unjudged = schedule.unjudged.unwrap_or((f64::NAN, f64::NAN));
        transfer.pair("unjudged", &mut unjudged);
        schedule.unjudged = Some(unjudged).filter(|(value, _)| !value.is_nan());
        transfer.pair("record", &mut history.record);
        transfer.count("idle samples", &mut history.idle_samples);
        transfer.count("rejections", &mut self.rejections);
        transfer.number("cancellation", &mut self.cancellation);
        transfer.flag("sampled here", &mut self.sampled_here);
        transfer.numbers("start", &mut history.start);
        transfer.numbers("extents", &mut history.extents);
        transfer.numbers("sizes", &mut history.sizes);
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
