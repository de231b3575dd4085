//! Closures and functions as values.

use blockopt::differentiable;

#[differentiable]
fn local(x: &[f64], times: &[f64]) -> f64 {
    let at = |i: usize| x[i % x.len()];
    let square = |v: f64| v * v;
    let index = |i: usize, j| 2 * i + j;
    let scaled = |v| v * x[0];
    let guarded = |v: f64| -> f64 {
        if v < 0.0 {
            return 0.0;
        }
        v.sqrt()
    };
    let mut total = 0.0;
    let mut add = |v: f64| total += v;
    add(square(at(5)) + square(2.0));
    add(1.0);
    add(scaled(3.0) * x[index(1, 0)] + guarded(x[1]) + guarded(x[2]));
    let mut out = [0.0; 2];
    let fill = |out: &mut [f64], t: f64| out[0] = t * x[3];
    fill(&mut out, 2.0);
    total * times.iter().copied().map(square).sum::<f64>()
        + out[0] * x.iter().copied().map(&square).sum::<f64>()
}

#[differentiable]
fn simpson(f: impl Fn(f64) -> f64, a: f64, b: f64) -> f64 {
    (b - a) / 6.0 * (f(a) + 4.0 * f(0.5 * (a + b)) + f(b))
}

#[differentiable]
fn euler<F>(rates: F, start: [f64; 2], steps: usize) -> [f64; 2]
where
    F: Fn(f64, &[f64; 2]) -> [f64; 2],
{
    let mut u = start;
    for k in 0..steps {
        let v = rates(0.1 * k as f64, &u);
        u = [u[0] + 0.1 * v[0], u[1] + 0.1 * v[1]];
    }
    u
}

#[differentiable]
fn twice(f: &dyn Fn(f64) -> f64, v: f64) -> f64 {
    f(f(v))
}

#[differentiable]
fn bump(v: f64) -> f64 {
    (-v * v).exp()
}

#[differentiable]
fn higher_order(x: &[f64]) -> f64 {
    let density = |t: f64| (x[0] * t).exp();
    let end = euler(|t, u| [x[0] * u[1] + t, -x[1] * u[0]], [1.0, 0.0], 5);
    simpson(|t| (x[1] * t).sin(), 0.0, x[2])
        + simpson(density, 0.0, 1.0)
        + simpson(|t: f64| t * t, x[0], 1.0)
        + end[0] * end[1]
        + twice(&|v| v * x[3] + 1.0, 0.5)
        + x.iter().copied().map(bump).sum::<f64>()
}

#[differentiable]
fn by_name(x: &[f64]) -> f64 {
    simpson(bump, x[0], x[1]) + simpson(f64::sin, x[2], x[3])
}

struct Target {
    curve: Box<dyn Fn(f64) -> f64>,
}

#[differentiable]
fn given(
    x: &[f64],
    times: &[f64],
    first: fn(f64) -> f64,
    second: impl Fn(f64) -> f64,
    third: &Target,
) -> f64 {
    let misfit = |(v, &t): (&f64, &f64)| (v - first(t) * second(t) - (third.curve)(t)).powi(2);
    x.iter().zip(times).map(misfit).sum()
}

#[differentiable]
fn mean_slope<F: Fn(f64) -> f64>(f: F, z: f64) -> f64 {
    (f(z) - f(0.0)) / z
}

#[differentiable]
fn within_closures(x: &[f64]) -> f64 {
    let borrowing: f64 = x.iter().map(|&v| mean_slope(|t| (t * v).sin(), x[2])).sum();
    let moving: f64 = x.iter().map(move |&v| bump(v * x[0])).sum();
    borrowing * moving
}

checks! {
    of_within_closures: within_closures::objective();
    of_local: local::objective(&[1.0, 2.0]);
    of_higher_order: higher_order::objective();
    of_by_name: by_name::objective();
    of_given: given::objective(&[1.0, 2.0, 3.0], f64::sin, |t| t + 1.0, &Target { curve: Box::new(f64::cos) });
}
