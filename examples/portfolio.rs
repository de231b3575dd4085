//! Markowitz's portfolio: the least variance for a required return, with no short sales.
//!
//! The figures are invented. The multiplier of the return is the slope of the efficient frontier.

use blockopt::{Constraints, Error, Solution, Solver, differentiable};

const ASSETS: [&str; 4] = ["bills", "bonds", "shares", "gold"];
const MEANS: [f64; 4] = [0.02, 0.04, 0.09, 0.03];
const COVARIANCE: [[f64; 4]; 4] = [
    [0.0001, 0.0001, 0.0000, 0.0000],
    [0.0001, 0.0036, 0.0020, 0.0015],
    [0.0000, 0.0020, 0.0324, 0.0090],
    [0.0000, 0.0015, 0.0090, 0.0256],
];

#[differentiable]
fn variance(w: &[f64]) -> f64 {
    let mut total = 0.0;
    for i in 0..4 {
        for j in 0..4 {
            total += w[i] * COVARIANCE[i][j] * w[j];
        }
    }
    total
}

#[differentiable]
fn weighted(w: &[f64], values: &[f64]) -> f64 {
    w.iter().zip(values).map(|(w, value)| w * value).sum()
}

fn least_variance(required_return: f64) -> Result<Solution, Error> {
    let constraints = Constraints::new()
        .equal(weighted::vector(&[1.0; 4]), 1.0)
        .at_least(weighted::vector(&MEANS), required_return);
    let solver = Solver::new().names(ASSETS).bounds(&[0.0; 4], &[1.0; 4]);
    solver.minimize_subject_to(&variance::objective(), &constraints, &[0.25; 4])
}

fn main() -> Result<(), Error> {
    println!("return  deviation  slope  weights of {}", ASSETS.join(", "));
    for required in [0.03, 0.05, 0.07] {
        let best = least_variance(required)?;
        let (deviation, slope) = (best.value.sqrt(), best.multipliers[1]);
        println!("{required:6.2} {deviation:10.4} {slope:6.3}  {:.3?}", best.x);
    }
    println!("\nA return of 0.12 is {}", least_variance(0.12)?.message());
    Ok(())
}

#[test]
fn the_multiplier_is_the_slope_of_the_frontier() {
    let [below, at, above] = [0.0499, 0.05, 0.0501].map(|r| least_variance(r).unwrap());
    assert!(at.converged() && at.x[3] == 0.0, "{at}");
    assert!((at.multipliers[1] - (above.value - below.value) / 2e-4).abs() < 1e-8);
    assert_eq!(least_variance(0.12).unwrap().stop, blockopt::Stop::Infeasible);
}
