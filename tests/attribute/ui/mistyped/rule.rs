fn slope_only(z: f64) -> (f64, f64) {
    (z, 1.0)
}

#[blockopt::differentiable(rule = slope_only)] //~ a rule for a function of 1 `f64` arguments
pub fn identity(z: f64) -> f64 {
    z
}
