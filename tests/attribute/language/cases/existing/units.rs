//! Aliases for other files to use.

use std::collections::VecDeque;

pub const AXES: usize = 4;

#[derive(Debug)]
pub struct OutOfRange;

#[cfg(any())]
pub type Real = f32;
#[cfg(not(any()))]
pub type Real = f64;
pub type Pose = [Real; AXES];
pub type Queue = VecDeque<Real>;
pub type Checked<T = Real> = Result<T, OutOfRange>;

#[cfg(feature = "nalgebra")]
pub mod linear {
    use super::Real;
    use nalgebra::{self as na, DVector};

    pub type Vec3 = na::Vector3<Real>;
    pub type Mat2 = na::Matrix2<Real>;
    pub type Column = DVector<Real>;
}
