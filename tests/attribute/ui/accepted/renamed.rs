#![deny(warnings)]

#[opt::differentiable]
pub fn by_the_manifest(x: &[f64]) -> f64 {
    x[0] * opt::erf(x[1])
}

pub mod facade {
    pub use opt as optimizer;
}

#[opt::differentiable(crate = crate::facade::optimizer)]
pub fn by_the_option(x: &[f64]) -> f64 {
    by_the_manifest(x).powi(2)
}
