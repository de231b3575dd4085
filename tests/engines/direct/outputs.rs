//! Functions with many outputs. The tape's tests run this file too.

use super::support;
use blockopt::__private::{Vector, stays_direct};
use blockopt::{
    DifferentiatedVector, Engine, Jacobian, Objective, VectorFunction, differentiable, jacobian,
};

/// A weighted sum of the outputs.
struct Weighted<'a>(&'a dyn VectorFunction, Vec<f64>);

impl Objective for Weighted<'_> {
    fn value(&self, x: &[f64]) -> f64 {
        values(self.0, x).iter().zip(&self.1).map(|(output, weight)| output * weight).sum()
    }

    fn gradient(&self, x: &[f64], g: &mut [f64]) -> f64 {
        self.0.weighted_gradient(x, &self.1, g)
    }

    fn gad(&self, x: &[f64], s: &[f64], g: &mut [f64], y: &mut [f64]) -> f64 {
        self.0.weighted_gad(x, &self.1, s, g, y)
    }
}

fn values(function: &dyn VectorFunction, x: &[f64]) -> Vec<f64> {
    let mut outputs = vec![9.0];
    function.values(x, &mut outputs);
    outputs
}

fn point(n: usize) -> Vec<f64> {
    (0..n).map(|i| 0.9 + 0.5 * (1.0 + 1.7 * i as f64).sin()).collect()
}

/// Holds the Jacobian in `kept` against differences.
#[track_caller]
fn check_jacobian(function: &dyn VectorFunction, x: &[f64], kept: &mut Jacobian) {
    let mut outputs = Vec::new();
    function.jacobian(x, &mut outputs, kept);
    let (plain, matrix, n) = (values(function, x), kept.to_dense(), x.len());
    assert_eq!((outputs.len(), kept.rows(), kept.columns()), (plain.len(), plain.len(), n));
    assert!(outputs.iter().zip(&plain).all(|(a, b)| (a - b).abs() <= 1e-13 * b.abs().max(1.0)));
    for j in 0..n {
        let [up, down] = [1e-6, -1e-6].map(|step| {
            let mut moved = x.to_vec();
            moved[j] += step;
            values(function, &moved)
        });
        for i in 0..plain.len() {
            let (got, want) = (matrix[i * n + j], (up[i] - down[i]) / 2e-6);
            assert!(
                (got - want).abs() <= 1e-6 * want.abs().max(1.0),
                "({i}, {j}): {got}, not {want}"
            );
        }
    }
}

/// Checks every call, and that none is left to the tape unless the function is on it.
#[track_caller]
fn check(function: &DifferentiatedVector<impl Vector>, x: &[f64]) -> Jacobian {
    let mut kept = Jacobian::new();
    let stayed = stays_direct(|| {
        check_jacobian(function, x, &mut kept);
        support::check(&Weighted(function, point(kept.rows())), x);
    });
    assert_eq!(stayed, function.engine() == Engine::Direct, "{function:?}");
    let is_forced = format!("{function:?}").contains("marked `tape`");
    assert!(stayed || is_forced, "{function:?}");
    kept
}

fn stored(jacobian: &Jacobian) -> usize {
    (0..jacobian.rows()).map(|row| jacobian.row(row).len()).sum()
}

#[differentiable]
fn peaks(x: &[f64], t: f64) -> f64 {
    let mut y = x[0];
    for peak in x[1..].chunks(2) {
        y += peak[0] * (-(t - peak[1]).powi(2)).exp();
    }
    y
}

#[differentiable]
fn misses(x: &[f64], points: &[(f64, f64)]) -> Vec<f64> {
    points.iter().map(|&(t, y)| peaks(x, t) - y).collect()
}

#[differentiable]
fn pair(x: [f64; 3], scale: f64) -> Option<[f64; 2]> {
    (x[0] > 0.0).then_some(())?;
    Some([scale * x[0].ln() * x[1], 4.0])
}

#[differentiable(wrt = (shape, rate))]
fn moments(count: usize, shape: f64, rate: &f64) -> Result<Vec<f64>, String> {
    if shape < 0.0 {
        return Err("the shape is negative".to_owned());
    }
    Ok((1..=count).map(|k| (shape / rate).powi(k as i32)).collect())
}

#[differentiable]
fn lengths(atoms: &[[f64; 2]]) -> Vec<f64> {
    atoms.windows(2).map(|w| (w[1][0] - w[0][0]).hypot(w[1][1] - w[0][1])).collect()
}

#[differentiable]
fn in_place(mut x: Vec<f64>) -> Vec<f64> {
    for i in 1..x.len() {
        x[i] *= x[i - 1].sin();
    }
    x
}

#[differentiable]
fn shaped(x: &[f64], shape: impl Fn(usize) -> f64) -> Vec<f64> {
    (0..x.len()).map(|i| shape(i) * x[i] * x[0]).collect()
}

struct Spring(f64);

impl Spring {
    #[differentiable]
    fn forces(&self, x: &[f64]) -> Vec<f64> {
        x.iter().map(|v| self.0 * v * v * v).collect()
    }

    #[differentiable]
    fn energy(&self, x: &[f64]) -> f64 {
        x.iter().map(|v| self.0 * v.powi(4)).sum()
    }

    #[differentiable]
    fn state(&self, x: &[f64]) -> f64 {
        x[0]
    }

