//! Rotations near the identity: from an axis-angle vector, to one, and between two that are close.
//!
//! nalgebra returns the identity for an angle of 0, and divides by the angle near it. The first
//! drops the derivatives at the most common start of all, and the second loses their digits. So
//! small angles are taken by series in their squares.

use super::watch::{Mend, Operand, Watch};
use crate::ad::{Value, Var};
use nalgebra::{DMatrix, Dim, Isometry, Matrix, Quaternion, Rotation3, Similarity, StorageMut};
use nalgebra::{Unit, UnitQuaternion, Vector3};

/// Below this squared angle the series are exact to rounding, in their second derivatives too.
const SMALL: f64 = 4e-3;

/// 1 + Σ cₖ zᵏ, where `ratio(k)` is cₖ / cₖ₋₁.
fn series(z: Var, ratio: impl Fn(f64) -> f64) -> Var {
    (1..=7).rev().fold(Var::constant(1.0), |rest, k| rest * z * ratio(k.into()) + 1.0)
}

/// sin θ / θ, from θ².
fn sinc(squared: Var) -> Var {
    series(squared, |k| -1.0 / (2.0 * k * (2.0 * k + 1.0)))
}

/// θ / sin θ, from sin² θ.
fn angle_by_sine(squared: Var) -> Var {
    series(squared, |k| (2.0 * k - 1.0).powi(2) / (2.0 * k * (2.0 * k + 1.0)))
}

fn small(squared: Var) -> Option<Var> {
    (!squared.is_constant() && squared.primal() <= SMALL).then_some(squared)
}

/// The rotation by a small axis-angle vector.
fn exponential(axis_angle: Vector3<Var>) -> Option<UnitQuaternion<Var>> {
    let half = small(axis_angle.norm_squared())? * 0.25;
    let cosine = series(half, |k| -1.0 / (2.0 * k * (2.0 * k - 1.0)));
    Some(UnitQuaternion::new_unchecked(Quaternion::from_parts(
        cosine,
        axis_angle * (sinc(half) * 0.5),
    )))
}

/// The axis-angle vector of a small rotation.
fn logarithm(rotation: &Operand) -> Option<Vector3<Var>> {
    // The axis times a sine: of half the angle, or of the whole.
    let (sine, factor) = match rotation {
        Operand::Quaternion(q) => (q.imag() / q.coords.norm(), 2.0_f64.copysign(q.w.primal())),
        Operand::Rotation(r) if r.matrix().trace().primal() > 1.0 => {
            let skew = |i, j| (r[(i, j)] - r[(j, i)]) * 0.5;
            (Vector3::new(skew(2, 1), skew(0, 2), skew(1, 0)), 1.0)
        }
        _ => return None,
    };
    Some(sine * (angle_by_sine(small(sine.norm_squared())?) * factor))
}

/// The point at `t` on the short arc between the directions of `from` and `to`.
fn arc(from: DMatrix<Var>, to: DMatrix<Var>, t: Var) -> Option<DMatrix<Var>> {
    let (from, to) = (from.normalize(), to.normalize());
    let half_chord = small((&to - &from).norm_squared())? * 0.25;
    let squared = half_chord * angle_by_sine(half_chord).powi(2) * 4.0;
    small(squared * t * t + squared)?;
    let weight = |t: Var| t * sinc(squared * t * t) / sinc(squared);
    Some(from * weight(1.0 - t) + to * weight(t))
}

/// What a method that returns a rotation computes.
fn rotation_of(method: &str, operands: &[Operand; 3]) -> Option<UnitQuaternion<Var>> {
    let quaternion = |operand: &Operand| match operand {
        Operand::Quaternion(q) => Some(*q),
        Operand::Rotation(r) => Some(UnitQuaternion::from_rotation_matrix(r)),
        _ => None,
    };
    match (method, operands) {
        ("slerp" | "lerp_slerp", [from, to, Operand::Number(t)]) => {
            let (from, to) = (quaternion(from)?, quaternion(to)?);
            Some(from * exponential(logarithm(&Operand::Quaternion(from.inverse() * to))? * *t)?)
        }
        _ => None,
    }
}

