use blockopt::differentiable;

fn softplus(z: f64) -> f64 {
    z.exp().ln_1p()
}

fn norm(weight: f64, v: &[f64]) -> f64 {
    weight * v[0]
}

fn integrate(f: impl Fn(f64) -> f64) -> f64 {
    f(0.5)
}

#[differentiable]
pub fn scalar(x: &[f64], t: f64) -> f64 {
    let data = softplus(t);
    let loss = softplus(x[0] * data); //~ passed to a function that is not marked
    loss.powi(2) + loss
}

#[differentiable]
pub fn slice(x: &[f64]) -> f64 {
    let shifted: Vec<f64> = x.iter().map(|v| v - 1.0).collect();
    norm(
        2.0,
        &shifted, //~ passed to a function that is not marked
    )
}

#[differentiable]
pub fn by_name(x: &[f64]) -> f64 {
    x.iter().copied().map(softplus).sum() //~ passed to a function that is not marked
}

#[differentiable]
pub fn closure(x: &[f64]) -> f64 {
    integrate(|t| t * x[0]).sqrt() //~ passed to a function that is not marked
}

#[differentiable]
pub fn helper(z: f64) -> f64 {
    softplus(z) //~ passed to a function that is not marked
}

#[differentiable]
pub fn given(x: &[f64], target: impl Fn(f64) -> f64) -> f64 {
    target(x[0]) //~ passed to a function that is not marked
}

#[differentiable]
pub fn its_caller(x: &[f64]) -> f64 {
    scalar(x, 1.0) + helper(x[0])
}
