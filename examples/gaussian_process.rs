//! Fits the kernel of a Gaussian process by its marginal likelihood, and predicts with it.
//!
//! `cargo run --release --example gaussian_process --features nalgebra`

use blockopt::{Solution, differentiable, minimize};
use nalgebra::{DMatrix, DVector};

const SITES: usize = 80;
const NOISE: f64 = 0.1;

/// x holds the logarithms of the amplitude, the length scale and the noise.
#[differentiable]
fn kernel(x: &[f64], from: &[f64], to: &[f64]) -> DMatrix<f64> {
    let (variance, length) = ((2.0 * x[0]).exp(), x[1].exp());
    DMatrix::from_fn(from.len(), to.len(), |i, j| {
        variance * (-0.5 * ((from[i] - to[j]) / length).powi(2)).exp()
    })
}

#[differentiable]
fn covariance(x: &[f64], sites: &[f64]) -> DMatrix<f64> {
    kernel(x, sites, sites) + DMatrix::identity(sites.len(), sites.len()) * (2.0 * x[2]).exp()
}

/// Rasmussen and Williams, "Gaussian Processes for Machine Learning", algorithm 2.1.
#[differentiable]
fn nll(x: &[f64], sites: &[f64], seen: &DVector<f64>) -> Option<f64> {
    let factor = covariance(x, sites).cholesky()?;
    Some(0.5 * (seen.dot(&factor.solve(seen)) + factor.ln_determinant()))
}

fn truth(t: f64) -> f64 {
    t.sin() + 0.5 * (2.0 * t).cos()
}

/// The fit, and the posterior mean at `places`.
fn fit(places: &[f64]) -> Result<(Solution, DVector<f64>), blockopt::Error> {
    let sites: Vec<f64> = (0..SITES).map(|i| 10.0 * i as f64 / SITES as f64).collect();
    let error = |i: usize| NOISE * 2_f64.sqrt() * ((i * i) as f64).sin();
    let seen = DVector::from_fn(SITES, |i, _| truth(sites[i]) + error(i));
    let solution = minimize(&nll::objective(&sites, &seen), &[0.0, 0.0, -1.0])?;
    let factor = covariance(&solution.x, &sites).cholesky().expect("f is finite there");
    let mean = kernel(&solution.x, places, &sites) * factor.solve(&seen);
    Ok((solution, mean))
}

fn main() -> Result<(), blockopt::Error> {
    let places = [1.3, 4.7, 8.2];
    let (solution, mean) = fit(&places)?;
    let [amplitude, length, noise] = [0, 1, 2].map(|i| solution.x[i].exp());
    println!("{solution}\namplitude {amplitude:.3}, length {length:.3}, noise {noise:.3}");
    for (t, mean) in places.iter().zip(&mean) {
        println!("at {t}: predicted {mean:.3}, true {:.3}", truth(*t));
    }
    Ok(())
}

#[test]
fn the_noise_and_the_curve_are_found() {
    let (solution, mean) = fit(&[4.7]).unwrap();
    assert!(solution.converged(), "{solution}");
    assert!((solution.x[2].exp() / NOISE - 1.0).abs() < 0.2);
    assert!((mean[0] - truth(4.7)).abs() < NOISE);
}
