use blockopt::differentiable;

pub struct Settings;

#[differentiable]
fn residuals(x: &[f64], y: f64) -> Vec<f64> {
    vec![x[0] - y]
}

#[differentiable]
fn scalars(a: f64, b: f64, sample: &[f64]) -> f64 {
    a * sample[0] + b
}

#[differentiable]
fn settings_first(_: &Settings, x: &[f64]) -> f64 {
    x[0]
}

#[differentiable(wrt = counts)]
fn by_integers(counts: &[u32]) -> f64 {
    f64::from(counts[0])
}

#[differentiable]
fn constant() -> f64 {
    1.0
}

#[differentiable]
unsafe fn unchecked(x: &[f64]) -> f64 {
    x[0]
}

impl Settings {
    #[differentiable]
    fn pair(&self, x: &[f64]) -> (f64, f64) {
        (x[0], x[1])
    }
}

pub fn ask() {
    let _ = residuals::objective(1.0); //~ it does not return `f64`
    let _ = scalars::objective(&[1.0]); //~ `#[differentiable(wrt = (a, b))]`
    let _ = settings_first::objective(&Settings); //~ choose another with `#[differentiable(wrt = name)]`
    let _ = by_integers::objective(); //~ `wrt` names a parameter of a type that x cannot have
    let _ = constant::objective(); //~ no parameter that could be x
    let _ = unchecked::objective(); //~ an `unsafe fn` has no objective
    let _ = Settings.pair_objective(); //~ it does not return `f64`
}

#[differentiable]
pub fn by_rows(rows: &[[f64; 2]], link: impl Fn(f64) -> f64) -> f64 {
    link(rows[0][1])
}

use by_rows as renamed;

pub fn ask_from_afar() {
    let _ = renamed::objective(f64::exp); //~ was taken for a helper
}
