use blockopt::differentiable;

#[differentiable(direct)]
fn median(x: &[f64]) -> f64 {
    let mut sorted = x.to_vec();
    sorted.sort_by(f64::total_cmp); //~ the direct engine does not follow sorting; remove `direct` to use the tape engine
    sorted[x.len() / 2]
}

fn main() {
    let _ = median::objective();
}
