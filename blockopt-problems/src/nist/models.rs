//! The models. NIST's b1 is `b[0]`.

use std::f64::consts::{PI, TAU};

use blockopt::{VectorFunction, differentiable};

use crate::catalogue::BoxedObjective;

#[derive(Debug)]
pub(super) struct Model {
    pub name: &'static str,
    pub parameters: usize,
    pub predictors: usize,
    pub bind: for<'a> fn(&'a [[f64; 3]]) -> BoxedObjective<'a>,
    pub residuals: for<'a> fn(&'a [[f64; 3]]) -> Box<dyn VectorFunction + 'a>,
}

macro_rules! model {
    ($name:literal, $parameters:literal, $function:ident) => {
        Model {
            name: $name,
            parameters: $parameters,
            predictors: 1,
            bind: |rows| Box::new($function::squares::objective(rows)),
            residuals: |rows| Box::new($function::residuals::vector(rows)),
        }
    };
}

pub(super) static MODELS: [Model; 27] = [
    model!("Bennett5", 3, bennett),
    model!("BoxBOD", 2, saturation),
    model!("Chwirut1", 3, chwirut),
    model!("Chwirut2", 3, chwirut),
    model!("DanWood", 2, power_law),
    model!("ENSO", 9, three_cycles),
    model!("Eckerle4", 3, one_peak),
    model!("Gauss1", 8, two_peaks),
    model!("Gauss2", 8, two_peaks),
    model!("Gauss3", 8, two_peaks),
    model!("Hahn1", 7, cubic_ratio),
    model!("Kirby2", 5, quadratic_ratio),
    model!("Lanczos1", 6, three_decays),
    model!("Lanczos2", 6, three_decays),
    model!("Lanczos3", 6, three_decays),
    model!("MGH09", 4, kowalik),
    model!("MGH10", 3, meyer),
    model!("MGH17", 5, osborne),
    model!("Misra1a", 2, saturation),
    model!("Misra1b", 2, misra_b),
    model!("Misra1c", 2, misra_c),
    model!("Misra1d", 2, misra_d),
    Model { predictors: 2, ..model!("Nelson", 3, nelson) },
    model!("Rat42", 3, logistic_growth),
    model!("Rat43", 4, richards_growth),
    model!("Roszman1", 4, roszman),
    model!("Thurber", 7, cubic_ratio),
];

/// Makes a module of each curve, with its residuals and the sum of their squares. A `row` is y, x
/// and a second predictor.
macro_rules! curves {
    (|$b:ident, $x:ident, $row:ident| $($function:ident = $curve:expr $(, $observed:expr)?;)*) => {$(
        mod $function {
            use super::*;

            #[differentiable]
            pub fn squares($b: &[f64], rows: &[[f64; 3]]) -> f64 {
                let mut total = 0.0;
                for $row in rows {
                    let $x: f64 = $row[1];
                    total += ($curve - [$($observed,)? $row[0]][0]).powi(2);
                }
                total
            }

            // These are for accuracy, and the tape takes less time to compile.
            #[differentiable(tape)]
            pub fn residuals($b: &[f64], rows: &[[f64; 3]]) -> Vec<f64> {
                let mut all = Vec::new();
                for $row in rows {
                    let $x: f64 = $row[1];
                    all.push($curve - [$($observed,)? $row[0]][0]);
                }
                all
            }
        }
    )*};
}

curves! { |b, x, row|
    bennett = b[0] * (b[1] + x).powf(-1.0 / b[2]);
    saturation = b[0] * (1.0 - (-b[1] * x).exp());
    chwirut = (-b[0] * x).exp() / (b[1] + b[2] * x);
    power_law = b[0] * x.powf(b[1]);
    three_cycles = b[0] + b[1] * (TAU * x / 12.0).cos() + b[2] * (TAU * x / 12.0).sin()
        + b[4] * (TAU * x / b[3]).cos() + b[5] * (TAU * x / b[3]).sin()
        + b[7] * (TAU * x / b[6]).cos() + b[8] * (TAU * x / b[6]).sin();
    one_peak = b[0] / b[1] * (-0.5 * ((x - b[2]) / b[1]).powi(2)).exp();
    two_peaks = b[0] * (-b[1] * x).exp()
        + b[2] * (-((x - b[3]) / b[4]).powi(2)).exp()
        + b[5] * (-((x - b[6]) / b[7]).powi(2)).exp();
    cubic_ratio = (b[0] + x * (b[1] + x * (b[2] + x * b[3])))
        / (1.0 + x * (b[4] + x * (b[5] + x * b[6])));
    quadratic_ratio = (b[0] + x * (b[1] + x * b[2])) / (1.0 + x * (b[3] + x * b[4]));
    three_decays = b[0] * (-b[1] * x).exp() + b[2] * (-b[3] * x).exp() + b[4] * (-b[5] * x).exp();
    kowalik = b[0] * (x * x + x * b[1]) / (x * x + x * b[2] + b[3]);
    meyer = b[0] * (b[1] / (x + b[2])).exp();
    osborne = b[0] + b[1] * (-x * b[3]).exp() + b[2] * (-x * b[4]).exp();
    misra_b = b[0] * (1.0 - (1.0 + b[1] * x / 2.0).powi(-2));
    misra_c = b[0] * (1.0 - 1.0 / (1.0 + 2.0 * b[1] * x).sqrt());
    misra_d = b[0] * b[1] * x / (1.0 + b[1] * x);
    logistic_growth = b[0] / (1.0 + (b[1] - b[2] * x).exp());
    richards_growth = b[0] / (1.0 + (b[1] - b[2] * x).exp()).powf(1.0 / b[3]);
    roszman = b[0] - b[1] * x - (b[2] / (x - b[3])).atan() / PI;
    nelson = b[0] - b[1] * x * (-b[2] * row[2]).exp(), row[0].ln();
}
