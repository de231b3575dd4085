//! Poisson counts with an effect for each of 200 sites: a sum over rows that index into x.
use crate::workloads::SplitMix64;
use blockopt::differentiable;

const SITES: usize = 200;

#[differentiable]
fn nll(x: &[f64], site: &[usize], effort: &[f64], count: &[f64]) -> f64 {
    let (fixed, effects) = x.split_at(2);
    let mut total = 0.5 * effects.iter().map(|u| u * u).sum::<f64>();
    for i in 0..count.len() {
        let eta = fixed[0] + fixed[1] * effort[i] + effects[site[i]];
        total += eta.exp() - count[i] * eta;
    }
    total
}

pub fn run(measure: super::Measure) {
    let mut rng = SplitMix64(2);
    let effects: Vec<f64> = (0..SITES).map(|_| 0.5 * rng.normal()).collect();
    let site: Vec<usize> = (0..20_000).map(|_| rng.next_u64() as usize % SITES).collect();
    let effort: Vec<f64> = site.iter().map(|_| rng.normal()).collect();
    let mean = site.iter().zip(&effort).map(|(&s, e)| (2.0 + 0.3 * e + effects[s]).exp());
    let count: Vec<f64> = mean.map(|m| (m + m.sqrt() * rng.normal()).round().max(0.0)).collect();
    measure(
        &nll::objective(&site, &effort, &count),
        &|x| nll(x, &site, &effort, &count),
        &[0.1; SITES + 2],
    );
}
