//! The problems with general constraints.

use blockopt::Solver;
use blockopt_problems::catalogue;
use blockopt_problems::suite::score_constrained;

#[test]
fn each_ends_at_its_published_minimum() {
    assert_eq!(catalogue::constrained().count(), 30);
    for problem in catalogue::constrained() {
        let score = score_constrained(&Solver::new(), problem).unwrap();
        let error = (score.solution.value - problem.minimum) / problem.minimum.abs().max(1.0);
        assert!(score.solved && error.abs() < 1e-5, "{}: {}", problem.name, score.solution);
        assert!(std::ptr::eq(catalogue::find(problem.name).unwrap(), problem));
    }
}
