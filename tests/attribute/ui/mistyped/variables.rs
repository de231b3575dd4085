use blockopt::{differentiable, objective};

#[differentiable(wrt = (a, a))] //~ `wrt` names `a` twice
pub fn twice(a: f64) -> f64 {
    a
}

#[differentiable(wrt = (a, rest))] //~ `rest` is not an `f64`
pub fn mixed(a: f64, rest: &[f64]) -> f64 {
    a * rest[0]
}

#[differentiable(wrt = ())] //~ `wrt` names one parameter or more
pub fn none(a: f64) -> f64 {
    a
}

pub fn closures() {
    let _ = (twice::objective(), mixed::objective());
    let _ = objective!(|x| x[0]); //~ takes a closure of x with its type
    let _ = objective!(|x: &[f32]| 1.0); //~ takes a closure of x with its type
    let _ = objective!(twice); //~ takes a closure of x with its type
}
