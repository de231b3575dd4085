//! A 50-line objective, to time what the attribute adds to a build. See `run.sh`.

#[cfg_attr(marked, blockopt::differentiable)]
fn epidemic(p: &[f64], cases: &[f64], contacts: &[[f64; 3]], dt: f64) -> f64 {
    let (beta, gamma, sigma) = (p[0].exp(), p[1].exp(), p[2].exp());
    let reporting = 1.0 / (1.0 + (-p[3]).exp());
    let dispersion = p[4].exp();
    if beta > 50.0 || gamma > 50.0 {
        return f64::INFINITY;
    }
    let weights = &p[5..];
    let mut susceptible = 1.0 - 0.01 * reporting;
    let mut exposed = 0.005 * reporting;
    let mut infected = 0.005 * reporting;
    let mut loss = 0.0;
    for (day, (&seen, mixing)) in cases.iter().zip(contacts).enumerate() {
        let t = day as f64 * dt;
        let season = 1.0 + 0.2 * (t / 58.1 + p[4]).cos();
        let mut contact = 0.0;
        for (w, m) in weights.iter().zip(mixing) {
            contact += w * m;
        }
        let rate = beta * season * contact.tanh().max(0.05);
        let mut onsets = 0.0;
        for _ in 0..cases.len().min(8) {
            let infections = rate * susceptible * infected * dt;
            let progressing = sigma * exposed * dt;
            let recovering = gamma * infected * dt;
            susceptible -= infections;
            exposed += infections - progressing;
            infected += progressing - recovering;
            onsets += progressing;
        }
        let expected = 1e4 * reporting * onsets + 0.1;
        let variance = expected + expected * expected / dispersion;
        let residual = (seen - expected) / variance.sqrt();
        loss += if residual.abs() < 2.0 {
            0.5 * residual * residual
        } else {
            2.0 * residual.abs() - 2.0
        };
        loss += 0.5 * variance.ln();
    }
    let mut roughness = 0.0;
    for pair in weights.windows(2) {
        roughness += (pair[1] - pair[0]).powi(2);
    }
    let size: f64 = weights.iter().map(|w| w * w).sum();
    let ratio = beta / gamma;
    let prior = 0.5 * (ratio.ln() - 1.0).powi(2);
    let average = loss / cases.len() as f64;
    average + 0.1 * roughness + 0.01 * size + prior
}

fn main() {
    let (p, cases, contacts) = std::hint::black_box(([0.1; 8], [3.0; 9], [[0.5; 3]; 9]));
    println!("{}", epidemic(&p, &cases, &contacts, 0.1));
    #[cfg(marked)]
    {
        let objective = epidemic::objective(&cases, &contacts, 0.1);
        assert_eq!(objective.engine(), blockopt::Engine::Direct);
        std::hint::black_box(&objective as &dyn blockopt::Objective);
    }
}
