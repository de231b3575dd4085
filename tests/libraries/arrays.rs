//! ndarray's constructors.

use blockopt::differentiable;
use ndarray::prelude::*;
use ndarray::{ShapeError, concatenate, stack};

const POINT: [f64; 6] = [1.0, 0.2, -0.4, 1.1, 0.6, 0.7];

objectives! {
    x = POINT;
    view { ArrayView::from_shape((2, 3), x).unwrap().row(1).mapv(f64::exp).sum() }
    view_of_columns { ArrayView2::from_shape((2, 3).f(), x).expect("six numbers").row(1).product() }
    with_element_type { ArrayView2::<f64>::from_shape((2, 3), x).unwrap().row(1).product() }
    any_rank { ArrayViewD::from_shape(IxDyn(&[3, 2]), x).unwrap().mapv(f64::sin).sum() }
    owned {
        let squares = x.iter().map(|v| v * v).collect();
        Array::from_shape_vec((3, 2), squares).unwrap().column(0).product()
    }
    annotated {
        let m: Array2<f64> = Array2::from_shape_vec((3, 2), x.to_vec()).unwrap();
        m.t().dot(&m).sum()
    }
    matched {
        match ArrayView2::from_shape((3, 2), x) {
            Ok(m) => m.t().dot(&m).sum(),
            Err(_) => f64::NAN,
        }
    }
    mutable_view {
        let mut numbers = x.to_vec();
        let mut view = ArrayViewMut2::from_shape((2, 3), &mut numbers).unwrap();
        view[[0, 1]] *= x[0];
        view.product()
    }
    reshaped { Array1::from(x.to_vec()).into_shape_with_order((2, 3)).unwrap().row(0).product() }
    borrowed_shape { aview1(x).to_shape((2, 3)).unwrap().row(0).product() }
    from_function { Array2::from_shape_fn((2, 3), |(i, j)| x[3 * i + j]).row(1).product() }
    joined {
        let (a, b) = (ArrayView1::from(&x[..3]), ArrayView1::from(&x[3..]));
        stack(Axis(0), &[a, b]).unwrap().column(1).product()
            + concatenate(Axis(0), &[a, b]).unwrap().product()
    }
}

#[differentiable]
fn weighted(x: &[f64], weights: &[f64]) -> Result<f64, ShapeError> {
    let m = ArrayView2::from_shape((2, 3), x)?;
    let w = ArrayView2::from_shape((3, 1), weights)?;
    Ok(rows(x)?.sum() * m.dot(&w).mapv(f64::tanh).sum())
}

#[differentiable]
fn rows(numbers: &[f64]) -> Result<Array2<f64>, ShapeError> {
    Array2::from_shape_vec((3, 2), numbers.to_vec())
}

#[test]
fn a_wrong_shape_is_a_failure() {
    let objective = weighted::objective(&[0.3, -0.2, 0.5]);
    crate::check(&objective, &POINT);
    assert!(
        blockopt::minimize(&objective, &POINT[..4]).unwrap_err().to_string().contains("ShapeError")
    );
}
