//! Aliases of nalgebra's types, and conversions from them.

use super::assert_direct;
use super::units::linear::{Column, Mat2, Vec3};
use blockopt::differentiable;
use nalgebra::DVector;

#[differentiable]
fn repulsion(a: Vec3, b: &Vec3) -> f64 {
    1.0 / (a - b).norm()
}

#[differentiable]
fn potential(x: &[f64], charges: &[Vec3]) -> f64 {
    let probe = Vec3::new(x[0], x[1], x[2]);
    charges.iter().map(|charge| repulsion(probe, charge)).sum()
}

#[differentiable]
fn constructors(x: &Column) -> f64 {
    let mut force = Vec3::zeros();
    force += Vec3::from_fn(|i, _| x[i] * x[3]);
    let stretch = Mat2::identity() + Mat2::from_row_slice(x.as_slice());
    force.norm_squared() * stretch.determinant()
}

#[differentiable]
struct Drug {
    clearance: f64,
    volume: f64,
}

#[differentiable]
impl From<DVector<f64>> for Drug {
    fn from(logs: DVector<f64>) -> Self {
        Drug { clearance: logs[0].exp(), volume: logs[1].exp() }
    }
}

#[differentiable]
impl From<&Column> for Drug {
    fn from(logs: &Column) -> Self {
        Self { clearance: logs[2].exp(), volume: logs[3].exp() }
    }
}

#[differentiable]
impl From<&[f64]> for Drug {
    fn from(p: &[f64]) -> Self {
        Self { clearance: p[0], volume: p[2] }
    }
}

#[differentiable]
fn converted(logs: &DVector<f64>) -> f64 {
    let (first, second) = (Drug::from(logs.clone()), Drug::from(logs));
    let third: Drug = logs.as_slice().into();
    first.clearance / second.volume
        + first.volume * second.clearance * third.volume / third.clearance
}

#[differentiable]
fn bonds(atoms: &[Vec3]) -> f64 {
    atoms.windows(2).map(|pair| ((pair[0] - pair[1]).norm() - 1.0).powi(2)).sum()
}

#[differentiable]
fn corner(points: Vec<nalgebra::Point2<f64>>) -> f64 {
    points[0].coords.dot(&points[1].coords).sin()
}

#[differentiable]
fn filled(x: &[f64], sizes: &(usize, f64)) -> f64 {
    let mut square = nalgebra::DMatrix::zeros(sizes.0, sizes.0);
    for (i, v) in x.iter().enumerate() {
        square[(i / 2, i % 2)] = v * sizes.1;
    }
    let column = DVector::from_vec(x[..2].iter().map(|v| v.exp()).collect());
    (square * column).norm()
}

checks! {
    slice_of_vectors: bonds::objective(), [0.1, 0.2, 0.3, 1.5, -0.4, 0.8];
    points: corner::objective();
    inferred: filled::objective(&(2, 1.5));
    vector: potential::objective(&[Vec3::new(1.0, 0.0, 0.0), Vec3::new(-0.5, 1.0, 0.4)]);
    constructor: constructors::objective();
    from: converted::objective();
}

#[test]
fn an_alias_costs_nothing() {
    assert_direct(bonds::objective().engine());
    assert_direct(potential::objective(&[]).engine());
}
