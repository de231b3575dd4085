//! Lotka-Volterra fit.

use blockopt::differentiable;

use super::SplitMix64;

/// The number of steps, and of observations.
pub const PREDATOR_PREY_STEPS: usize = 1_000;
/// The length of a step.
pub const PREDATOR_PREY_DT: f64 = 0.01;

/// Growth rates of the prey `u[0]` and the predators `u[1]`.
#[differentiable]
pub(crate) fn lotka_volterra(u: [f64; 2], k: &[f64; 4]) -> [f64; 2] {
    [u[0] * (k[0] - k[1] * u[1]), u[1] * (k[3] * u[0] - k[2])]
}

/// u + t v.
#[differentiable]
pub(crate) fn advance(u: [f64; 2], v: [f64; 2], t: f64) -> [f64; 2] {
    [u[0] + t * v[0], u[1] + t * v[1]]
}

/// One classical fourth-order Runge-Kutta step.
#[differentiable]
fn rk4_step(u: [f64; 2], k: &[f64; 4], dt: f64) -> [f64; 2] {
    let a = lotka_volterra(u, k);
    let b = lotka_volterra(advance(u, a, 0.5 * dt), k);
    let c = lotka_volterra(advance(u, b, 0.5 * dt), k);
    let d = lotka_volterra(advance(u, c, dt), k);
    let mut next = u;
    for i in 0..2 {
        next[i] += dt / 6.0 * (a[i] + 2.0 * (b[i] + c[i]) + d[i]);
    }
    next
}

/// Mean squared misfit, with one observation after each step. The parameters are
/// the logarithms of the four rates and of the two initial populations.
///
/// Minimum: 0.021189579710, at rates of about (1.498, 1.000, 3.002, 1.001) and
/// populations (1.001, 0.997). Long steps from the start make the orbit overflow.
#[differentiable]
pub fn predator_prey(x: &[f64], observed: &[[f64; 2]], dt: f64) -> f64 {
    let k = [x[0].exp(), x[1].exp(), x[2].exp(), x[3].exp()];
    let mut u = [x[4].exp(), x[5].exp()];
    let mut misfit = 0.0;
    for y in observed {
        u = rk4_step(u, &k, dt);
        misfit += (u[0] - y[0]).powi(2) + (u[1] - y[1]).powi(2);
    }
    misfit / observed.len() as f64
}

/// The orbit with rates (1.5, 1, 3, 1) from (1, 1), plus noise of deviation 0.1.
pub fn predator_prey_data() -> Vec<[f64; 2]> {
    let mut rng = SplitMix64(4);
    let mut u = [1.0, 1.0];
    (0..PREDATOR_PREY_STEPS)
        .map(|_| {
            u = rk4_step(u, &[1.5, 1.0, 3.0, 1.0], PREDATOR_PREY_DT);
            [u[0] + 0.1 * rng.normal(), u[1] + 0.1 * rng.normal()]
        })
        .collect()
}

/// Rates and populations within 20% of the true ones.
pub fn predator_prey_start() -> Vec<f64> {
    [1.3f64, 1.2, 3.3, 0.9, 1.2, 0.8].iter().map(|v| v.ln()).collect()
}
