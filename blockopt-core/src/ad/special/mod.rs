//! Special functions with their first and second derivatives, in the form that a rule returns.

mod beta;
mod gamma;
mod jet;
mod normal;
mod polygamma;

pub use beta::incomplete_beta;
pub use gamma::{lower_gamma, upper_gamma};
pub use normal::{erf, erfc, normal_quantile, normal_quantile_of_ln};
pub use polygamma::{ln_gamma, polygamma};

/// A function of one number: its value, its slope and its curvature.
pub type Expansion1 = (f64, f64, f64);

/// A function of `N` numbers: its value, its gradient and its Hessian.
pub type Expansion<const N: usize> = (f64, [f64; N], [[f64; N]; N]);

/// The slope and the curvature at 0 of the integral of `scale` t^(`power` − 1) (1 + `tilt` t), and
/// the derivative of that slope by `power`.
fn at_edge(power: f64, scale: f64, tilt: f64) -> [f64; 3] {
    match power {
        ..1.0 => [f64::INFINITY, f64::NEG_INFINITY, f64::NEG_INFINITY],
        1.0 => [scale, scale * tilt, f64::NEG_INFINITY],
        ..2.0 => [0.0, f64::INFINITY, 0.0],
        2.0 => [0.0, scale, 0.0],
        _ => [0.0; 3],
    }
}
