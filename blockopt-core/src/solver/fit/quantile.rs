//! How many standard errors a confidence interval spans on each side.

use crate::ad::special::{incomplete_beta, normal_quantile};

/// Beyond these degrees of freedom, one term of the series in their inverse is as good as exact.
const MANY: f64 = 1e5;

/// The t for which |T| ≤ t has the probability `level`. Without `freedom`, T is normal.
pub(super) fn two_sided(level: f64, freedom: Option<f64>) -> f64 {
    let z = -normal_quantile(0.5 * (1.0 - level)).0;
    let Some(freedom) = freedom else { return z };
    if freedom > MANY {
        return z + (z.powi(3) + z) / (4.0 * freedom);
    }
    // Student's t has heavier tails than the normal, and lighter ones than Cauchy's.
    let (mut low, mut high) = (z, 2.0 / (1.0 - level));
    for _ in 0..64 {
        let t = (low * high).sqrt();
        let tails = incomplete_beta(0.5 * freedom, 0.5, freedom / (freedom + t * t)).0;
        *(if tails > 1.0 - level { &mut low } else { &mut high }) = t;
    }
    low
}

#[cfg(test)]
mod tests {
    use super::two_sided;

    #[test]
    fn quantiles_agree_with_their_closed_forms() {
        let cauchy = (0.475 * std::f64::consts::PI).tan();
        let of_two = 0.99 * (2.0 / (1.0 - 0.99_f64 * 0.99)).sqrt();
        let cases = [
            (0.95, None, 1.959_963_984_540_054),
            (0.95, Some(1.0), cauchy),
            (0.99, Some(2.0), of_two),
        ];
        for (level, freedom, want) in cases {
            assert!((two_sided(level, freedom) / want - 1.0).abs() < 1e-11, "{level}, {freedom:?}");
        }
        assert!((two_sided(0.9, Some(1e5)) - two_sided(0.9, Some(1e5 + 1.0))).abs() < 1e-7);
    }
}
