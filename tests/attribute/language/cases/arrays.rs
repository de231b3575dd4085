//! ndarray, with plain arrays as data.

use blockopt::differentiable;
use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, Zip, array, s};

fn design() -> Array2<f64> {
    Array2::from_shape_fn((3, 4), |(i, j)| ((i + 2 * j) as f64).sin())
}

#[differentiable]
fn regression(x: &[f64], design: &Array2<f64>, y: &Array1<f64>) -> f64 {
    let weights = Array1::from(x.to_vec());
    let residual = design.dot(&weights) - y;
    let squashed = 1.0 / (1.0 + (-&residual).mapv(f64::exp));
    residual.dot(&residual)
        + squashed.mapv(|p| p.ln()).mean().unwrap()
        + (&weights * 2.0).powi(2).sum() * y.sum()
}

#[differentiable]
fn layers(x: ArrayView1<f64>, inputs: ArrayView2<f64>) -> f64 {
    let first = x.to_owned().into_shape_with_order((2, 2)).unwrap();
    let hidden = (inputs.slice(s![.., ..2]).dot(&first) + array![0.5, x[0]]).mapv(f64::tanh);
    let mut out = Array1::<f64>::zeros(3);
    for (i, row) in hidden.rows().into_iter().enumerate() {
        out[i] = row.dot(&x.slice(s![2..]));
    }
    let mut grid = Array2::zeros((2, 3));
    grid[[0, 1]] = x[1];
    grid.row_mut(1).assign(&out);
    grid += &inputs.column(0);
    grid.mapv_inplace(|v| v * v);
    let mut total = 0.0;
    Zip::from(&out).and(inputs.column(1)).for_each(|&a, &b| total += a * b);
    total
        + grid.sum_axis(Axis(0)).iter().map(|v| v.sqrt()).sum::<f64>()
        + hidden.t().dot(&hidden)[[0, 1]]
}

struct Model {
    design: Array2<f64>,
    targets: Array1<f64>,
}

impl Model {
    #[differentiable]
    fn cost(&self, x: &Array1<f64>) -> Result<f64, String> {
        let residual = &self.targets - &self.design.dot(x);
        Ok(residual.mapv(|r| r.cosh().ln()).sum()
            + (x[0] * &self.targets).fold(0.0, |a, b| a + b * b))
    }
}

checks! {
    of_regression: regression::objective(&design(), &array![1.0, 0.0, -1.0]);
    of_layers: layers::objective(design().view());
    of_a_method: Model { design: design(), targets: array![1.0, 0.0, -1.0] }.cost_objective();
}
