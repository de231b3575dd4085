//! Compares an objective's derivatives with differences.

use crate::Objective;
use crate::ad::WIDTH;
use std::fmt;

/// An entry passes if it is this near to the differences, relative to its own size.
const TOLERANCE: f64 = 1e-5;
/// The steps that are tried, relative to the size of the variable.
const STEPS: [f64; 3] = [1e-3, 1e-5, 1e-7];

/// The result of [`check_derivatives`]. Its `Display` names the worst entry.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
#[must_use]
pub struct DerivativeCheck {
    /// The worst entry of the gradient, against differences of the value.
    pub gradient: Mismatch,
    /// The worst entry of the Hessian, against differences of the gradient.
    pub hessian: Mismatch,
}

/// One derivative beside its estimate from differences.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Mismatch {
    /// The entry's row.
    pub row: usize,
    /// Its column, or `None` in the gradient.
    pub column: Option<usize>,
    /// What the objective says.
    pub computed: f64,
    /// What differences say.
    pub estimated: f64,
    /// Their relative distance, beyond the uncertainty of the differences. It is infinite if
    /// either is not finite.
    pub error: f64,
}

impl DerivativeCheck {
    /// Whether every entry is within a relative 1e-5 of the differences.
    pub fn passed(&self) -> bool {
        self.worst().error <= TOLERANCE
    }

    /// The worst entry. A wrong gradient comes first, since it spoils the check of the Hessian.
    pub fn worst(&self) -> &Mismatch {
        let gradient_is_worse = self.gradient.error > TOLERANCE.min(self.hessian.error);
        if gradient_is_worse { &self.gradient } else { &self.hessian }
    }
}

impl fmt::Display for Mismatch {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { row, column, computed, estimated, error } = self;
        match column {
            None => write!(formatter, "gradient[{row}]")?,
            Some(column) => write!(formatter, "hessian[{row}, {column}]")?,
        }
        write!(
            formatter,
            " is {computed:.8e}, and differences give {estimated:.8e} (relative error {error:.1e})"
        )
    }
}

impl fmt::Display for DerivativeCheck {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let verdict = if self.passed() { "agree with" } else { "differ from" };
        write!(formatter, "the derivatives {verdict} differences; at worst, {}", self.worst())
    }
}

/// Compares every entry of the gradient and of the Hessian at `x` with central differences.
///
/// It takes 4 to 24 calls of `value` and of `gradient` for each variable. Choose an `x` that is not
/// at a kink.
pub fn check_derivatives<O: Objective + ?Sized>(objective: &O, x: &[f64]) -> DerivativeCheck {
    let n = x.len();
    let mut check = DerivativeCheck { gradient: Mismatch::default(), hessian: Mismatch::default() };
    check.hessian.column = Some(0);
    let (mut g, mut unused, mut point) = (vec![0.0; n], vec![0.0; n], x.to_vec());
    objective.gradient(x, &mut g);
    for first in (0..n).step_by(WIDTH) {
        let (mut s, mut y) = (vec![0.0; n * WIDTH], vec![0.0; n * WIDTH]);
        let columns = first..n.min(first + WIDTH);
        columns.clone().for_each(|column| s[column * WIDTH + column - first] = 1.0);
        objective.gad(x, &s, &mut unused, &mut y);
        for column in columns {
            let value = |point: &[f64], out: &mut [f64]| out[0] = objective.value(point);
            let slope = compare(&[g[column]], &mut point, column, &value);
            keep_worse(&mut check.gradient, Mismatch { row: column, ..slope });

            let gradient = |point: &[f64], out: &mut [f64]| _ = objective.gradient(point, out);
            let products: Vec<_> = y.iter().skip(column - first).step_by(WIDTH).copied().collect();
            let curvature = compare(&products, &mut point, column, &gradient);
            keep_worse(&mut check.hessian, Mismatch { column: Some(column), ..curvature });
        }
    }
    check
}

fn keep_worse(worst: &mut Mismatch, other: Mismatch) {
    if other.error >= worst.error {
        *worst = other;
    }
}

/// The worst of the derivatives of `function` along one variable. Each is judged at the step whose
/// estimate is the most certain: a long one suffers from curvature, a short one from rounding.
fn compare(
    computed: &[f64],
    point: &mut [f64],
    variable: usize,
    function: &dyn Fn(&[f64], &mut [f64]),
) -> Mismatch {
    let centre = point[variable];
    let mut best = vec![(f64::NAN, f64::INFINITY); computed.len()];
    let mut worst = Mismatch::default();
    // Cancellation leaves noise in an entry that is small beside the rest of its column.
    let finite = computed.iter().filter(|entry| entry.is_finite());
    let noise = 1e-9 * finite.fold(0.0_f64, |largest, entry| largest.max(entry.abs()));
    // A tiny variable may be on its own scale, or only happen to be near 0.
    let scales = [centre.abs().max(1.0), centre.abs()];
    let scales = &scales[..if centre != 0.0 && centre.abs() < 1e-3 { 2 } else { 1 }];
    for step in scales.iter().flat_map(|scale| STEPS.map(|step| step * scale)) {
        let [a, b, c, d] = [-1.0, -0.5, 0.5, 1.0].map(|fraction| {
            let mut values = vec![0.0; computed.len()];
            point[variable] = centre + fraction * step;
            function(point, &mut values);
            values
        });
        worst = Mismatch::default();
        for (row, (best, &computed)) in best.iter_mut().zip(computed).enumerate() {
            let (wide, narrow) = ((d[row] - a[row]) / (2.0 * step), (c[row] - b[row]) / step);
            let rounding = 32.0 * f64::EPSILON * a[row].abs().max(d[row].abs()) / step;
            let uncertainty = (wide - narrow).abs() + rounding;
            if uncertainty < best.1 {
                *best = (narrow + (narrow - wide) / 3.0, uncertainty);
            }
            let error = relative_error(computed, best.0, best.1 + noise);
            keep_worse(
                &mut worst,
                Mismatch { row, column: None, computed, estimated: best.0, error },
            );
        }
        let is_certain =
            |&(estimate, doubt): &(f64, f64)| doubt <= TOLERANCE * estimate.abs() + noise;
        if worst.error <= TOLERANCE && best.iter().all(is_certain) {
            break;
        }
    }
    point[variable] = centre;
    worst
}

fn relative_error(computed: f64, estimated: f64, uncertainty: f64) -> f64 {
    if !(computed.is_finite() && estimated.is_finite()) {
        return f64::INFINITY;
    }
    let excess = (computed - estimated).abs() - uncertainty;
    if excess > 0.0 { excess / computed.abs().max(estimated.abs()) } else { 0.0 }
}
