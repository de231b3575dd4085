//! What each residual adds to the cost.

/// A robust loss, which lets a far residual count for less than its square.
///
/// Each holds its scale c, which is positive and in the units of the residuals. Well below c, each
/// is ½ r².
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Loss {
    /// ½ r² up to c, and c (|r| − ½ c) beyond.
    Huber(f64),
    /// ½ c² ln(1 + (r / c)²). It is not convex, so start near the solution.
    Cauchy(f64),
    /// c² (√(1 + (r / c)²) − 1).
    SoftL1(f64),
}

impl Loss {
    pub(crate) fn scale(self) -> f64 {
        let (Self::Huber(scale) | Self::Cauchy(scale) | Self::SoftL1(scale)) = self;
        scale
    }

    /// ρ(r).
    pub(crate) fn of(self, residual: f64) -> f64 {
        let (c, size) = (self.scale(), residual.abs());
        let ratio = size / c;
        match self {
            Self::Huber(_) if size > c => c * (size - 0.5 * c),
            Self::Cauchy(_) if ratio > 1e100 => c * c * ratio.ln(),
            Self::Cauchy(_) if ratio > 1e-10 => 0.5 * c * c * (ratio * ratio).ln_1p(),
            Self::SoftL1(_) => size * (size / (1.0 + ratio.hypot(1.0))),
            _ => 0.5 * size * size,
        }
    }

    /// The root of the weight ρ′(r) / r, and ρ″(r) as a share of that weight.
    pub(crate) fn weight(self, residual: f64) -> [f64; 2] {
        let ratio = residual.abs() / self.scale();
        let shrink = || ratio.hypot(1.0).recip();
        match self {
            Self::Huber(_) if ratio > 1.0 => [ratio.sqrt().recip(), 0.0],
            Self::Huber(_) => [1.0, 1.0],
            Self::Cauchy(_) => [shrink(), 2.0 * shrink().powi(2) - 1.0],
            Self::SoftL1(_) => [shrink().sqrt(), shrink().powi(2)],
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Loss;

    #[test]
    fn the_weights_are_the_derivatives_of_the_loss() {
        for loss in [Loss::Huber(0.7), Loss::Cauchy(0.7), Loss::SoftL1(0.7)] {
            assert!((loss.of(1e-6) / 0.5e-12 - 1.0).abs() < 1e-10 && loss.of(1e200).is_finite());
            for r in [-3.0, 0.2, 0.9] {
                let ([root, share], [up, own, down]) =
                    (loss.weight(r), [r + 1e-4, r, r - 1e-4].map(|r| loss.of(r)));
                assert!(((up - down) / 2e-4 - root * root * r).abs() < 1e-7, "{loss:?} at {r}");
                assert!(
                    ((up - 2.0 * own + down) / 1e-8 - root * root * share).abs() < 1e-6,
                    "{loss:?} at {r}"
                );
            }
        }
    }
}