    /// The user's own function keeps its name.
    fn state_vector(&self) -> f64 {
        self.0
    }
}

#[test]
fn every_way_to_take_x_and_to_return_outputs() {
    let points = [(0.0, 1.0), (0.7, 2.0), (1.5, 0.5)];
    check(&misses::vector(&points), &point(11));
    check(&peaks::vector(0.3), &point(5));
    check(&pair::vector(3.0), &point(3));
    check(&moments::vector(3), &point(2));
    check(&lengths::vector(), &point(8));
    check(&in_place::vector(), &point(5));
    check(&shaped::vector(|i| 1.0 + i as f64), &point(4));
    check(&Spring(2.0).forces_vector(), &point(3));
    check(&Spring(2.0).energy_vector(), &point(3));
    assert_eq!(Spring(2.0).state_vector(), Spring(1.0).state(&[2.0]));
    assert_eq!(jacobian(&pair::vector(3.0), &[1.0, 2.0, 5.0]), [6.0, 0.0, 0.0, 0.0, 0.0, 0.0]);
    assert_eq!(moments::vector(1).variable_names().unwrap(), ["shape", "rate"]);
    assert_eq!(pair::vector(1.0).dimension(), Some(3));
}

#[test]
fn a_failure_is_a_nan_with_its_cause() {
    let (function, mut kept) = (moments::vector(3), Jacobian::new());
    check_jacobian(&function, &[1.0, 2.0], &mut kept);
    let mut outputs = Vec::new();
    function.jacobian(&[-1.0, 2.0], &mut outputs, &mut kept);
    assert!(
        outputs.len() == 1 && outputs[0].is_nan() && values(&function, &[-1.0, 2.0])[0].is_nan()
    );
    assert_eq!(function.explain(&[-1.0, 2.0]).unwrap(), "`moments` failed: the shape is negative");
    check_jacobian(&function, &[1.5, 2.0], &mut kept);
    assert!(function.weighted_gradient(&[1.0, 2.0], &[1.0], &mut [0.0; 2]).is_nan());
}

#[differentiable]
fn band_and_total(x: &[f64]) -> Vec<f64> {
    let mut r: Vec<f64> = x.windows(3).map(|w| w[0] * w[1] - w[2].exp()).collect();
    r.push(x.iter().map(|v| v * v).sum());
    r.push(1.0);
    r
}

#[differentiable]
fn chosen(x: &[f64]) -> Vec<f64> {
    let shift = if x[0] > 2.0 { 7 } else { 1 };
    (0..x.len() - 7).map(|i| x[i] * x[i + shift]).collect()
}

#[differentiable]
fn running(x: &[f64], outputs: usize) -> Vec<f64> {
    let (mut total, mut r) = (0.0, Vec::new());
    for v in x {
        total = 0.9 * total + v.sin();
        r.push(total);
    }
    r[x.len() - outputs..].to_vec()
}

#[test]
fn the_pattern_is_found_unasked_and_follows_branches() {
    let x = point(120);
    assert_eq!(stored(&check(&band_and_total::vector(), &x)), 3 * 118 + 120);
    assert_eq!(stored(&check(&lengths::vector(), &x)), 4 * 59);
    assert_eq!(stored(&check(&running::vector(2), &x)), 2 * 120);
    check(&running::vector(70), &x[..70]);

    let mut kept = check(&chosen::vector(), &x);
    assert_eq!(stored(&kept), 2 * 113);
    check_jacobian(&chosen::vector(), &[&[3.0], &x[1..]].concat(), &mut kept);
    assert_eq!(stored(&kept), 3 * 113);
    // Nothing of one function's plan may reach another.
    check_jacobian(&band_and_total::vector(), &x, &mut kept);
    check_jacobian(&in_place::vector(), &x, &mut kept);
}

#[differentiable]
fn singular(x: &[f64]) -> [f64; 4] {
    let norm = (x[0] * x[0] + x[1] * x[1]).sqrt();
    let sinc = if x[0] == 0.0 { 1.0 } else { (x[0].exp() - 1.0) / x[0] };
    [norm * norm + x[2], sinc, x[0].max(0.0) - (-x[0]).max(0.0), x[1].sqrt() + 2.0 * x[2]]
}

#[test]
fn singular_points_are_treated_as_in_a_gradient() {
    let got = jacobian(&singular::vector(), &[0.0, 0.0, 1.0]);
    let want = [0.0, 0.0, 1.0, 0.5, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, f64::INFINITY, 2.0];
    assert!(got.iter().zip(want).all(|(&a, b)| a == b || (a - b).abs() < 1e-7), "{got:?}");
}

#[cfg(feature = "nalgebra")]
#[test]
fn library_vectors_go_in_and_come_out() {
    use nalgebra::{DVector, Rotation3, Vector3};

    #[differentiable]
    fn turned(w: &Vector3<f64>, p: &Vector3<f64>) -> Vector3<f64> {
        Rotation3::new(*w) * p
    }

    #[differentiable]
    fn squares(x: &DVector<f64>) -> DVector<f64> {
        x.component_mul(x) * x[0]
    }

    let p = Vector3::new(1.0, 2.0, 3.0);
    check(&turned::vector(&p), &point(3));
    check_jacobian(&turned::vector(&p), &[0.0; 3], &mut Jacobian::new());
    check_jacobian(&squares::vector(), &point(40), &mut Jacobian::new());
}
