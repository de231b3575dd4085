//! Every rule for nalgebra's fixed-size types, against differences.

use crate::{check_direct, wave};
use blockopt::differentiable;
use nalgebra::{
    Complex, Isometry2, Isometry3, Matrix2, Matrix2x3, Matrix3, Point2, Point3, Quaternion,
};
use nalgebra::{
    Rotation2, Rotation3, Translation3, Unit, UnitComplex, UnitQuaternion, Vector2, Vector3,
};

#[test]
fn vectors_and_matrices() {
    #[differentiable]
    fn f(x: &[f64], data: &Matrix3<f64>) -> Option<f64> {
        let (u, v) = (Vector3::from_column_slice(&x[..3]), Vector3::from([x[3], 1.0, x[4]]));
        let mut m = Matrix3::from_columns(&[u, v, u.cross(&v)]) + Matrix3::from_diagonal(&v) * data;
        m[(0, 2)] = x[5];
        m -= x[0] * u * v.transpose() / x[1];
        let wide = Matrix2x3::new(x[0], 1.0, x[2], 0.5, x[4], x[5]);
        let small = Matrix2::from_row_slice(&x[2..6]) * wide.fixed_view::<2, 2>(0, 1);
        let mixed = (-u).lerp(&v.normalize(), x[2]).component_mul(&m.diagonal()).component_div(&v);
        let sum: Vector3<f64> = x.chunks(3).map(Vector3::from_row_slice).sum();
        let inverse = m.try_inverse()?.tr_mul(&sum).dot(&mixed);
        let parts = m.row(1).sum() * m.column(2).norm() + small.trace() * u.xy().perp(&(wide * v));
        Some(inverse + parts + m.determinant() * small.determinant() + m.m23 * u.norm_squared())
    }
    check_direct(&f::objective(&Matrix3::from_fn(|i, j| (i + 2 * j) as f64 / 4.0)), &wave(6));
}

#[test]
fn rotations_and_isometries() {
    #[differentiable]
    fn spatial(x: &[f64]) -> f64 {
        let (w, t) = (Vector3::new(x[0], x[1], x[2]), Vector3::new(x[3], x[4], x[5]));
        let (axis, p) = (Unit::new_normalize(t + Vector3::z()), Point3::new(x[1], 0.5, -1.0));
        let q = UnitQuaternion::from_scaled_axis(w)
            * UnitQuaternion::from_axis_angle(&axis, x[0]).inverse();
        let free = Quaternion::new(1.0, x[3], x[2], x[4]);
        let other = UnitQuaternion::from_quaternion(free * free)
            * UnitQuaternion::from_euler_angles(x[5], x[0], 0.3);
        let r = Rotation3::new(w)
            * Rotation3::from_axis_angle(&axis, x[2]).inverse()
            * q.to_rotation_matrix();
        let (a, b) = (Isometry3::new(t, w), Isometry3::from_parts(Translation3::from(w), other));
        let moved = (a * b.inverse()).inv_mul(&b) * (r * p);
        let turned = a * (Rotation3::from_euler_angles(x[1], x[2], x[3]) * (q * axis.into_inner()));
        (moved - b.inverse_transform_point(&p)).dot(&turned) + a.rotation.w * b.translation.vector.y
    }
    #[differentiable]
    fn planar(x: &[f64]) -> f64 {
        let (a, b) = (
            Isometry2::new(Vector2::new(x[0], x[1]), x[2]),
            Isometry2::new(Vector2::new(1.0, x[3]), x[4]),
        );
        let (between, p) = (a.inverse() * b, Point2::new(x[5], 1.0));
        let turned = Rotation2::new(x[0]) * (UnitComplex::new(x[1]).inverse() * (a * p.coords));
        between.rotation.angle().powi(2) + (a.inv_mul(&between) * p).coords.dot(&turned)
    }
    // The second point is the identity, and the third is beyond the series for small angles.
    for x in [wave(6).iter().map(|it| 0.3 * it).collect(), vec![0.0; 6], wave(6)] {
        check_direct(&spatial::objective(), &x);
        check_direct(&planar::objective(), &x);
    }
}

