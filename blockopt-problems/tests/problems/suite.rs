//! The scores of the suite.

use blockopt::Solver;
use blockopt_problems::catalogue::find;
use blockopt_problems::cutest::reference;
use blockopt_problems::suite::{mean_ratio, profiles, score};

#[test]
fn the_cost_ends_at_the_first_small_projected_gradient() {
    let reference = reference("HS4").unwrap();
    let scored = |solver: Solver| score(&solver, find("HS4").unwrap(), reference).unwrap();
    assert_eq!(scored(Solver::new().max_iterations(0)).cost, None);

    // The gradient itself stays large, since bounds hold both variables.
    let whole = scored(Solver::new());
    let calls = whole.solution.evaluations;
    let spent = 0.4 * calls.value as f64 + calls.gradient as f64 + 3.0 * calls.gad as f64;
    assert!(whole.solved && whole.solution.gradient.iter().all(|&it| it > 0.5));
    assert!((2.0..=spent).contains(&whole.cost.unwrap()), "{whole:?}");
}

#[test]
fn ratios_leave_out_failures() {
    let costs = [vec![Some(8.0), None, Some(1.0)], vec![Some(2.0), Some(5.0), Some(4.0)]];
    assert_eq!(profiles(&costs), [vec![1.0, 4.0], vec![1.0, 1.0, 4.0]]);
    assert_eq!(mean_ratio(&costs[0], &costs[1]), Some((1.0, 2)));
}
