use blockopt::{differentiable, random_starts};

#[differentiable]
pub fn calls(x: &[f64]) -> f64 {
    random_starts(x, &[9.0], 1, 0).unwrap()[0][0] //~ a function of another crate, whose derivatives are not known
}
