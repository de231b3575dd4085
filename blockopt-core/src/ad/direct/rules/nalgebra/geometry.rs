//! The rules for rotations, quaternions and isometries. Each formula is the one that nalgebra
//! evaluates, so that they agree off the unit sphere too.

use super::super::sequence::by_name;
use super::super::{Operand, Rule, named, rules};
use super::complex::product as complex_product;
use super::formula::{
    Flat, Real, Tape, collect, constructor, cross, dot, formulas, plus, room, scaled,
};
use super::{
    Column, Dense, Kind, Matrix, Number, Position, Rigid, Shift, Spatial, Spin, Turn, each,
};
use crate::ad::direct::{Adjoint, Dual, Form, Lanes, Sweep};
use crate::ad::rules::{self as table, Taylor1};

type Vector<const N: usize, L> = Column<Dense, N, L>;
type Rotation<L> = Column<Turn, 4, L>;
type Quaternion<L> = Column<Spatial, 4, L>;
type Pose<L> = Column<Rigid, 7, L>;
type PlanarPose<L> = Column<Rigid, 4, L>;

#[cfg_attr(not(debug_assertions), inline(always))]
fn rotated<T: Real>([i, j, k, w]: [T; 4], v: [T; 3]) -> [T; 3] {
    let t = scaled(cross([i, j, k], v), T::constant(2.0));
    plus(plus(scaled(t, w), cross([i, j, k], t)), v)
}

/// The adjoints of the quaternion and of the vector in [`rotated`].
#[cfg_attr(not(debug_assertions), inline(always))]
fn rotated_back<T: Real>([i, j, k, w]: [T; 4], v: [T; 3], seed: [T; 3]) -> ([T; 4], [T; 3]) {
    let (u, two) = ([i, j, k], T::constant(2.0));
    let t = scaled(cross(u, v), two);
    let of_cross = scaled(plus(scaled(seed, w), cross(seed, u)), two);
    let [di, dj, dk] = plus(cross(t, seed), cross(v, of_cross));
    ([di, dj, dk, dot(t, seed)], plus(cross(of_cross, u), seed))
}

#[cfg_attr(not(debug_assertions), inline(always))]
fn conjugate<T: Real>([i, j, k, w]: [T; 4]) -> [T; 4] {
    [-i, -j, -k, w]
}

#[cfg_attr(not(debug_assertions), inline(always))]
fn product<T: Real>([a, b, c, d]: [T; 4], [i, j, k, w]: [T; 4]) -> [T; 4] {
    let (u, v) = ([a, b, c], [i, j, k]);
    let [x, y, z] = plus(plus(scaled(v, d), scaled(u, w)), cross(u, v));
    [x, y, z, d * w - dot(u, v)]
}

#[cfg_attr(not(debug_assertions), inline(always))]
fn matrix<T: Real>([i, j, k, w]: [T; 4]) -> [T; 9] {
    let (ww, ii, jj, kk) = (w * w, i * i, j * j, k * k);
    let [ij, wk, wj, ik, jk, wi] =
        scaled([i * j, w * k, w * j, i * k, j * k, w * i], T::constant(2.0));
    [
        ww + ii - jj - kk,
        wk + ij,
        ik - wj,
        ij - wk,
        ww - ii + jj - kk,
        wi + jk,
        wj + ik,
        jk - wi,
        ww - ii - jj + kk,
    ]
}

/// cos(θ/2) and sin(θ/2)/θ as functions of θ², in which both are smooth at 0.
fn half_angle(squared: f64) -> [Taylor1; 2] {
    let angle = squared.sqrt();
    let (sine, cosine) = (0.5 * angle).sin_cos();
    let mut ratio = Taylor1 { value: sine / angle, slope: 0.0, curvature: 0.0 };
    if squared < 1.0 {
        // The differences below would lose their digits, so this sums the Taylor series.
        ratio.value = 0.0;
        for n in (0..9).rev() {
            let factor = -0.25 / f64::from((2 * n + 2) * (2 * n + 3));
            ratio.curvature = factor * (2.0 * ratio.slope + squared * ratio.curvature);
            ratio.slope = factor * (ratio.value + squared * ratio.slope);
            ratio.value = 0.5 + factor * squared * ratio.value;
        }
    } else {
        ratio.slope = (0.5 * cosine - ratio.value) / (2.0 * squared);
        ratio.curvature = (-0.125 * ratio.value - 3.0 * ratio.slope) / (2.0 * squared);
    }
    [Taylor1 { value: cosine, slope: -0.25 * ratio.value, curvature: -0.25 * ratio.slope }, ratio]
}

