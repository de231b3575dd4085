//! Derivatives that the user gives for a function which the macro cannot see into.

use super::Var;
use super::range::Growth;
use super::rules::{Taylor1, Taylor2};

/// What the rule of a function of `N` numbers returns.
#[diagnostic::on_unimplemented(
    message = "a rule for a function of {N} `f64` arguments cannot return `{Self}`",
    note = "return the value, the first derivatives and the second: `(f64, f64, f64)` for one \
            argument, and `(f64, [f64; N], [[f64; N]; N])` for N"
)]
pub trait RuleOutput<const N: usize> {
    /// The value, the gradient and the Hessian.
    fn expand(self) -> (f64, [f64; N], [[f64; N]; N]);
}

impl RuleOutput<1> for (f64, f64, f64) {
    #[inline(always)]
    fn expand(self) -> (f64, [f64; 1], [[f64; 1]; 1]) {
        (self.0, [self.1], [[self.2]])
    }
}

impl<const N: usize> RuleOutput<N> for (f64, [f64; N], [[f64; N]; N]) {
    #[inline(always)]
    fn expand(self) -> Self {
        self
    }
}

/// Records the function `name`, whose derivatives `rule` gives.
#[inline]
#[track_caller]
pub fn apply_rule<const N: usize, O: RuleOutput<N>>(
    name: &'static str,
    arguments: [Var; N],
    rule: impl FnOnce([f64; N]) -> O,
) -> Var {
    let values = arguments.map(Var::primal);
    let (value, slopes, curvatures) = rule(values).expand();
    match *arguments.as_slice() {
        [a] => {
            let rule = Taylor1 { value, slope: slopes[0], curvature: curvatures[0][0] };
            a.unary(name, Growth::Other, |_| value, |_| rule)
        }
        [a, b] => {
            let curvatures = [curvatures[0][0], curvatures[0][1], curvatures[1][1]];
            let rule = Taylor2 { value, slopes: [slopes[0], slopes[1]], curvatures };
            a.binary(name, b, |_, _| value, |_, _| rule)
        }
        _ => {
            // The function's expansion to second order has the same derivatives.
            let mut total = Var::constant(value);
            for i in 0..N {
                let own = Taylor1 { value: 0.0, slope: slopes[i], curvature: curvatures[i][i] };
                total += arguments[i].unary(name, Growth::Other, |_| 0.0, |_| own);
                for j in
                    (0..i).filter(|&j| !arguments[i].is_constant() && !arguments[j].is_constant())
                {
                    let curvatures = [0.0, curvatures[i][j], 0.0];
                    let mixed = Taylor2 { value: 0.0, slopes: [0.0; 2], curvatures };
                    total += arguments[i].binary(name, arguments[j], |_, _| 0.0, |_, _| mixed);
                }
            }
            total
        }
    }
}
