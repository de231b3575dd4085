//! Minimization under general constraints.

mod by_hand;
mod degenerate;
mod dependent_equalities;
mod inconsistent;
mod infeasible_start;
mod maratos;
mod mixed_units;
mod multipliers;
mod portfolio;
mod start_at_maximum;
mod support;
mod surroundings;
mod undefined_outside_bounds;
mod vanishing_gradient;