#[cfg_attr(not(debug_assertions), inline(always))]
fn exponential<T: Real>(axis_angle: [T; 3]) -> [T; 4] {
    let squared = dot(axis_angle, axis_angle);
    let [cosine, ratio] = half_angle(squared.value());
    let [i, j, k] = scaled(axis_angle, squared.then(ratio));
    [i, j, k, squared.then(cosine)]
}

#[cfg_attr(not(debug_assertions), inline(always))]
fn spin<T: Real>(angle: T) -> [T; 2] {
    let (sin, cos) = angle.value().sin_cos();
    let cosine = angle.then(Taylor1 { value: cos, slope: -sin, curvature: -cos });
    [cosine, angle.then(Taylor1 { value: sin, slope: cos, curvature: -sin })]
}

#[cfg_attr(not(debug_assertions), inline(always))]
fn about<T: Real>(axis: [T; 3], angle: T) -> [T; 4] {
    let [cos, sin] = spin(angle * 0.5);
    let [i, j, k] = scaled(axis, sin);
    [i, j, k, cos]
}

/// Rodrigues' formula.
#[cfg_attr(not(debug_assertions), inline(always))]
fn matrix_about<T: Real>([x, y, z]: [T; 3], angle: T) -> [T; 9] {
    let [cos, sin] = spin(angle);
    let [xx, yy, zz, xy, xz, yz] =
        scaled([x * x, y * y, z * z, x * y, x * z, y * z], T::constant(1.0) - cos);
    let [x, y, z] = scaled([x, y, z], sin);
    [xx + cos, xy + z, xz - y, xy - z, yy + cos, yz + x, xz + y, yz - x, zz + cos]
}

#[cfg_attr(not(debug_assertions), inline(always))]
fn euler<T: Real>(roll: T, pitch: T, yaw: T) -> [T; 4] {
    let ([cr, sr], [cp, sp], [cy, sy]) = (spin(roll * 0.5), spin(pitch * 0.5), spin(yaw * 0.5));
    let (cc, ss, cs, sc) = (cp * cy, sp * sy, cp * sy, sp * cy);
    [sr * cc - cr * ss, cr * sc + sr * cs, cr * cs - sr * sc, cr * cc + sr * ss]
}

/// The angle of a point in the plane, as a change from its value here, which has no branch cut.
#[cfg_attr(not(debug_assertions), inline(always))]
pub(super) fn angle<T: Real>([x, y]: [T; 2]) -> T {
    let (across, along) = (y * x.value() - x * y.value(), x * x.value() + y * y.value());
    let value = y.value().atan2(x.value());
    (across * along.map(table::recip)).then(Taylor1 { value, slope: 1.0, curvature: 0.0 })
}

/// The angle of a rotation, from 0 to π.
#[cfg_attr(not(debug_assertions), inline(always))]
fn turn_angle<T: Real>([i, j, k, w]: [T; 4]) -> T {
    let squared = dot([i, j, k], [i, j, k]);
    // Beside the identity a smooth function of the angle loses its digits. The tape takes a limit.
    let factor = if squared.value() < 1e-10 { f64::NAN } else { 2.0 };
    angle([w * w.value().signum(), squared.map(table::sqrt)]) * factor
}