#[test]
fn complex_numbers() {
    #[differentiable]
    fn f(x: &[f64]) -> f64 {
        let (z, w) = (Complex::new(x[0], x[1]), Complex::from_polar(x[2].exp(), x[3]));
        let mut all = (z * w - x[0]) / (w.conj() + 1.0) + z.inv().powi(3) / x[1];
        all *= z.exp().sqrt() - w.ln().sin() * w.cos();
        all += z.sinh() * z.cosh() * w.tanh() * x[2];
        all.norm_sqr().ln() + all.arg() * z.norm() + all.re
    }
    check_direct(&f::objective(), &wave(4));
}

#[test]
fn logarithms_angles_and_chains_of_poses() {
    #[differentiable]
    fn f(x: &[f64], turn: f64) -> f64 {
        let (w, t) = (Vector3::new(x[0], x[1], x[2]), Vector3::new(x[3], x[4], x[5]));
        let (p, q) =
            (UnitQuaternion::new(w * turn), UnitQuaternion::from_euler_angles(x[3], 1.0, x[4]));
        let mut pose = Isometry3::translation(x[0], 1.0, x[5]) * Isometry3::rotation(t);
        pose *= Translation3::from(w);
        pose = Translation3::from(t) * (q * (pose * p)) * (p * Translation3::new(x[1], 0.0, 1.0));
        let point = p.inverse_transform_point(&Point3::from(pose.inverse_transform_vector(&t)));
        let image = pose.to_homogeneous() * (point.to_homogeneous() + w.to_homogeneous());
        let angles = (p / q).angle() + p.angle_to(&q) * w.angle(&t) + w.xy().angle(&t.xy());
        let lengths = nalgebra::distance(&point, &Point3::origin()) * w.metric_distance(&t)
            + nalgebra::distance_squared(&point, &Point3::from(w));
        let flat = Isometry2::from_parts(t.xy().into(), UnitComplex::new(x[0]));
        let planar =
            flat.rotation.to_rotation_matrix() * flat.rotation.inverse_transform_vector(&t.xy());
        (p.scaled_axis() + q.rotation_to(&p).scaled_axis()).dot(&(w.cross_matrix() * image.xyz()))
            + angles * lengths
            + planar.x * (Quaternion::from_imag(w) * q.into_inner()).w
    }
    // The identity, both sides of the series' end, and beyond half a turn.
    for turn in [0.0, 0.05, 0.2, 0.3, 1.0, 3.0] {
        check_direct(&f::objective(turn), &wave(6));
    }
}

#[test]
fn cholesky_factors_and_maps() {
    #[differentiable]
    fn f(x: &[f64]) -> Option<f64> {
        let root = Matrix3::from_fn(|i, j| x[i + j] * (1.0 + i as f64));
        let side = Vector3::new(x[3], x[4], x[5]).map(|v| v.tanh()).add_scalar(x[0]);
        let mut matrix = root * root.transpose() + Matrix3::from_diagonal_element(x[1].exp());
        // Nothing reads the upper triangle.
        matrix[(0, 2)] = x[5];
        let factor = matrix.cholesky()?;
        let whitened = factor.l().solve_lower_triangular(&side)?;
        let small = Matrix2::from_diagonal(&side.xy().map(f64::exp)).cholesky()?;
        let form = (side.transpose() * factor.inverse() * whitened).to_scalar();
        Some(
            form + factor.solve(&side).norm() * factor.ln_determinant()
                + factor.solve(&root).trace() * small.determinant(),
        )
    }
    check_direct(&f::objective(), &wave(6));
}

#[test]
fn complex_powers() {
    use nalgebra::Complex as Phasor;
    #[differentiable]
    fn f(x: &[f64]) -> f64 {
        let (z, w) = (Phasor::new(x[0], x[1]), Phasor::from_polar(x[2], x[3]));
        (z.powf(x[4]) * z.powc(w) + w.tan()).norm_sqr()
    }
    check_direct(&f::objective(), &wave(6));
}
