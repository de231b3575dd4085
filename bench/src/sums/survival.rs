//! Weibull regression on 20,000 records: a sum over rows that are structs, with a branch on data.
use crate::workloads::SplitMix64;
use blockopt::differentiable;

pub struct Patient {
    time: f64,
    died: bool,
    covariates: [f64; 4],
}

#[differentiable]
fn nll(x: &[f64], patients: &[Patient]) -> f64 {
    let shape = x[0].exp();
    let mut total = 0.0;
    for p in patients {
        let log_scale = x[1] + p.covariates.iter().zip(&x[2..]).map(|(c, b)| c * b).sum::<f64>();
        let z = shape * (p.time.ln() - log_scale);
        total += z.exp();
        if p.died {
            total -= x[0] + z;
        }
    }
    total
}

pub fn run(measure: super::Measure) {
    let mut rng = SplitMix64(1);
    let patients: Vec<Patient> = (0..20_000)
        .map(|_| {
            let covariates = [(); 4].map(|_| rng.normal());
            let scale = (1.0 + 0.5 * covariates[0] - 0.3 * covariates[2]).exp();
            let (death, exit) =
                (scale * (-(1.0 - rng.uniform()).ln()).powf(0.7), 0.1 + 8.0 * rng.uniform());
            Patient { time: death.min(exit), died: death < exit, covariates }
        })
        .collect();
    measure(&nll::objective(&patients), &|x| nll(x, &patients), &[0.1; 6]);
}
