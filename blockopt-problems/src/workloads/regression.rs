//! Ridge logistic regression.

use blockopt::differentiable;

use super::SplitMix64;

/// The number of weights.
pub const LOGISTIC_FEATURES: usize = 100;
/// The number of observations.
pub const LOGISTIC_ROWS: usize = 20_000;

/// ln(1 + e^z), without overflow.
#[differentiable]
fn softplus(z: f64) -> f64 {
    if z > 0.0 { z + (-z).exp().ln_1p() } else { z.exp().ln_1p() }
}

/// Mean log loss plus a ridge penalty. `features` is row-major; labels are -1 or 1.
///
/// Minimum: 0.502191934.
#[differentiable]
pub fn logistic(x: &[f64], features: &[f64], labels: &[f64]) -> f64 {
    let mut loss = 0.0;
    for (row, &label) in features.chunks_exact(x.len()).zip(labels) {
        let score: f64 = row.iter().zip(x).map(|(a, w)| a * w).sum();
        loss += softplus(-label * score);
    }
    let ridge: f64 = x.iter().map(|w| w * w).sum();
    loss / labels.len() as f64 + 1e-3 * ridge
}

/// Features and labels. Neighbouring columns have correlation 0.9, and the
/// column scales are log-uniform on [0.1, 10].
pub fn logistic_data() -> (Vec<f64>, Vec<f64>) {
    let mut rng = SplitMix64(1);
    let scales: Vec<f64> =
        (0..LOGISTIC_FEATURES).map(|_| 10f64.powf(2.0 * rng.uniform() - 1.0)).collect();
    let truth: Vec<f64> = scales.iter().map(|s| 0.2 * rng.normal() / s).collect();
    let mut features = Vec::with_capacity(LOGISTIC_ROWS * LOGISTIC_FEATURES);
    let mut labels = Vec::with_capacity(LOGISTIC_ROWS);
    for _ in 0..LOGISTIC_ROWS {
        let mut z = rng.normal();
        let mut score = 0.0;
        for (scale, w) in scales.iter().zip(&truth) {
            z = 0.9 * z + 0.19f64.sqrt() * rng.normal();
            features.push(scale * z);
            score += scale * z * w;
        }
        let p = 1.0 / (1.0 + (-score).exp());
        labels.push(if rng.uniform() < p { 1.0 } else { -1.0 });
    }
    (features, labels)
}

/// All weights zero.
pub fn logistic_start() -> Vec<f64> {
    vec![0.0; LOGISTIC_FEATURES]
}
