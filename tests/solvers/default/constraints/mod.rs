//! Minimization under general constraints.

mod dependent_equalities;
mod inconsistent;
mod infeasible_start;
mod maratos;
mod mixed_units;
mod multipliers;
mod portfolio;
mod start_at_maximum;
mod undefined_outside_bounds;
mod vanishing_gradient;
