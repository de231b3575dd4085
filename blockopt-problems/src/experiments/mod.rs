//! The four experiments of Azzam, Henderson, Ong and Struthers, "QN Optimization with Hessian
//! Samples": chained Rosenbrock from random starts, under variants of the paper's method.

mod design;
mod measure;

pub use design::{EXPERIMENTS, Experiment, PAPER_SIZE, Variant, table};
pub use measure::{Measurement, Run, measure};
