//! A Laplace approximation: an objective with only a gradient takes the `hessian` of another such.
use blockopt::{Objective, hessian, minimize};

/// Minus the log joint density of one random effect, whose mode is 0.
struct Joint {
    log_precision: f64,
}

impl Objective for Joint {
    fn value(&self, u: &[f64]) -> f64 {
        0.5 * self.log_precision.exp() * u[0] * u[0] + u[0].cosh()
    }

    fn gradient(&self, u: &[f64], g: &mut [f64]) -> f64 {
        g[0] = self.log_precision.exp() * u[0] + u[0].sinh();
        self.value(u)
    }
}

struct Marginal;

impl Marginal {
    fn curvature(x: &[f64]) -> f64 {
        hessian(&Joint { log_precision: x[0] }, &[0.0])[0]
    }
}

impl Objective for Marginal {
    fn value(&self, x: &[f64]) -> f64 {
        0.5 * Self::curvature(x).ln() - 0.4 * x[0]
    }

    fn gradient(&self, x: &[f64], g: &mut [f64]) -> f64 {
        g[0] = 0.5 * x[0].exp() / Self::curvature(x) - 0.4;
        self.value(x)
    }
}

pub fn check() {
    // The curvature is e^x + 1, so the slope vanishes where e^x = 4.
    let solution = minimize(&Marginal, &[0.0]).unwrap();
    assert!((solution.x[0] - 4f64.ln()).abs() < 1e-4, "{solution}");
}
