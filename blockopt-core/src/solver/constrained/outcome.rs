//! The solution that a run with constraints returns.

use super::termination::gradient_norm;
use super::workspace::Workspace;
use crate::Solution;
use crate::solver::report::{Constrained, Reason};
use crate::solver::stopping::Progress;

/// An output is active within this share of its terms from a limit.
const ACTIVE: f64 = 1e-9;

/// Reports the current point. `at_fault` flags the outputs that could not be met together.
pub(super) fn solution(
    work: &Workspace<'_>,
    reason: &Reason,
    at_fault: &[bool],
    progress: &Progress<'_>,
) -> Solution {
    let Workspace { problem, at, iterate, scaling, .. } = work;
    let is_active = |&i: &usize| {
        let k = problem.variables + i;
        let gap = (at.outputs[i] - problem.lower[k]).min(problem.upper[k] - at.outputs[i]);
        gap <= ACTIVE * at.terms[i].max(scaling.sizes[k])
    };
    let rows = || 0..problem.outputs();
    let advice = match reason {
        Reason::Infeasible => Some(format!(
            "At fault, counting from 0 in the order added: {}. Loosen a limit or a bound, or start \
             nearer to a feasible point if one is known.",
            problem.names(&Vec::from_iter(rows().filter(|&i| at_fault[i])))
        )),
        Reason::Stalled => Some(
            "Check that all functions are smooth here and their derivatives right, and look for \
             active constraints whose gradients vanish or coincide."
                .to_owned(),
        ),
        _ => reason.advice(&Default::default()),
    };
    let active: Vec<usize> = rows().filter(is_active).collect();
    let active = (!active.is_empty()).then(|| problem.names(&active));
    let end = Reason::Constrained(Box::new(Constrained::new(reason.stop(), advice, active)));
    let mut solution = Solution::at(end, &at.point, problem.counts, progress, problem.bounds());
    solution.gradient_norm = gradient_norm(work);
    solution.violation = problem.violation(&at.outputs);
    // Subtracting leaves no negative zeros.
    solution.multipliers = iterate.multipliers.iter().map(|multiplier| 0.0 - multiplier).collect();
    solution
}
