//! The quadratic model of the cost at the current point, and the steps that it gives.

use super::curvature::{Curvature, SMALL};
use super::normal::{Normal, Planned};
use super::reach::Reach;
use super::residuals::Linearization;
use crate::linalg::{Shift, add_scaled, all_finite, dot, mask, scaled_norm};

/// The scale of a variable falls by no more than this factor in one step, so that one whose effect
/// fades is still damped.
const MEMORY: f64 = 0.5;
/// A sparse factor is taken so many times more, each time with more variables on their bounds.
const MOST_SPARSE_ROUNDS: usize = 3;
const MOST_DENSE_ROUNDS: usize = 8;

pub(super) struct Model {
    planned: Planned,
    /// The norm of each column of J, and the diagonal D of the trust region's norm.
    pub norms: Vec<f64>,
    pub scale: Vec<f64>,
    /// The least damping, which rises if a factor fails.
    pub floor: f64,
    /// The variables that the last factor leaves out, and its damping.
    pub pinned: Vec<bool>,
    pub damping: f64,
}

/// A step, within the bounds.
#[derive(Clone, Copy)]
pub(super) struct Proposal {
    /// The decrease that the model promises.
    pub decrease: f64,
    /// The curvature of the scaled and damped model along the step.
    pub curvature: f64,
    pub is_newton: bool,
}

impl Model {
    /// `None` if its factor would not fit in memory.
    pub fn plan(at: &Linearization) -> Option<Self> {
        let (planned, n) = (Planned::new(&at.jacobian)?, at.point.x.len());
        let floor = planned.normal.floor();
        Some(Self {
            planned,
            norms: vec![0.0; n],
            scale: vec![0.0; n],
            floor,
            pinned: Vec::new(),
            damping: 0.0,
        })
    }

    pub fn normal(&mut self) -> &mut dyn Normal {
        &mut *self.planned.normal
    }

    pub fn is_sparse(&self) -> bool {
        self.planned.is_sparse()
    }

    /// Takes the Jacobian of a new point. `None` if there can be no factor.
    pub fn assemble(&mut self, at: &Linearization) -> Option<()> {
        if !self.planned.fits(&at.jacobian) {
            self.planned = Planned::new(&at.jacobian)?;
            self.floor = self.planned.normal.floor();
        }
        self.planned.normal.assemble(&at.jacobian);
        self.planned.normal.diagonal(&mut self.norms);
        for (norm, scale) in self.norms.iter_mut().zip(&mut self.scale) {
            *norm = if *norm < 1e-280 { 0.0 } else { norm.sqrt() };
            *scale = Some(norm.max(MEMORY * *scale)).filter(|&it| it > 1e-140).unwrap_or(1.0);
        }
        all_finite(&self.norms).then_some(())
    }

    /// Makes the scale that of the columns here. Returns whether it was far from that.
    pub fn forget_scale(&mut self) -> bool {
        let is_stale = |(norm, scale): (&f64, &f64)| *norm > 0.0 && *scale > 30.0 * norm;
        let was_stale = self.norms.iter().zip(&self.scale).any(is_stale);
        if was_stale {
            self.scale =
                self.norms.iter().map(|&norm| if norm > 0.0 { norm } else { 1.0 }).collect();
        }
        was_stale
    }

    /// Factors JᵀJ + `damping` D² without the `held` variables.
    pub fn factor(&mut self, at: &Linearization, damping: f64, held: &[bool]) -> Option<()> {
        held.clone_into(&mut self.pinned);
        self.damping = damping;
        self.refactor(at)
    }

    fn refactor(&mut self, at: &Linearization) -> Option<()> {
        loop {
            self.damping = self.damping.max(self.floor);
            let shift = Shift { sigma: self.damping, scale: &self.scale, pinned: &self.pinned };
            if self.planned.normal.factor(at.linear(), shift) {
                return Some(());
            }
            self.floor = (100.0 * self.damping).max(1e-14);
            (self.floor < 1e-3).then_some(())?;
        }
    }

    /// Writes the Gauss-Newton step of the last factor, and returns half its slope: the *decrement*,
    /// which without damping is the decrease that it promises.
    pub fn step(&mut self, gradient: &[f64], step: &mut [f64]) -> f64 {
        step.copy_from_slice(gradient);
        mask(step, &self.pinned);
        self.planned.normal.solve_gradient(step);
        step.iter_mut().for_each(|entry| *entry = -*entry);
        0.5 * dot(gradient, step).abs()
    }

    /// Turns that step into one to try. A variable that would leave its bounds or its `reach` stops
    /// there, and the others are solved for again.
    pub fn propose(
        &mut self,
        curvature: &mut Curvature<'_>,
        reach: &Reach,
        wants_newton: bool,
        step: &mut [f64],
    ) -> Option<Proposal> {
        let (at, bounds, n) = (curvature.at, curvature.bounds, step.len());
        let (x, gradient) = (&at.point.x, &at.point.gradient);
        let mut is_newton =
            wants_newton && curvature.make_newton(&mut *self.planned.normal, &self.pinned, step);
        let allowed = |i: usize, step: f64| {
            bounds.allowed(i, x[i], if n <= SMALL { reach.allowed(i, x[i], step) } else { step })
        };
        let excess = |step: &[f64], i: usize| {
            if allowed(i, step[i]) == step[i] { 0.0 } else { (step[i] / allowed(i, step[i])).abs() }
        };
        let mut is_cut = false;
        for round in
            (0..if self.is_sparse() { MOST_SPARSE_ROUNDS } else { MOST_DENSE_ROUNDS }).rev()
        {
            let worst = (0..n).map(|i| excess(step, i)).fold(0.0, f64::max);
            if worst == 0.0 {
                break;
            }
            // The others may only have been making up for the worst.
            let least = if n <= SMALL && round > 1 { 0.5 * worst } else { 0.0 };
            self.pinned.resize(n, false);
            (0..n)
                .for_each(|i| self.pinned[i] |= excess(step, i) > 0.0 && excess(step, i) >= least);
            (0..n).for_each(|i| step[i] = if self.pinned[i] { allowed(i, step[i]) } else { 0.0 });
            self.refactor(at)?;
            let (mut moved, mut rest) = (at.residuals().to_vec(), vec![0.0; n]);
            let mut rows = vec![0.0; moved.len()];
            at.jacobian.times(step, &mut rows);
            add_scaled(&mut moved, 1.0, &rows);
            at.jacobian.transpose_times(&moved, &mut rest);
            mask(&mut rest, &self.pinned);
            self.planned.normal.solve(&mut rest);
            add_scaled(step, -1.0, &rest);
            is_newton =
                is_newton && curvature.make_newton(&mut *self.planned.normal, &self.pinned, step);
            is_cut = true;
        }
        (0..if is_cut { n } else { 0 }).for_each(|i| step[i] = allowed(i, step[i]));
        let (slope, squared) = (dot(gradient, step), scaled_norm(&self.scale, step).powi(2));
        let mut bend = -slope - self.damping * squared;
        if is_cut {
            let mut rows = vec![0.0; at.outputs.len()];
            at.jacobian.times(step, &mut rows);
            bend = dot(&rows, &rows)
                + if is_newton { dot(step, &curvature.times(step, &[])) } else { 0.0 };
        }
        let curvature = (-slope).max(bend) / squared;
        Some(Proposal { decrease: -slope - 0.5 * bend, curvature, is_newton })
    }
}
