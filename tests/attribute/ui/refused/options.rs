use blockopt::differentiable;

#[differentiable(fast)]
fn unknown(x: &[f64]) -> f64 {
    x[0]
}

#[differentiable(tape, direct)]
fn both(x: &[f64]) -> f64 {
    x[0]
}

#[differentiable(wrt = theta)]
fn missing(x: &[f64]) -> f64 {
    x[0]
}

#[differentiable(gradient)]
fn no_gradient(x: &[f64]) -> f64 {
    x[0]
}

#[differentiable(rule = missing)]
fn no_numbers(x: &[f64]) -> f64 {
    x[0]
}

#[differentiable]
fn caller(x: &[f64]) -> f64 {
    unknown(x) + both(x) + missing(x) + no_gradient(x) + no_numbers(x)
}

fn main() {
    let _ = (unknown::objective(), missing::objective(), caller::objective());
}
