//! Smoothed total variation on a 128 × 128 image: a stencil in two dimensions.
use crate::workloads::SplitMix64;
use blockopt::differentiable;

#[differentiable]
fn energy(u: &[f64], noisy: &[f64], width: usize) -> f64 {
    let mut total = u.iter().zip(noisy).map(|(a, b)| 0.5 * (a - b).powi(2)).sum::<f64>();
    for row in 0..u.len() / width - 1 {
        for column in 0..width - 1 {
            let at = row * width + column;
            let (dx, dy) = (u[at + 1] - u[at], u[at + width] - u[at]);
            total += 0.2 * (dx * dx + dy * dy + 1e-3).sqrt();
        }
    }
    total
}

pub fn run(measure: super::Measure) {
    let (mut rng, width) = (SplitMix64(3), 128);
    let noisy: Vec<f64> = (0..width * width)
        .map(|i| ((i / width / 32 + i % width / 32) % 2) as f64 + 0.2 * rng.normal())
        .collect();
    measure(&energy::objective(&noisy, width), &|x| energy(x, &noisy, width), &noisy);
}
