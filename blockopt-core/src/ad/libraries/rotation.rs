//! Rotations from an axis-angle vector, near the identity.
//!
//! nalgebra returns the identity for a vector of length 0, and divides by the length near it. The
//! first drops the derivatives at the most common start of all, and the second loses their digits.

use crate::ad::{Value, Var};
use nalgebra::{Isometry, Quaternion, Rotation3, Similarity, UnitQuaternion, Vector3};

/// Below this squared angle the series is exact to rounding, in its second derivatives too.
const SMALL: f64 = 1e-4;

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
    pub fn mend_rotation(self, axis_angle: impl IntoVector) -> T {
        let axis_angle = axis_angle.into_vector();
        let squared = axis_angle.norm_squared();
        if squared.is_constant() || squared.is_nan() || squared.primal() > SMALL {
            return self.0;
        }
        let series = |terms: [f64; 4]| {
            terms.iter().rev().fold(Var::constant(0.0), |sum, term| sum * squared + term)
        };
        let cosine = series([1.0, -1.0 / 8.0, 1.0 / 384.0, -1.0 / 46_080.0]);
        let sine_by_angle = series([0.5, -1.0 / 48.0, 1.0 / 3_840.0, -1.0 / 645_120.0]);
        let quaternion = Quaternion::from_parts(cosine, axis_angle * sine_by_angle);
        self.0.rotated(UnitQuaternion::new_unchecked(quaternion))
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
