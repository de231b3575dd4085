//! GARCH(1,1).

use blockopt::differentiable;

use super::SplitMix64;

/// The length of the series.
pub const GARCH_RETURNS: usize = 10_000;

/// Maps the real line to (0, 1).
#[differentiable]
pub(crate) fn sigmoid(z: f64) -> f64 {
    1.0 / (1.0 + (-z).exp())
}

/// Gaussian negative log-likelihood per return, less its constant. The parameters
/// are the mean, ln(omega), logit(alpha + beta) and logit(alpha / (alpha + beta)).
///
/// Minimum: 0.409466924715 at about (0.0403, -3.8253, 3.7347, -2.3988).
#[differentiable]
pub fn garch(x: &[f64], returns: &[f64]) -> f64 {
    let mean = x[0];
    let omega = x[1].exp();
    let persistence = sigmoid(x[2]);
    let alpha = persistence * sigmoid(x[3]);
    let beta = persistence - alpha;
    let mut variance = omega / (1.0 - persistence);
    let mut total = 0.0;
    for &r in returns {
        let shock = (r - mean).powi(2);
        total += variance.ln() + shock / variance;
        variance = omega + alpha * shock + beta * variance;
    }
    0.5 * total / returns.len() as f64
}

/// Returns simulated with mean 0.05, omega 0.02, alpha 0.08 and beta 0.9.
pub fn garch_data() -> Vec<f64> {
    let mut rng = SplitMix64(3);
    let mut variance = 1.0f64;
    (0..GARCH_RETURNS)
        .map(|_| {
            let e = variance.sqrt() * rng.normal();
            variance = 0.02 + 0.08 * e * e + 0.9 * variance;
            0.05 + e
        })
        .collect()
}

/// Zero mean and a persistence of one half.
pub const GARCH_START: [f64; 4] = [0.0, -1.0, 0.0, 0.0];
