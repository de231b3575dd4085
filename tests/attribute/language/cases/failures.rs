//! Objectives that return `Result` or `Option`, and the search for a NaN.

use blockopt::{Objective, Solver, differentiable, minimize};
use std::error::Error;

#[derive(Debug)]
enum Invalid {
    Negative {
        #[allow(dead_code)]
        variance: f64,
    },
    Short,
}

#[differentiable]
fn deviation(variance: f64) -> Result<f64, Invalid> {
    if variance <= 0.0 {
        return Err(Invalid::Negative { variance });
    }
    Ok(variance.sqrt())
}

#[differentiable]
fn with_enum(x: &[f64]) -> Result<f64, Invalid> {
    let first = x.first().ok_or(Invalid::Short)?;
    let all = x[2..].iter().map(|v| deviation(*v)).collect::<Result<Vec<f64>, _>>()?;
    let fallback = deviation(x[1]).unwrap_or(1.0);
    Ok(deviation(*first)? * all[0] * all[1] * fallback)
}

#[differentiable]
fn with_message(x: &[f64]) -> Result<f64, Box<dyn Error>> {
    if x[0] <= 0.0 {
        return Err(format!("the rate {:.1} is not positive", x[0]).into());
    }
    Ok(50.0 * x[0] - x[0].ln())
}

#[differentiable]
fn with_option(x: &[f64]) -> Option<f64> {
    let Some(last) = x.last() else { return Some(0.0) };
    let ratio = (x[0] > 0.0).then_some(last / x[0])?;
    Some(ratio * x.get(1)?)
}

#[differentiable]
fn singular(x: &[f64]) -> f64 {
    let harmless = (x[0] - 9.0).ln().max(0.0);
    let radius = (x[0] * x[0] + x[1] * x[1]).sqrt();
    harmless + radius + (1.0 + x[1]).ln()
}

const SINGULAR_ENDS: u32 = line!();

checks! {
    of_with_enum: with_enum::objective();
    of_with_message: with_message::objective();
    of_with_option: with_option::objective();
}

#[test]
fn a_failure_at_the_start_reaches_the_error() {
    let message =
        |objective: &dyn Objective| minimize(objective, &[-1.0; 4]).unwrap_err().to_string();
    assert!(message(&with_message::objective()).contains("the rate -1.0 is not positive"));
    assert!(message(&with_enum::objective()).contains("Negative { variance: -1.0 }"));
    assert!(
        message(&with_option::objective()).contains("`with_option` failed: it returned `None`")
    );
}

#[test]
fn a_failure_at_a_trial_point_is_a_rejected_step() {
    for solver in [Solver::new(), Solver::paper()] {
        let solution = solver.minimize(&with_message::objective(), &[0.5]).unwrap();
        assert!(solution.converged() && (solution.x[0] - 0.02).abs() < 1e-6, "{solution}");
    }
}

#[test]
fn the_first_operation_that_spoils_f_or_g_is_named() {
    let objective = singular::objective();
    assert_eq!(objective.find_nan(&[1.0, 1.0]), None);

    let origin = objective.find_nan(&[1.0, -3.0]).unwrap();
    assert_eq!((origin.operation, origin.file, origin.line), ("ln", file!(), SINGULAR_ENDS - 3));
    assert!(origin.value.is_nan() && origin.operands == [-2.0]);

    let error = minimize(&objective, &[0.0, 0.0]).unwrap_err().to_string();
    let place = format!("`sqrt` at {}:{}:", file!(), SINGULAR_ENDS - 4);
    assert!(error.contains("gradient[0]") && error.contains(&place), "{error}");
}
