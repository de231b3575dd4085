//! nalgebra, with plain matrices as data.

use blockopt::differentiable;
use nalgebra as na;
use nalgebra::{DMatrix, DVector, Isometry2, Isometry3, Matrix2, Matrix3, Point2, Point3};
use nalgebra::{Rotation3, SVector, Unit, UnitQuaternion, Vector2, Vector3, matrix, vector};

#[differentiable]
fn least_squares(x: &[f64], a: &DMatrix<f64>, b: &DVector<f64>) -> f64 {
    let v = DVector::from_column_slice(x);
    let residual = a * &v - b;
    0.5 * residual.norm_squared()
        + (v.transpose() * a.transpose() * b)[(0, 0)] * b.dot(&v.rows(0, 3))
        + (2.0 * &v).map(|e| e.tanh()).sum()
}

#[differentiable]
fn process(x: &DVector<f64>, times: &[f64], y: &DVector<f64>) -> Option<f64> {
    let n = times.len();
    let kernel =
        DMatrix::from_fn(n, n, |i, j| x[0] * (-(times[i] - times[j]).powi(2) / x[2]).exp());
    let covariance = kernel + DMatrix::identity(n, n) * x[3];
    let factor = covariance.clone().cholesky()?;
    let solved = covariance.clone().lu().solve(y)?;
    let inverse = covariance.try_inverse()?;
    Some(
        y.dot(&factor.solve(y))
            + factor.l().diagonal().map(f64::ln).sum()
            + solved.norm()
            + inverse.trace(),
    )
}

#[differentiable]
fn filled(x: &SVector<f64, 4>) -> f64 {
    let mut m = DMatrix::zeros(2, 2);
    m[(0, 0)] = x[0];
    m[(1, 0)] = 2.0;
    m.set_column(1, &Vector2::new(x[1], x[2]));
    let mut sum = Vector2::<f64>::zeros();
    for column in m.column_iter() {
        sum += column * x[3];
    }
    let mut fixed: Matrix2<f64> = Matrix2::identity();
    fixed.row_mut(0).copy_from(&sum.transpose());
    fixed *= matrix![1.0, x[0]; 0.0, 2.0];
    let v = vector![x[0], 1.0, x[1]].cross(&Vector3::z()).normalize();
    m.determinant() * fixed.determinant()
        + v.x * sum.y
        + Matrix3::from_diagonal(&v).norm_squared() * x.norm()
}

#[differentiable]
fn decomposed(x: &[f64]) -> f64 {
    let m = Matrix2::new(x[0] + 2.0, x[1], x[1], x[2]);
    let points: Vec<Vector2<f64>> = x.chunks(2).map(Vector2::from_column_slice).collect();
    let centre = points.iter().fold(Vector2::zeros(), |sum, point| sum + point) / 2.0;
    let z = na::Complex::new(x[0], x[1]);
    m.symmetric_eigen().eigenvalues.max() * m.svd(false, false).singular_values[0]
        + m.qr().r()[(0, 0)].abs() * (points[0] - centre).norm()
        + ((z * z + na::Complex::new(1.0, 0.0)) / z).norm_sqr()
}

struct Scene {
    points: Vec<Point3<f64>>,
    camera: Matrix3<f64>,
    mount: Isometry3<f64>,
}

fn scene() -> Scene {
    let points = vec![Point3::new(1.0, 0.5, 4.0), Point3::new(-1.0, 2.0, 5.0)];
    let mount = Isometry3::new(Vector3::x(), Vector3::y() * 0.1);
    Scene { points, camera: Matrix3::new(2.0, 0.0, 0.1, 0.0, 2.0, 0.2, 0.0, 0.0, 1.0), mount }
}

#[differentiable]
fn project(camera: &Matrix3<f64>, point: Point3<f64>) -> Vector2<f64> {
    let image = camera * point.coords;
    image.xy() / image.z
}

#[differentiable]
fn poses(x: &[f64], scene: &Scene) -> f64 {
    let turn = Vector3::new(x[0], x[1], x[2]);
    let pose = Isometry3::new(Vector3::new(x[3], 0.0, 0.0), turn);
    let about_z = Rotation3::from_axis_angle(&Vector3::z_axis(), x[0]);
    let tilted =
        UnitQuaternion::from_axis_angle(&Unit::new_normalize(Vector3::new(1.0, x[1], 0.0)), 0.3);
    let planar = Isometry2::new(Vector2::new(x[0], 1.0), x[1]) * Point2::new(1.0, 2.0);
    let mut total = planar.x * planar.y;
    for point in &scene.points {
        total += project(&scene.camera, scene.mount * pose * point).norm_squared();
        total += (na::Rotation3::new(turn) * about_z * point).x
            * (UnitQuaternion::from_scaled_axis(turn) * tilted * point).y;
        total += na::distance(&scene.mount.transform_point(&(point + turn)), point);
        total += (Rotation3::from_euler_angles(x[0], x[1], 0.2) * point).z;
    }
    total
}

checks! {
    of_least_squares: least_squares::objective(&DMatrix::from_fn(3, 4, |i, j| (i + 2 * j) as f64 / 4.0), &DVector::from_vec(vec![1.0, 2.0, 3.0]));
    of_process: process::objective(&[0.0, 0.5, 1.5], &DVector::from_vec(vec![1.0, 0.2, -0.5]));
    of_decomposed: decomposed::objective();
    of_filled: filled::objective();
    of_poses: poses::objective(&scene());
    of_poses_at_the_identity: poses::objective(&scene()), [0.0; 4];
    of_poses_near_the_identity: poses::objective(&scene()), [1e-9, 0.0, -1e-9, 0.0];
}
