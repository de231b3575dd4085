//! A regression that resists outliers, with ndarray.
//!
//! `cargo run --example regression --features ndarray`

use blockopt::{Solution, differentiable, minimize};
use ndarray::{Array1, Array2, arr1};

const TRUTH: [f64; 3] = [1.0, -2.0, 0.5];

struct Regression {
    design: Array2<f64>,
    response: Array1<f64>,
}

impl Regression {
    /// The pseudo-Huber loss: quadratic within `scale`, and linear beyond it.
    #[differentiable]
    fn loss(&self, coefficients: &Array1<f64>, scale: f64) -> f64 {
        let residuals = (self.design.dot(coefficients) - &self.response) / scale;
        residuals.mapv(|r| (1.0 + r * r).sqrt() - 1.0).sum()
    }
}

fn fit() -> Result<Solution, blockopt::Error> {
    let design = Array2::from_shape_fn((200, 3), |(i, j)| (0.37 * (i * j) as f64).cos());
    let errors =
        Array1::from_shape_fn(200, |i| if i % 20 == 0 { 30.0 } else { 0.05 * (i as f64).sin() });
    let data = Regression { response: design.dot(&arr1(&TRUTH)) + errors, design };
    minimize(&data.loss_objective(0.1), &[0.0; 3])
}

fn main() -> Result<(), blockopt::Error> {
    let solution = fit()?;
    println!("{solution}\nfitted {:.3?}\ntrue   {TRUTH:.3?}", solution.x);
    Ok(())
}

#[test]
fn the_outliers_barely_move_the_fit() {
    let solution = fit().unwrap();
    assert!(solution.converged(), "{solution}");
    assert!(solution.x.iter().zip(TRUTH).all(|(fitted, truth)| (fitted - truth).abs() < 0.02));
}
