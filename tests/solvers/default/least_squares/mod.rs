//! Least squares, and fits with named parameters.

mod dense;
mod fit;
mod input;
mod sparse;

use blockopt::{Jacobian, VectorFunction, differentiable};

/// Residuals with a dense Jacobian by hand, and no second derivatives.
struct ByHand<F>(F);

/// Each residual with its row.
type Rows = Vec<(f64, Vec<f64>)>;

impl<F: Fn(&[f64]) -> Rows> VectorFunction for ByHand<F> {
    fn values(&self, x: &[f64], outputs: &mut Vec<f64>) {
        *outputs = self.0(x).into_iter().map(|row| row.0).collect();
    }

    fn jacobian(&self, x: &[f64], outputs: &mut Vec<f64>, jacobian: &mut Jacobian) {
        let (values, rows): (Vec<_>, Vec<_>) = self.0(x).into_iter().unzip();
        jacobian
            .dense(rows.len(), rows.first().map_or(0, Vec::len))
            .copy_from_slice(&rows.concat());
        *outputs = values;
    }
}

#[differentiable]
fn decay(x: &[f64], points: &[(f64, f64)]) -> Vec<f64> {
    points.iter().map(|&(t, y)| x[0] * (-x[1] * t).exp() + x[2] - y).collect()
}

const TRUTH: [f64; 3] = [50.0, 0.4, 5.0];

fn decay_points(noise: f64) -> Vec<(f64, f64)> {
    let mut random = crate::support::Random::new(3);
    let exact = |t: f64| TRUTH[0] * (-TRUTH[1] * t).exp() + TRUTH[2];
    (0..40)
        .map(|i| 0.25 * f64::from(i))
        .map(|t| (t, exact(t) + noise * random.between(-1.0, 1.0)))
        .collect()
}
