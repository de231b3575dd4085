use blockopt::differentiable;

#[differentiable]
const SCALE: f64 = 2.0;

#[differentiable]
async fn later(x: &[f64]) -> f64 {
    x[0]
}

#[differentiable]
union Bits {
    number: f64,
    bits: u64,
}

fn main() {}
