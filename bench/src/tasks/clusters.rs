//! The sum of each point's squared distance from the nearest of 20 centres, in 16 dimensions.
use super::normals;
use blockopt::differentiable;

#[differentiable]
fn distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b) * (a - b)).sum()
}

#[differentiable]
fn spread(x: &[f64], points: &[f64], d: usize) -> f64 {
    let nearest = |point: &[f64]| {
        x.chunks(d).map(|centre| distance(point, centre)).fold(f64::INFINITY, f64::min)
    };
    points.chunks(d).map(nearest).sum()
}

pub fn run(measure: super::Measure) {
    let points = normals(904, 16 * 1_000, 1.0);
    let plain = |x: &[f64]| spread(x, &points, std::hint::black_box(16));
    measure(&spread::objective(&points, 16), &plain, &normals(905, 16 * 20, 1.0));
}
