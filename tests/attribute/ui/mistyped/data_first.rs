use blockopt::differentiable;

#[differentiable]
fn nll(sample: &[f64], shape: f64, scale: f64) -> f64 { //~ write `#[differentiable(wrt = (shape, scale))]`
    shape * sample[0] + scale
}

#[differentiable]
fn waiting(gaps: &[f64], rate: f64) -> f64 { //~ write `#[differentiable(wrt = (rate))]`
    rate * gaps[0] - rate.ln()
}

pub fn ask(gaps: &[f64]) {
    let _ = nll::objective(gaps); //~ takes 2 arguments
    let _ = waiting::objective(gaps); //~ mismatched types
}
