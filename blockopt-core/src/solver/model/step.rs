//! The sampled step: the model's minimizer within the trust region and the bounds.

use super::{Definiteness, Model};
use crate::linalg::{add_scaled, combine, dot, mask, scaled_norm};
use crate::solver::bounds::Bounds;
use crate::solver::evaluator::Point;
use crate::solver::globalization::Proposal;

/// Up to this many variables the subproblem is solved on all of them.
const SMALL: usize = 8;
/// Beyond that it is solved on this many inverse powers of the gradient.
const INVERSE_POWERS: usize = 6;
/// The search for the active bounds factors the Hessian at most this often for one step.
const MAX_ROUNDS: usize = 12;
/// The radius shrinks at most this often in search of a step that the bounds do not spoil.
const MAX_CUTS: usize = 40;
/// A Newton step this many radii long is still taken.
const NEWTON_SLACK: f64 = 1.5;

impl Model {
    /// Writes a feasible step that lowers the model, if there is one.
    pub fn propose(
        &mut self,
        point: &Point,
        bounds: Bounds<'_>,
        held: &[bool],
        mut radius: f64,
        step: &mut [f64],
    ) -> Option<Proposal> {
        // As the radius shrinks the step turns to the scaled gradient, which survives projection.
        for _ in 0..MAX_CUTS {
            if self.is_whole && !bounds.are_absent() {
                self.release_pins(point, held)?;
            }
            let mut proposal = self.free_step(radius, step)?;
            let length = scaled_norm(&self.scale, step);
            if bounds.clip(&point.x, step) {
                proposal = if self.is_whole {
                    self.settle_on_bounds(point, bounds, radius, proposal, step)
                } else {
                    Proposal::to_minimum(dot(&point.gradient, step))
                };
            } else if self.is_convex() && !bounds.are_absent() {
                proposal = self.settle_on_bounds(point, bounds, radius, proposal, step);
            }
            if proposal.decrease(1.0) > 0.0 {
                return Some(proposal);
            }
            if bounds.are_absent() {
                break;
            }
            radius = 0.25 * length;
        }
        None
    }

    /// Brings the factor back to the variables that are free at `point`.
    pub fn release_pins(&mut self, point: &Point, held: &[bool]) -> Option<()> {
        if self.pinned == held && self.has_factor() && !self.pins_have_moved {
            return Some(());
        }
        self.restrict(&point.gradient, held);
        (self.factor() && self.solve_for_newton()).then_some(())
    }

    /// The trust-region step on the variables that are not pinned.
    fn free_step(&mut self, radius: f64, step: &mut [f64]) -> Option<Proposal> {
        let length = scaled_norm(&self.scale, &self.newton);
        if self.definiteness != Definiteness::Indefinite && length <= NEWTON_SLACK * radius {
            step.copy_from_slice(&self.newton);
            return Some(Proposal::to_minimum(dot(&self.gradient, step)));
        }
        if !std::mem::replace(&mut self.subspace_is_built, true) {
            if self.scale.len() <= SMALL {
                self.span_everything();
            } else {
                self.scale_gradient_into_work();
                self.span_inverse_powers(INVERSE_POWERS);
            }
        }
        let prediction = self.subspace.minimize(radius, step)?;
        combine(step, &self.scale, &self.scale, |z, d, _| z / d);
        mask(step, &self.pinned);
        let slope = dot(&self.gradient, step);
        let curvature = -2.0 * (prediction.decrease + slope);
        Some(Proposal { slope, curvature, on_boundary: prediction.on_boundary })
    }

    /// Improves a clipped step by a primal-dual active-set search on the model, which costs
    /// factors but no evaluations. It leaves the best feasible step that it meets in `best`.
    fn settle_on_bounds(
        &mut self,
        point: &Point,
        bounds: Bounds<'_>,
        radius: f64,
        mut free: Proposal,
        best: &mut [f64],
    ) -> Proposal {
        let mut step = std::mem::take(&mut self.candidate);
        step.clear();
        step.extend_from_slice(best);
        let mut chosen = self.appraise(point, &step, free);
        for _ in 0..MAX_ROUNDS {
            if !self.revise_pins(point, bounds, &step) {
                break;
            }
            let Some(proposal) = self.step_around_pins(point, radius, &mut step) else { break };
            free = proposal;
            bounds.clip(&point.x, &mut step);
            let candidate = self.appraise(point, &step, free);
            if candidate.decrease(1.0) > chosen.decrease(1.0) {
                best.copy_from_slice(&step);
                chosen = candidate;
            }
        }
        self.candidate = step;
        chosen
    }

    /// The model along any step. It leaves the Hessian times the step in `product`.
    pub fn appraise(&mut self, point: &Point, step: &[f64], free: Proposal) -> Proposal {
        self.multiply_into_product(step);
        Proposal { slope: dot(&point.gradient, step), curvature: dot(step, &self.product), ..free }
    }

    /// Pins the variables that `step` has brought to a bound, and frees those that a convex model
    /// then pulls back inside. Returns whether anything changed.
    fn revise_pins(&mut self, point: &Point, bounds: Bounds<'_>, step: &[f64]) -> bool {
        let mut changed = false;
        for (i, pinned) in self.pinned.iter_mut().enumerate() {
            let presses = |slope| bounds.presses(i, point.x[i], step[i], slope);
            let pin = if *pinned {
                self.definiteness != Definiteness::Positive
                    || presses(point.gradient[i] + self.product[i])
            } else {
                let slope = point.gradient[i] + self.product[i];
                presses(slope) || (step[i] != 0.0 && presses(-step[i]))
            };
            changed |= std::mem::replace(pinned, pin) != pin;
        }
        changed
    }

    /// Keeps the pinned entries of `step`, and solves for the others.
    fn step_around_pins(
        &mut self,
        point: &Point,
        radius: f64,
        step: &mut [f64],
    ) -> Option<Proposal> {
        step.iter_mut()
            .zip(&self.pinned)
            .filter(|(_, pinned)| !**pinned)
            .for_each(|(s, _)| *s = 0.0);
        self.multiply_into_product(step);
        self.pins_have_moved = true;
        combine(&mut self.gradient, &point.gradient, &self.product, |_, g, y| g + y);
        mask(&mut self.gradient, &self.pinned);
        (self.factor() && self.solve_for_newton()).then_some(())?;
        let mut free = std::mem::take(&mut self.product);
        let proposal = self.free_step(radius, &mut free);
        add_scaled(step, 1.0, &free);
        self.product = free;
        proposal
    }

    fn multiply_into_product(&mut self, v: &[f64]) {
        if let Some(hessian) = self.sampler.hessian() {
            hessian.multiply(v, &mut self.product);
        }
    }
}
