use blockopt::differentiable;

mod marked {
    #[blockopt::differentiable]
    pub fn twice(function: impl Fn(f64) -> f64, z: f64) -> f64 {
        function(function(z))
    }
}

mod plain {
    pub use super::marked::*;

    pub fn twice(function: impl Fn(f64) -> f64, z: f64) -> f64 {
        2.0 * function(z)
    }
}

#[differentiable]
pub fn generic<T: Copy + Into<usize>>(x: &[f64], at: T) -> f64 {
    plain::twice(|t| t * x[0], x[at.into()]) //~ passed to a function that is not marked
}

pub trait Model {
    #[differentiable]
    fn cost(&self, x: &[f64]) -> f64 {
        plain::twice(|t| t * x[0], x[1]) //~ passed to a function that is not marked
    }
}
