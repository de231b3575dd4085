use blockopt::differentiable;

#[differentiable]
fn rounded(x: &[f64]) -> f64 {
    let single = x[0] as f32;
    f64::from(single) * x[1]
}

#[differentiable]
fn caller(x: &[f64]) -> f64 {
    rounded(x).powi(2)
}

fn main() {
    let _ = (rounded::objective(), caller::objective());
}