/// The axis of a rotation, times its angle.
#[cfg_attr(not(debug_assertions), inline(always))]
fn logarithm<T: Real>([i, j, k, w]: [T; 4]) -> [T; 3] {
    let squared = dot([i, j, k], [i, j, k]);
    if squared.value() >= 0.04 * w.value() * w.value() {
        let sign = if w.value() >= 0.0 { 1.0 } else { -1.0 };
        let factor = turn_angle([i, j, k, w]) * squared.map(table::sqrt).map(table::recip);
        return scaled([i, j, k], factor * sign);
    }
    // The Taylor series of atan(t) / t in t², which is smooth at the identity.
    let inverse = w.map(table::recip);
    let (small, mut ratio) =
        (squared * inverse * inverse, Taylor1 { value: 0.0, slope: 0.0, curvature: 0.0 });
    for n in (0..16).rev() {
        ratio.curvature = -(2.0 * ratio.slope + small.value() * ratio.curvature);
        ratio.slope = -(ratio.value + small.value() * ratio.slope);
        ratio.value = 1.0 / f64::from(2 * n + 1) - small.value() * ratio.value;
    }
    scaled([i, j, k], small.then(ratio) * inverse * 2.0)
}

#[cfg_attr(not(debug_assertions), inline(always))]
fn homogeneous<T: Real>(a: [T; 7]) -> [T; 16] {
    let (([x, y, z], q), [zero, one]) = (parts(a), [0.0, 1.0].map(T::constant));
    let [a, b, c, d, e, f, g, h, k] = matrix(q);
    [a, b, c, zero, d, e, f, zero, g, h, k, zero, x, y, z, one]
}

#[cfg_attr(not(debug_assertions), inline(always))]
fn pose<T: Real>([x, y, z]: [T; 3], [i, j, k, w]: [T; 4]) -> [T; 7] {
    [x, y, z, i, j, k, w]
}

#[cfg_attr(not(debug_assertions), inline(always))]
fn parts<T: Real>([x, y, z, i, j, k, w]: [T; 7]) -> ([T; 3], [T; 4]) {
    ([x, y, z], [i, j, k, w])
}

#[cfg_attr(not(debug_assertions), inline(always))]
fn composed<T: Real>(a: [T; 7], b: [T; 7]) -> [T; 7] {
    let ((s, p), (t, q)) = (parts(a), parts(b));
    pose(plus(s, rotated(p, t)), product(p, q))
}

#[cfg_attr(not(debug_assertions), inline(always))]
fn inverted<T: Real>(a: [T; 7]) -> [T; 7] {
    let ([x, y, z], q) = parts(a);
    pose(rotated(conjugate(q), [-x, -y, -z]), conjugate(q))
}

#[cfg_attr(not(debug_assertions), inline(always))]
fn moved<T: Real>(a: [T; 7], point: [T; 3]) -> [T; 3] {
    plus(parts(a).0, rotated(parts(a).1, point))
}

#[cfg_attr(not(debug_assertions), inline(always))]
fn planar_composed<T: Real>(a: [T; 4], [x, y, c, s]: [T; 4]) -> [T; 4] {
    let ([x, y], [c, s]) = (planar_moved(a, [x, y]), complex_product([a[2], a[3]], [c, s]));
    [x, y, c, s]
}

#[cfg_attr(not(debug_assertions), inline(always))]
fn planar_inverted<T: Real>([x, y, c, s]: [T; 4]) -> [T; 4] {
    let [x, y] = complex_product([c, -s], [-x, -y]);
    [x, y, c, -s]
}

#[cfg_attr(not(debug_assertions), inline(always))]
fn planar_moved<T: Real>([x, y, c, s]: [T; 4], point: [T; 2]) -> [T; 2] {
    plus([x, y], complex_product([c, s], point))
}

/// The kinds that a rotation is applied to.
pub trait Rotated: Kind {
    /// Whether a translation moves it.
    const IS_POINT: bool;
}

impl Rotated for Dense {
    const IS_POINT: bool = false;
}

impl Rotated for Position {
    const IS_POINT: bool = true;
}

