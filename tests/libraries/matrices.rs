//! nalgebra's constructors.

use nalgebra::*;

objectives! {
    x = [1.0, 0.2, -0.4, 1.1, 0.6, 0.7];
    tall { MatrixXx3::from_column_slice(x).norm() + MatrixXx2::from_vec(x.to_vec()).column(1).norm() }
    wide { Matrix2xX::from_row_slice(x).row(0).norm() + Matrix3xX::from_iterator(2, x.iter().copied()).norm() }
    tall_from_function { MatrixXx2::from_fn(3, |i, j| x[2 * i + j].sin()).norm() }
    tall_from_rows {
        let rows: Vec<_> = x.chunks(2).map(|p| RowVector2::new(p[0], p[1])).collect();
        MatrixXx2::from_rows(&rows).norm()
    }
    tall_from_zeros {
        let mut m = MatrixXx2::zeros(3);
        for i in 0..3 {
            m[(i, 0)] = x[i];
            m[(i, 1)] = x[i + 3] * x[i];
        }
        m.norm()
    }
    with_element_type { MatrixXx2::<f64>::from_row_slice(x).norm() + DMatrix::<f64>::from_vec(2, 3, x.to_vec()).norm() }
    dynamic {
        let v = DVector::from_column_slice(&x[..2]);
        let m = DMatrix::from_row_slice(2, 2, &x[2..]) + DMatrix::from_diagonal(&v);
        let filled = DMatrix::from_element(2, 2, x[0]) + DMatrix::identity(2, 2);
        (m * filled * v).norm() + RowDVector::from_row_slice(x).norm()
    }
    dynamic_from_columns {
        let columns = [DVector::from_row_slice(&x[..3]), DVector::from_iterator(3, x[3..].iter().cloned())];
        DMatrix::from_columns(&columns).norm() * DMatrix::from_partial_diagonal(3, 3, &x[..2]).norm()
    }
    dynamic_from_a_vector { DVector::from(x.to_vec()).norm() * DVector::repeat(2, x[1]).sum() }
    by_dimensions {
        OMatrix::<f64, Dyn, U2>::from_row_slice(x).norm()
            + OMatrix::from_column_slice_generic(Dyn(3), Const::<2>, x).row(1).norm()
    }
    views {
        DMatrixView::from_slice(x, 2, 3).row(0).norm()
            + DVectorView::from_slice(x, 4).norm()
            + MatrixView2x3::from_slice(x).column(2).norm()
            + MatrixViewXx2::from_slice(x, 3).column(1).norm()
    }
    mutable_view {
        let mut numbers = x.to_vec();
        let mut view = DMatrixViewMut::from_slice(&mut numbers, 2, 3);
        view[(0, 1)] *= x[0];
        view.norm()
    }
    cholesky {
        let m = DMatrix::from_row_slice(2, 3, x);
        let factor = Cholesky::new(&m * m.transpose()).expect("it has full rank");
        factor.solve(&DVector::from_element(2, 1.0)).norm() + factor.determinant()
    }
    cholesky_matched {
        let Some(factor) = Cholesky::new(Matrix2::new(x[0], x[1], x[1], x[3])) else { return f64::NAN };
        factor.l().diagonal().map(|v| v.ln()).sum()
    }
    other_factors {
        let m = Matrix2::from_row_slice(&x[..4]);
        let b = Vector2::new(x[4], 1.0);
        LU::new(m).solve(&b).unwrap().norm() + FullPivLU::new(m).determinant() + QR::new(m).r().norm()
    }
    direction {
        match Unit::try_new(Vector3::from_row_slice(&x[..3]), 1e-9) {
            Some(axis) => axis.dot(&Vector3::new(x[3], 1.0, 2.0)),
            None => 0.0,
        }
    }
    direction_and_length {
        let v = Vector3::from_row_slice(&x[..3]);
        let ((axis, length), (_, other)) = (Unit::new_and_get(v), Unit::try_new_and_get(v * 2.0, 0.0).unwrap());
        axis.x * length.ln() + other
    }
    from_an_array {
        let (a, b): ([f64; 3], _) = (x[..3].try_into().unwrap(), <[f64; 3]>::try_from(&x[3..]).unwrap());
        Vector3::from(a).cross(&Vector3::from(b)).norm()
    }
    point { Point2::from_homogeneous(Vector3::new(x[0], x[1], x[2])).map_or(0.0, |p| p.coords.norm()) }
}
