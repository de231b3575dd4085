use blockopt::differentiable;

#[differentiable]
fn rounded(x: &[f64]) -> f64 {
    let single = x[0] as f32; //~ this value depends on x, and `as f32` would drop its derivative; keep it in `f64`
    f64::from(single) * x[1]
}

#[differentiable]
fn caller(x: &[f64]) -> f64 {
    rounded(x).powi(2)
}

#[differentiable]
enum Reading {
    Level(f64),
}

#[differentiable]
fn banded(x: &[f64]) -> f64 {
    match Reading::Level(x[0]) {
        Reading::Level(0.0..1.0) => 0.0, //~ this number may depend on x; compare it in a guard, with `if`
        Reading::Level(level) => level,
    }
}

fn main() {
    let _ = (rounded::objective(), caller::objective());
}