#[cfg_attr(not(debug_assertions), inline(always))]
fn seeds<K: Kind, L: Lanes>(seed: &Adjoint<Column<K, 3, L>>) -> [Number<L>; 3] {
    [seed.at(0, 0), seed.at(1, 0), seed.at(2, 0)]
}

/// A product is given a factor only if the other depends on x, but a rotation is quadratic.
#[cfg_attr(not(debug_assertions), inline(always))]
fn kept<L: Lanes>([i, j, k, w]: [Number<L>; 4]) -> [Dual<L>; 4] {
    [i.dual(), j.dual(), k.dual(), w.dual()]
}

#[cfg_attr(not(debug_assertions), inline(always))]
fn restored<L: Lanes>(kept: [Dual<L>; 4], varies: bool) -> [Number<L>; 4] {
    let mut numbers = [Number::zero(); 4];
    each!(k < 4 => numbers[k] = Number { value: kept[k].value, lanes: kept[k].lanes, varies });
    numbers
}

by_name! {
    "mul" | "transform_vector" | "transform_point" => {
        [K: Rotated, L: Lanes] (q dq: Rotation<L>, v dv: Column<K, 3, L>) -> y dy: Column<K, 3, L> {
            _ keeps turn: [Dual<L>; 4] =>
            {
                Flat::set(y, rotated(Flat::numbers(q), Flat::numbers(v)));
                kept(Flat::numbers(q))
            };
            {
                let (of_q, of_v) = rotated_back(restored(turn, q.varies), Flat::numbers(v), seeds(dy));
                each!(i < 4 => dq.add_at(i, 0, of_q[i]));
                each!(i < 3 => dv.add_at(i, 0, of_v[i]));
            }
        }
    }
    "mul" | "transform_vector" | "transform_point" => {
        [K: Rotated, L: Lanes] (m dm: Pose<L>, v dv: Column<K, 3, L>) -> y dy: Column<K, 3, L> {
            _ keeps turn: [Dual<L>; 4] =>
            {
                let (m, v) = (Flat::numbers(m), Flat::numbers(v));
                Flat::set(y, if K::IS_POINT { moved(m, v) } else { rotated(parts(m).1, v) });
                kept(parts(m).1)
            };
            {
                let (of_q, of_v) = rotated_back(restored(turn, m.varies), Flat::numbers(v), seeds(dy));
                each!(i < if K::IS_POINT { 3 } else { 0 } => dm.add_at(i, 0, dy.at(i, 0)));
                each!(i < 4 => dm.add_at(3 + i, 0, of_q[i]));
                each!(i < 3 => dv.add_at(i, 0, of_v[i]));
            }
        }
    }
    "mul" | "transform_point" => {
        [const N: usize, L: Lanes]
        (t dt: Column<Shift, N, L>, p dp: Column<Position, N, L>) -> y dy: Column<Position, N, L> { _ =>
            each!(i < N => y.set(i, 0, t.at(i, 0) + p.at(i, 0)));
            each!(i < N => {
                dt.add_at(i, 0, dy.at(i, 0));
                dp.add_at(i, 0, dy.at(i, 0));
            })
        }
    }
}

