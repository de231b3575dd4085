//! Models as people write them, with structs, closures and small matrices.

mod cloth;
mod outbreak;
mod registration;
mod spectrum;
mod tracker;

use blockopt::Objective;

/// Receives a model's objective, its plain function, and a point.
pub type Measure<'a> = &'a mut dyn FnMut(&dyn Objective, &dyn Fn(&[f64]) -> f64, &[f64]);

/// Builds a model's data, and hands the model to the measure.
pub type Model = fn(Measure);

/// Each model, by name.
pub const MODELS: [(&str, Model); 5] = [
    ("cloth", cloth::run),
    ("outbreak", outbreak::run),
    ("registration", registration::run),
    ("spectrum", spectrum::run),
    ("tracker", tracker::run),
];
