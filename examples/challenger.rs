//! Logistic regression of O-ring damage on temperature, for the 23 shuttle launches before
//! Challenger. The data are from Dalal, Fowlkes and Hoadley, JASA 84 (1989).

use blockopt::{Solver, differentiable};

const FAHRENHEIT: [f64; 23] = [
    66.0, 70.0, 69.0, 68.0, 67.0, 72.0, 73.0, 70.0, 57.0, 63.0, 70.0, 78.0, 67.0, 53.0, 67.0, 75.0,
    70.0, 81.0, 76.0, 79.0, 75.0, 76.0, 58.0,
];
const DAMAGE: [u8; 23] = [0, 1, 0, 0, 0, 0, 0, 0, 1, 1, 1, 0, 0, 1, 0, 0, 0, 0, 0, 0, 1, 0, 1];

#[differentiable]
fn negative_log_likelihood(b: &[f64], fahrenheit: &[f64], damage: &[u8]) -> f64 {
    let mut total = 0.0;
    for (&t, &damaged) in fahrenheit.iter().zip(damage) {
        let log_odds = b[0] + b[1] * t;
        total += log_odds.exp().ln_1p() - f64::from(damaged) * log_odds;
    }
    total
}

fn main() -> Result<(), blockopt::Error> {
    let objective = negative_log_likelihood::objective(&FAHRENHEIT, &DAMAGE);
    let fit = Solver::new().names(["intercept", "slope"]).minimize(&objective, &[0.0, 0.0])?;
    println!("{fit}\n\n{}\n", fit.uncertainty(&objective)?);

    let risk = 1.0 / (1.0 + (-fit.x[0] - fit.x[1] * 31.0).exp());
    println!("Probability of damage at 31 °F, as on the day of the launch: {risk:.4}");
    Ok(())
}

#[test]
fn the_fit_agrees_with_r() {
    let objective = negative_log_likelihood::objective(&FAHRENHEIT, &DAMAGE);
    let fit = blockopt::minimize(&objective, &[0.0, 0.0]).unwrap();
    assert!(fit.converged());
    assert_eq!(format!("{:.4?}", fit.x), "[15.0429, -0.2322]");
    assert_eq!(format!("{:.4?}", fit.standard_errors(&objective).unwrap()), "[7.3786, 0.1082]");
}