formulas! {
    constructor!("new") | constructor!("from_scaled_axis"), (v: Vector<3, L>) -> Rotation<L> => exponential(v);
    constructor!("new") | constructor!("from_scaled_axis"), (v: Vector<3, L>) -> Matrix<3, 3, L> => matrix(exponential(v));
    constructor!("from_axis_angle"), (v: Vector<3, L>, a: Dual<L>) -> Rotation<L> => about(v, a[0]);
    constructor!("from_axis_angle"), (v: Vector<3, L>, a: Dual<L>) -> Matrix<3, 3, L> => matrix_about(v, a[0]);
    constructor!("from_euler_angles"), (r: Dual<L>, p: Dual<L>, y: Dual<L>) -> Rotation<L> => euler(r[0], p[0], y[0]);
    constructor!("from_euler_angles"), (r: Dual<L>, p: Dual<L>, y: Dual<L>) -> Matrix<3, 3, L> => matrix(euler(r[0], p[0], y[0]));
    constructor!("new"), (w: Dual<L>, i: Dual<L>, j: Dual<L>, k: Dual<L>) -> Quaternion<L> => [i[0], j[0], k[0], w[0]];
    constructor!("from_parts"), (w: Dual<L>, v: Vector<3, L>) -> Quaternion<L> => [v[0], v[1], v[2], w[0]];
    constructor!("from_quaternion"), (q: Quaternion<L>) -> Rotation<L> => scaled(q, dot(q, q).map(table::sqrt).map(table::recip));
    named!("to_rotation_matrix"), (q: Rotation<L>) -> Matrix<3, 3, L> => matrix(q);
    named!("inverse") | named!("conjugate"), (q: Rotation<L>) -> Rotation<L> => conjugate(q);
    named!("conjugate"), (q: Quaternion<L>) -> Quaternion<L> => conjugate(q);
    named!("quaternion") | named!("into_inner"), (q: Rotation<L>) -> Quaternion<L> => q;
    named!("imag") | named!("vector"), (q: Quaternion<L>) -> Vector<3, L> => [q[0], q[1], q[2]];
    named!("imag") | named!("vector"), (q: Rotation<L>) -> Vector<3, L> => [q[0], q[1], q[2]];
    named!("mul"), (p: Rotation<L>, q: Rotation<L>) -> Rotation<L> => product(p, q);
    named!("mul"), (p: Quaternion<L>, q: Quaternion<L>) -> Quaternion<L> => product(p, q);
    named!("inverse_transform_vector"), (q: Rotation<L>, v: Vector<3, L>) -> Vector<3, L> => rotated(conjugate(q), v);
    named!("inverse_transform_point"), (q: Rotation<L>, p: Column<Position, 3, L>) -> Column<Position, 3, L> => rotated(conjugate(q), p);
    named!("div"), (p: Rotation<L>, q: Rotation<L>) -> Rotation<L> => product(p, conjugate(q));
    named!("rotation_to"), (p: Rotation<L>, q: Rotation<L>) -> Rotation<L> => product(q, conjugate(p));
    named!("scaled_axis"), (q: Rotation<L>) -> Vector<3, L> => logarithm(q);
    named!("angle"), (q: Rotation<L>) -> Dual<L> => [turn_angle(q)];
    named!("angle_to"), (p: Rotation<L>, q: Rotation<L>) -> Dual<L> => [turn_angle(product(q, conjugate(p)))];
    constructor!("from_imag"), (v: Vector<3, L>) -> Quaternion<L> => [v[0], v[1], v[2], v[0] * 0.0];
    named!("cross_matrix"), (v: Vector<3, L>) -> Matrix<3, 3, L> => {
        let zero = v[0] * 0.0;
        [zero, v[2], -v[1], -v[2], zero, v[0], v[1], -v[0], zero]
    };

    constructor!("new"), (t: Vector<3, L>, v: Vector<3, L>) -> Pose<L> => pose(t, exponential(v));
    constructor!("from_parts"), (t: Column<Shift, 3, L>, q: Rotation<L>) -> Pose<L> => pose(t, q);
    named!("mul"), (t: Column<Shift, 3, L>, q: Rotation<L>) -> Pose<L> => pose(t, q);
    named!("mul"), (a: Pose<L>, b: Pose<L>) -> Pose<L> => composed(a, b);
    named!("mul"), (a: Pose<L>, q: Rotation<L>) -> Pose<L> => pose(parts(a).0, product(parts(a).1, q));
    named!("mul"), (a: Pose<L>, t: Column<Shift, 3, L>) -> Pose<L> => pose(moved(a, t), parts(a).1);
    named!("mul"), (q: Rotation<L>, a: Pose<L>) -> Pose<L> => pose(rotated(q, parts(a).0), product(q, parts(a).1));
    named!("mul"), (q: Rotation<L>, t: Column<Shift, 3, L>) -> Pose<L> => pose(rotated(q, t), q);
    named!("mul"), (t: Column<Shift, 3, L>, a: Pose<L>) -> Pose<L> => pose(plus(t, parts(a).0), parts(a).1);
    constructor!("rotation"), (v: Vector<3, L>) -> Pose<L> => pose([v[0] * 0.0; 3], exponential(v));
    constructor!("translation"), (x: Dual<L>, y: Dual<L>, z: Dual<L>) -> Pose<L> => pose([x[0], y[0], z[0]], [x[0] * 0.0; 4]);
    named!("to_homogeneous") | named!("to_matrix"), (a: Pose<L>) -> Matrix<4, 4, L> => homogeneous(a);
    named!("inverse_transform_vector"), (a: Pose<L>, v: Vector<3, L>) -> Vector<3, L> => rotated(conjugate(parts(a).1), v);
    named!("inv_mul"), (a: Pose<L>, b: Pose<L>) -> Pose<L> => composed(inverted(a), b);
    named!("inverse"), (a: Pose<L>) -> Pose<L> => inverted(a);
    named!("inverse_transform_point"), (a: Pose<L>, p: Column<Position, 3, L>) -> Column<Position, 3, L> => moved(inverted(a), p);

    constructor!("new") | constructor!("from_angle"), (a: Dual<L>) -> Column<Spin, 2, L> => spin(a[0]);
    constructor!("new"), (a: Dual<L>) -> Matrix<2, 2, L> => {
        let [cos, sin] = spin(a[0]);
        [cos, sin, -sin, cos]
    };
    named!("angle"), (z: Column<Spin, 2, L>) -> Dual<L> => [angle(z)];
    named!("angle"), (m: Matrix<2, 2, L>) -> Dual<L> => [angle([m[0], m[1]])];
    named!("inverse"), (z: Column<Spin, 2, L>) -> Column<Spin, 2, L> => [z[0], -z[1]];
    named!("mul"), (z: Column<Spin, 2, L>, w: Column<Spin, 2, L>) -> Column<Spin, 2, L> => complex_product(z, w);
    named!("mul") | named!("transform_vector"), (z: Column<Spin, 2, L>, v: Vector<2, L>) -> Vector<2, L> => complex_product(z, v);
    named!("mul") | named!("transform_point"), (z: Column<Spin, 2, L>, p: Column<Position, 2, L>) -> Column<Position, 2, L> => complex_product(z, p);
    constructor!("new"), (t: Vector<2, L>, a: Dual<L>) -> PlanarPose<L> => {
        let [cos, sin] = spin(a[0]);
        [t[0], t[1], cos, sin]
    };
    constructor!("from_parts") | named!("mul"), (t: Column<Shift, 2, L>, z: Column<Spin, 2, L>) -> PlanarPose<L> => [t[0], t[1], z[0], z[1]];
    named!("to_rotation_matrix"), (z: Column<Spin, 2, L>) -> Matrix<2, 2, L> => [z[0], z[1], -z[1], z[0]];
    named!("inverse_transform_vector"), (z: Column<Spin, 2, L>, v: Vector<2, L>) -> Vector<2, L> => complex_product([z[0], -z[1]], v);
    named!("mul"), (a: PlanarPose<L>, b: PlanarPose<L>) -> PlanarPose<L> => planar_composed(a, b);
    named!("inv_mul"), (a: PlanarPose<L>, b: PlanarPose<L>) -> PlanarPose<L> => planar_composed(planar_inverted(a), b);
    named!("inverse"), (a: PlanarPose<L>) -> PlanarPose<L> => planar_inverted(a);
    named!("mul") | named!("transform_point"), (a: PlanarPose<L>, p: Column<Position, 2, L>) -> Column<Position, 2, L> => planar_moved(a, p);
    named!("mul") | named!("transform_vector"), (a: PlanarPose<L>, v: Vector<2, L>) -> Vector<2, L> => complex_product([a[2], a[3]], v);
    named!("inverse_transform_point"), (a: PlanarPose<L>, p: Column<Position, 2, L>) -> Column<Position, 2, L> => planar_moved(planar_inverted(a), p);
}
