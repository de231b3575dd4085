//! The paper's defaults, for the options that the user left unset.

use crate::solver::stopping::Limits;
use crate::{Directions, Solver, Subproblem, Update};

pub(super) struct Settings {
    pub limits: Limits,
    pub tolerance: f64,
    pub lanes: usize,
    pub update: Update,
    pub directions: Directions,
    pub secant_update: bool,
    pub subproblem: Subproblem,
    pub max_radius: f64,
    pub cutoff: f64,
    pub seed: u64,
}

impl Settings {
    pub fn of(solver: &Solver) -> Self {
        let tolerance = solver.gradient_tolerance.unwrap_or(1e-5);
        Self {
            tolerance,
            limits: Limits {
                gradient_tolerance: Some(tolerance),
                max_iterations: solver.max_iterations.unwrap_or(2_000),
                max_time: solver.max_time,
            },
            lanes: solver.lanes.unwrap_or(4),
            update: solver.update.unwrap_or(Update::Sr1),
            directions: solver.directions.unwrap_or(Directions::RandomWithStep),
            secant_update: solver.secant_update.unwrap_or(false),
            subproblem: solver.subproblem.unwrap_or(Subproblem::Secular),
            max_radius: solver.max_radius.unwrap_or(100.0),
            cutoff: solver.pseudo_inverse_cutoff.unwrap_or(1e-12),
            seed: solver.seed,
        }
    }
}
