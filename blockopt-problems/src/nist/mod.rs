//! The 27 nonlinear regression problems of NIST's Statistical Reference Datasets.
//!
//! The models are here. The starts, certified values and data are read from NIST's own files.

mod models;
mod reader;

pub use reader::ReadError;

use blockopt::VectorFunction;

use crate::catalogue::BoxedObjective;
use models::Model;

/// NIST certifies this many significant digits.
const CERTIFIED_DIGITS: f64 = 11.0;

/// One of NIST's files, with its model.
#[derive(Debug)]
pub struct Dataset {
    /// The far start and the near one.
    pub starts: [Vec<f64>; 2],
    /// The certified parameters.
    pub certified: Vec<f64>,
    errors: Vec<f64>,
    /// Each row is y, x and a second predictor, which is 0 where the model has none.
    rows: Vec<[f64; 3]>,
    model: &'static Model,
}

impl Dataset {
    /// Reads the contents of a file.
    ///
    /// # Errors
    /// If it is damaged, or is not one of the 27.
    pub fn parse(bytes: &[u8]) -> Result<Self, ReadError> {
        reader::parse(bytes)
    }

    /// NIST's name for it.
    pub fn name(&self) -> &'static str {
        self.model.name
    }

    /// The plain residual sum of squares.
    pub fn objective(&self) -> BoxedObjective<'_> {
        (self.model.bind)(&self.rows)
    }

    /// The residuals.
    pub fn residuals(&self) -> Box<dyn VectorFunction + '_> {
        (self.model.residuals)(&self.rows)
    }

    /// The correct digits of the worst parameter: −log₁₀ of its relative error, from 0 to 11.
    pub fn correct_digits(&self, parameters: &[f64]) -> f64 {
        correct_digits(parameters, &self.certified)
    }

    /// The same of their standard errors.
    pub fn correct_digits_of_errors(&self, errors: &[f64]) -> f64 {
        correct_digits(errors, &self.errors)
    }
}

fn correct_digits(found: &[f64], certified: &[f64]) -> f64 {
    let digits = |(found, certified): (&f64, &f64)| {
        let digits = -((found - certified) / certified).abs().log10();
        if digits > 0.0 { digits } else { 0.0 }
    };
    found.iter().zip(certified).map(digits).fold(CERTIFIED_DIGITS, f64::min)
}
