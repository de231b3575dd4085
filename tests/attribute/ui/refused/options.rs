use blockopt::differentiable;

#[differentiable(fast)] //~ unknown option; the options are `wrt = name`, `wrt = (a, b)`, `direct`, `tape`, `name = other`, `generic(path, ..)`, `rule = path`, `gradient`, `associated` and `crate = path`
fn unknown(x: &[f64]) -> f64 {
    x[0]
}

#[differentiable(tape, direct)] //~ choose one engine: `direct` or `tape`
fn both(x: &[f64]) -> f64 {
    x[0]
}

#[differentiable(wrt = theta)] //~ `missing` has no parameter named `theta`
fn missing(x: &[f64]) -> f64 {
    x[0]
}

#[differentiable(gradient)] //~ gradient code has the form `fn(x: &[f64], g: &mut [f64], data..) -> f64`
fn no_gradient(x: &[f64]) -> f64 {
    x[0]
}

#[differentiable(rule = missing)] //~ a rule is for a function that takes one or more `f64` and returns `f64`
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
