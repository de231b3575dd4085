use blockopt::differentiable;

#[differentiable]
const SCALE: f64 = 2.0; //~ `#[differentiable]` goes on a function, a struct, an enum, a trait or an `impl` block

#[differentiable]
async fn later(x: &[f64]) -> f64 { //~ an `async fn` cannot be differentiated
    x[0]
}

#[differentiable]
union Bits { //~ a union cannot be differentiated
    number: f64,
    bits: u64,
}

fn main() {}
