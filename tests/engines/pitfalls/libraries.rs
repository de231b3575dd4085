//! nalgebra branches on values, at the very points that fits start from and end at.

use crate::support::check;
use blockopt::{Objective, differentiable};
use nalgebra::{Complex, ComplexField, DMatrix, Isometry3, Matrix2, Matrix3, Matrix4, Point3};
use nalgebra::{Quaternion, RealField, Rotation2, Rotation3, Similarity3, Unit, UnitComplex};
use nalgebra::{UnitDualQuaternion, UnitQuaternion, Vector2, Vector3, Vector4};
use std::panic::{AssertUnwindSafe, catch_unwind};

const P: Vector3<f64> = Vector3::new(0.3, -1.0, 0.7);
const Q: Vector3<f64> = Vector3::new(0.5, 0.2, -0.4);

/// Checks at 0, at several distances from it, and at an ordinary point.
fn check_around_zero(name: &str, objective: &dyn Objective) {
    // At such distances the library's own results are too rough for differences to judge.
    let is_rough = name.ends_with("slerp") || name == "polar_rotation";
    let is_smooth = |size: &f64| !is_rough || !(1e-6..=1e-4).contains(size);
    let fails = |&size: &f64| {
        let x = [0.8, -0.5, 0.6].map(|entry| entry * size);
        catch_unwind(AssertUnwindSafe(|| check(objective, &x))).is_err()
    };
    let failures: Vec<_> = [0.0, 1e-17, 1e-13, 1e-10, 1e-8, 1e-6, 1e-4, 1e-2, 0.3]
        .into_iter()
        .filter(is_smooth)
        .filter(fails)
        .collect();
    assert!(failures.is_empty(), "wrong at these distances from 0: {failures:?}");
}

/// Each expression is a vector, smooth in `w`. It stands in a marked function.
macro_rules! vectors {
    (|$w:ident| $($name:ident: $vector:expr;)*) => {$(
        #[test]
        fn $name() {
            #[differentiable]
            fn misfit(x: &[f64]) -> f64 {
                let $w = Vector3::new(x[0], x[1], x[2]);
                ($vector - Q).norm_squared() + x[0] + x[1] * x[2]
            }
            check_around_zero(stringify!($name), &misfit::objective());
        }
    )*};
}

#[differentiable]
fn turn(w: Vector3<f64>) -> UnitQuaternion<f64> {
    UnitQuaternion::from_euler_angles(w.x, w.y, w.z)
}

#[differentiable]
fn symmetric(w: Vector3<f64>, diagonal: [f64; 3]) -> Matrix3<f64> {
    let [a, b, c] = diagonal;
    Matrix3::new(a + w.z, w.x, w.y, w.x, b, w.z, w.y, w.z, c - w.x)
}

#[differentiable]
fn skewed(w: Vector3<f64>, diagonal: [f64; 3]) -> Matrix3<f64> {
    symmetric(w, diagonal) + 0.5 * w.cross_matrix()
}

fn generic_turn<T: RealField + Copy>(w: Vector3<T>, v: Vector3<T>) -> Vector3<T> {
    (UnitQuaternion::new(w) * Rotation3::new(v.cross(&w))).scaled_axis()
}

type Alias = Vector3<f64>;

