//! x as scalar parameters, and as nested arrays.

use super::{X, assert_direct};
use blockopt::{Objective, differentiable};

#[differentiable(wrt = (shape, scale))]
fn nll(sample: &[f64], scale: f64, weight: f64, shape: &f64) -> f64 {
    sample.iter().map(|t| weight * (t / scale).powf(*shape) - (shape / scale).ln()).sum()
}

#[differentiable(wrt = rate)]
fn single(sample: &[f64], mut rate: f64) -> Option<f64> {
    rate *= 2.0;
    Some(rate * sample.first()? - rate.ln())
}

#[differentiable(wrt = (a, b))]
fn generic<T: num_traits::Float>(a: T, b: T) -> T {
    a.sin() * b
}

struct Spring(f64);

impl Spring {
    #[differentiable(wrt = (u, v))]
    fn energy(&self, u: f64, v: f64) -> f64 {
        self.0 * (u.hypot(v) - 1.0).powi(2)
    }
}

#[differentiable]
fn calls_scalars(x: &[f64]) -> f64 {
    nll(&[1.0, 2.0], x[0], x[1], &1.5)
}

#[differentiable]
fn cluster(atoms: &[[f64; 2]], depth: f64) -> f64 {
    let mut total = 0.0;
    for (i, a) in atoms.iter().enumerate() {
        for b in &atoms[..i] {
            total += depth / (a[0] - b[0]).hypot(a[1] - b[1]);
        }
    }
    total
}

#[differentiable]
fn determinant([[a, b], [c, d]]: [[f64; 2]; 2]) -> f64 {
    (a * d - b * c).powi(2)
}

#[differentiable]
fn blocks<const N: usize>(x: &Vec<[[f64; N]; 2]>) -> f64 {
    x.iter().map(|block| block[0][N - 1] * block[1][0].exp()).product()
}

checks! {
    scalars: nll::objective(&[0.5, 2.0], 1.5), [1.2, 0.8];
    one_scalar: single::objective(&[0.5]), [1.2];
    generic_scalars: generic::objective(), [1.2, 0.8];
    method: Spring(2.0).energy_objective(), [1.2, 0.8];
    as_a_helper: calls_scalars::objective();
    rows: cluster::objective(2.0);
    fixed_rows: determinant::objective();
    nested_rows: blocks::objective::<1>();
}

#[test]
fn x_has_the_order_and_the_names_in_wrt() {
    let objective = nll::objective(&[0.5, 2.0], 1.5);
    assert_eq!(objective.value(&[1.2, 0.8]), nll(&[0.5, 2.0], 0.8, 1.5, &1.2));
    assert_eq!(objective.dimension(), Some(2));
    assert_eq!(blockopt::Objective::variable_names(&objective).unwrap(), ["shape", "scale"]);
    assert_direct(objective.engine());
}

#[test]
fn rows_follow_each_other() {
    assert_eq!(cluster::objective(2.0).value(&X), cluster(&[[X[0], X[1]], [X[2], X[3]]], 2.0));
    assert_eq!(determinant::objective().dimension(), Some(4));
    assert_direct(cluster::objective(2.0).engine());
    assert_direct(determinant::objective().engine());
    assert_direct(blocks::objective::<2>().engine());
}

#[test]
#[should_panic(expected = "`cluster` takes x in rows of 2")]
fn a_short_row_is_refused() {
    cluster::objective(2.0).gradient(&X[..3], &mut [0.0; 3]);
}