/// Gives `own` the derivatives of `better`, if that has the same values. An angle that the library
/// has from its cosine keeps only half of its digits.
pub(super) fn adopt<'a>(own: impl IntoIterator<Item = &'a mut Var>, better: &[Var]) -> Option<()> {
    let own: Vec<_> = own.into_iter().collect();
    let size = better.iter().fold(1.0_f64, |all, it| all.max(it.primal().abs()));
    let agree =
        |(own, better): (&&mut Var, &Var)| (own.primal() - better.primal()).abs() <= 1e-6 * size;
    (own.len() == better.len() && own.iter().zip(better).all(agree)).then(|| {
        own.into_iter()
            .zip(better)
            .for_each(|(own, better)| *own = better.with_value(own.primal()));
    })
}

impl Mend for UnitQuaternion<Var> {
    fn mend(&mut self, method: &str, operands: &[Operand; 3], _: bool) -> Option<()> {
        adopt(&mut self.as_mut_unchecked().coords, rotation_of(method, operands)?.coords.as_slice())
    }
}

impl Mend for Rotation3<Var> {
    fn mend(&mut self, method: &str, operands: &[Operand; 3], _: bool) -> Option<()> {
        let better = rotation_of(method, operands)?.to_rotation_matrix();
        adopt(self.matrix_mut_unchecked(), better.matrix().as_slice())
    }
}

impl<R: Mend> Mend for Isometry<Var, R, 3> {
    fn mend(&mut self, method: &str, operands: &[Operand; 3], is_suspect: bool) -> Option<()> {
        self.rotation.mend(method, operands, is_suspect)
    }
}

impl<R: Dim, C: Dim, S: StorageMut<Var, R, C>> Mend for Matrix<Var, R, C, S> {
    fn mend(&mut self, method: &str, operands: &[Operand; 3], is_suspect: bool) -> Option<()> {
        match (method, operands) {
            ("scaled_axis", [rotation, ..]) => adopt(self, logarithm(rotation)?.as_slice()),
            ("slerp", [Operand::Matrix(from), Operand::Matrix(to), Operand::Number(t)]) => {
                adopt(self, arc(from.clone(), to.clone(), *t)?.as_slice())
            }
            (_, [Operand::Matrix(matrix), ..]) if is_suspect => {
                super::spectral::mend_values(method, matrix, self)
            }
            _ => None,
        }
    }
}

impl<R: Dim, C: Dim, S: StorageMut<Var, R, C>> Mend for Unit<Matrix<Var, R, C, S>> {
    fn mend(&mut self, method: &str, operands: &[Operand; 3], is_suspect: bool) -> Option<()> {
        self.as_mut_unchecked().mend(method, operands, is_suspect)
    }
}

/// A type that can be built from a rotation's axis-angle vector.
pub trait Rotating {
    /// Replaces the rotation.
    fn rotated(self, rotation: UnitQuaternion<Var>) -> Self;
}

impl Rotating for UnitQuaternion<Var> {
    fn rotated(self, rotation: Self) -> Self {
        rotation
    }
}

impl Rotating for Rotation3<Var> {
    fn rotated(self, rotation: UnitQuaternion<Var>) -> Self {
        rotation.to_rotation_matrix()
    }
}

impl<R: Rotating> Rotating for Isometry<Var, R, 3> {
    fn rotated(self, rotation: UnitQuaternion<Var>) -> Self {
        Self { rotation: self.rotation.rotated(rotation), translation: self.translation }
    }
}

impl<R: Rotating> Rotating for Similarity<Var, R, 3> {
    fn rotated(mut self, rotation: UnitQuaternion<Var>) -> Self {
        self.isometry = self.isometry.rotated(rotation);
        self
    }
}

impl<T: Rotating> Value<T> {
    /// Recomputes the rotation by `axis_angle` from its series, if the angle is small.
    pub fn mend_rotation(self, (axis_angle, before): (impl IntoVector, Watch)) -> T {
        let Some(rotation) = exponential(axis_angle.into_vector()) else { return self.0 };
        before.forget_call();
        self.0.rotated(rotation)
    }
}

/// A vector of three numbers, or a view of one.
pub trait IntoVector {
    /// Copies it.
    fn into_vector(self) -> Vector3<Var>;
}

impl<S: nalgebra::Storage<Var, nalgebra::U3>> IntoVector
    for nalgebra::Vector<Var, nalgebra::U3, S>
{
    fn into_vector(self) -> Vector3<Var> {
        self.into_owned()
    }
}
