//! `check_derivatives`, `hessian` and `hessian_product`.

use blockopt::{Objective, check_derivatives, differentiable, hessian, hessian_product};

#[differentiable]
fn cubic(x: &[f64], scale: f64) -> f64 {
    x.windows(2).map(|p| (p[0] / scale).powi(2) * p[1] / scale).sum::<f64>() + 1e4
}

/// x₀² x₁, with an error of one part in a thousand in one derivative.
struct Flawed {
    in_gradient: bool,
}

impl Objective for Flawed {
    fn value(&self, x: &[f64]) -> f64 {
        x[0] * x[0] * x[1]
    }

    fn gradient(&self, x: &[f64], g: &mut [f64]) -> f64 {
        g[0] = 2.0 * x[0] * x[1];
        g[1] = x[0] * x[0] * if self.in_gradient { 1.001 } else { 1.0 };
        self.value(x)
    }

    fn gad(&self, x: &[f64], s: &[f64], g: &mut [f64], y: &mut [f64]) -> f64 {
        let w = s.len() / 2;
        for j in 0..w {
            y[j] = 2.0 * x[1] * s[j] + 2.002 * x[0] * s[w + j];
            y[w + j] = 2.0 * x[0] * s[j];
        }
        self.gradient(x, g)
    }
}

#[test]
fn right_derivatives_pass_at_any_scale() {
    for scale in [1e-8, 1e-2, 1.0, 1e6] {
        let x: Vec<_> = (0..11).map(|i| scale * f64::from(i - 3)).collect();
        let check = check_derivatives(&cubic::objective(scale), &x);
        assert!(check.passed(), "at scale {scale}: {check}");
    }
}

#[test]
fn the_worst_entry_is_named() {
    let check = check_derivatives(&Flawed { in_gradient: true }, &[1.5, -2.0]);
    assert!(!check.passed() && check.to_string().contains("gradient[1]"), "{check}");
    let check = check_derivatives(&Flawed { in_gradient: false }, &[1.5, -2.0]);
    assert!(!check.passed() && check.to_string().contains("hessian[0, 1]"), "{check}");
    assert!(!check_derivatives(&cubic::objective(1.0), &[f64::NAN, 1.0]).passed());
}

#[test]
fn the_hessian_and_its_products_are_exact() {
    let (objective, x) = (cubic::objective(1.0), [1.0; 10]);
    let matrix = hessian(&objective, &x);
    let band = |i: usize, j: usize| if i.abs_diff(j) <= 1 && i + j < 18 { 2.0 } else { 0.0 };
    assert!((0..100).all(|at| matrix[at] == band(at / 10, at % 10)), "{matrix:?}");
    let sums: Vec<f64> = matrix.chunks(10).map(|row| row.iter().sum()).collect();
    assert_eq!(hessian_product(&objective, &x, &[1.0; 10]), sums);
}