vectors! { |w|
    an_alias: Alias::new(w.y, w.y * w.z, 1.0);
    generic_code: generic_turn(w, P);
    rotation_about_an_axis: Rotation3::from_axis_angle(&Vector3::z_axis(), w.x) * P;
    homogeneous_rotation: Matrix4::new_rotation(w).transform_vector(&P);
    rotation_about_a_point: Matrix4::new_rotation_wrt_point(w, Point3::from(Q)).transform_point(&Point3::from(P)).coords;
    similarity: Similarity3::new(w, w, 1.0 + w.x) * P;
    rotation_with_a_tolerance: UnitQuaternion::new_eps(w, 1e-15) * P;
    quaternion_exponential: Quaternion::from_imag(w).exp().imag();
    quaternion_logarithm: turn(w).ln().imag();
    quaternion_power: turn(w).powf(0.3) * P;
    quaternion_scaled_axis: (turn(P).inverse() * turn(P + w)).scaled_axis();
    quaternion_axis_angle: turn(w).axis_angle().map_or(Vector3::zeros(), |(axis, angle)| axis.into_inner() * angle);
    quaternion_angle: P * turn(P).angle_to(&turn(P + w)).powi(2);
    rotation_scaled_axis: turn(w).to_rotation_matrix().scaled_axis();
    rotation_angle: P * turn(w).to_rotation_matrix().angle().powi(2);
    rotation_power: turn(w).to_rotation_matrix().powf(0.3) * P;
    rotation_slerp: Rotation3::new(w).slerp(&Rotation3::identity(), 0.3) * P;
    quaternion_from_a_rotation: UnitQuaternion::from_rotation_matrix(&Rotation3::new(w)) * P;
    quaternion_slerp: turn(P).slerp(&turn(P + w), 0.3) * P;
    quaternion_nlerp: turn(P).nlerp(&turn(P + w), 0.3) * P;
    vector_slerp: P.slerp(&(P + w), 0.3);
    isometry_slerp: Isometry3::new(w, w).lerp_slerp(&Isometry3::identity(), 0.3) * P;
    screw_interpolation: UnitDualQuaternion::from_isometry(&Isometry3::new(P, w)).sclerp(&UnitDualQuaternion::identity(), 0.3).transform_vector(&P);
    quaternion_between: UnitQuaternion::rotation_between(&(P + w), &P).unwrap() * Q;
    rotation_between: Rotation3::rotation_between(&(P + w), &P).unwrap() * Q;
    planar_rotation_between: (Rotation2::rotation_between(&(P + w).xy(), &P.xy()) * Q.xy()).push(0.0);
    planar_axis_angle: P * UnitComplex::new(w.x).axis_angle().map_or(0.0, |(axis, angle)| axis.x * angle);
    nearest_rotation: Rotation3::from_matrix(&skewed(w, [1.0; 3])) * P;
    euler_angles: P * turn(w).euler_angles().1;
    angle_between_vectors: P * P.angle(&(P + w)).powi(2);
    squared_norm: P * w.norm().powi(2) + Q * w.metric_distance(&(2.0 * w)).cos();
    normalized_or_zero: Unit::try_new_and_get(w, 0.0).map_or(Vector3::zeros(), |(axis, norm)| axis.into_inner() * norm.sin());
    cardinal_sines: P * w.x.sinc() + Q * w.y.sinhc() + w * w.norm().sinc();
    complex_power: P * Complex::new(w.x, w.y).powf(3.0).re + Q * Complex::new(w.y, w.z).norm().powi(2);
    complex_root: P * Complex::new(1.0 + w.x, w.y).sqrt().im;
    determinant_of_rank_two: P * Matrix4::from_fn(|i, j| if i == j && i < 2 { 1.0 } else { w[(i + 2 * j) % 3] }).determinant();
    determinant_by_lu: P * symmetric(w, [0.0, 1.0, 2.0]).lu().determinant();
    determinant_by_full_pivoting: P * symmetric(w, [1.0, 0.0, 2.0]).full_piv_lu().determinant();
    dependent_columns: P * DMatrix::from_fn(4, 4, |i, j| (i * j + i) as f64 * 0.1 + if i == j { w[i % 3] } else { 0.0 }).determinant();
    solve_by_lu: skewed(w, [1.0; 3]).lu().solve(&P).unwrap();
    solve_by_qr: skewed(w, [1.0; 3]).qr().solve(&P).unwrap();
    solve_by_cholesky: symmetric(w, [1.0; 3]).cholesky().unwrap().solve(&P);
    inverse_of_four: Matrix4::from_fn(|i, j| f64::from(u8::from(i == j)) + 0.3 * w[(i + 2 * j) % 3]).try_inverse().unwrap().column(0).xyz();
    distinct_eigenvalues: P * symmetric(w, [3.0, 1.0, 2.0]).symmetric_eigenvalues().max();
    repeated_eigenvalues: P * symmetric(w, [1.0; 3]).symmetric_eigenvalues().map(f64::exp).sum();
    matrix_function: {
        let eigen = symmetric(w, [1.0, 1.0, 2.0]).symmetric_eigen();
        eigen.eigenvectors * Matrix3::from_diagonal(&eigen.eigenvalues.map(f64::ln)) * eigen.eigenvectors.transpose() * P
    };
    eigenvectors_of_a_full_matrix: {
        let eigen = symmetric(w + Q, [1.0, 1.5, 3.0]).symmetric_eigen();
        let top = eigen.eigenvectors.column(eigen.eigenvalues.imax()).into_owned();
        top * top.dot(&P)
    };
    general_eigenvalues: P * skewed(w, [3.0, 1.0, 2.0]).eigenvalues().unwrap().max();
    singular_values: P * skewed(w, [1.0; 3]).singular_values().map(f64::ln).sum();
    pseudo_inverse: skewed(w, [3.0, 1.0, 2.0]).pseudo_inverse(1e-12).unwrap() * P;
    polar_rotation: {
        let svd = skewed(w, [1.0; 3]).svd(true, true);
        svd.u.unwrap() * svd.v_t.unwrap() * P
    };
    wide_and_tall_svd: {
        let tall = DMatrix::from_fn(4, 3, |i, j| if i == j { 1.0 + i as f64 } else { w[(i + j) % 3] + 0.1 * i as f64 });
        let inverse = tall.transpose().svd(true, true).pseudo_inverse(1e-12).unwrap();
        let fit = tall.svd(true, true).solve(&inverse, 1e-12).unwrap();
        Vector3::new(fit[0], fit[4], fit[5])
    };
    larger_svd: Matrix4::from_fn(|i, j| f64::from(u8::from(i == j)) * (1.0 + i as f64) + w[(i + 2 * j) % 3]).svd(true, true).solve(&Vector4::repeat(1.0), 1e-12).unwrap().xyz();
    matrix_exponential: skewed(w, [0.0; 3]).exp() * P + (skewed(w, [1.0, -2.0, 0.5]) * 4.0).exp() * Q * 0.01;
    exponential_of_a_nilpotent: (Matrix2::new(w.x, 30.0, w.y * 0.01, w.z).exp() * Vector2::new(0.1, 0.1)).push(0.0);
}
