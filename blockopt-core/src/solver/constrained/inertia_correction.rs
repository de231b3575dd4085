//! Regularizes the augmented system until its step leads downhill.
//!
//! It then has one negative eigenvalue for each output, and none that is zero. This is Algorithm IC
//! of Wächter and Biegler (Math. Program. 106, 2006).

use super::kkt::{Form, Regularization};
use super::workspace::Workspace;

/// δc for dependent rows, and the largest tried.
const FIRST_DUAL: f64 = 1e-10;
const LARGEST_DUAL: f64 = 1e-5;
/// δ when it is first needed, and its range.
const FIRST_PRIMAL: f64 = 1e-4;
const SMALLEST_PRIMAL: f64 = 1e-20;
const LARGEST_PRIMAL: f64 = 1e40;

#[derive(Clone, Copy, Default)]
pub(super) struct InertiaCorrection {
    /// The last δ that was needed, or 0.
    pub last: f64,
    /// How many systems in a row have made do with the first δ tried.
    streak: i32,
}

impl InertiaCorrection {
    /// For a system that should need next to none.
    pub const SLIGHT: Self = Self { last: 1e-8, streak: 0 };

    /// Factors with a δ of at least `least`. Returns false if no regularization will do.
    pub fn factor(&mut self, work: &mut Workspace<'_>, form: Form, least: f64) -> bool {
        if !work.prepare() {
            return false;
        }
        let mut shift = Regularization { primal: least, dual: 0.0 };
        for attempt in 0.. {
            if has_right_inertia(work, form, &mut shift) {
                self.streak = if attempt == 1 { self.streak + 1 } else { 0 };
                self.last = if attempt == 0 { self.last } else { shift.primal };
                return true;
            }
            shift.primal = match (attempt, self.last == 0.0) {
                (0, true) => FIRST_PRIMAL,
                (0, false) => self.last / if self.streak > 1 { 10.0 } else { 3.0 },
                (_, true) => 100.0 * shift.primal,
                (_, false) => 8.0 * shift.primal,
            }
            .max(SMALLEST_PRIMAL)
            .max(4.0 * least);
            if shift.primal > LARGEST_PRIMAL {
                break;
            }
        }
        false
    }
}

/// Factors with this δ, and raises δc if too few negative eigenvalues show dependent rows.
pub(super) fn has_right_inertia(
    work: &mut Workspace<'_>,
    form: Form,
    shift: &mut Regularization,
) -> bool {
    let outputs = work.problem.outputs();
    loop {
        let Some(inertia) = work.factor(form, *shift) else { return false };
        if inertia.negative >= outputs || shift.dual >= LARGEST_DUAL {
            return inertia.negative == outputs && inertia.zero == 0;
        }
        shift.dual = (100.0 * shift.dual).max(FIRST_DUAL);
    }
}
