//! A number with its derivatives along the lanes.

use super::lanes::Lanes;
use std::ops::{Add, AddAssign, Mul, Neg, Sub, SubAssign};

/// The scalar of every sweep. As an adjoint, `value` ends up in g and `lanes` in y.
#[derive(Clone, Copy, Debug)]
pub struct Dual<L> {
    /// The number itself.
    pub value: f64,
    /// Its derivative along each direction.
    pub lanes: L,
}

impl<L: Lanes> Dual<L> {
    /// An adjoint that nothing has been added to. See [`Lanes::zero`] for the sign.
    #[inline(always)]
    pub fn zero() -> Self {
        Self::constant(-0.0)
    }

    /// A number that does not depend on x.
    #[inline(always)]
    pub fn constant(value: f64) -> Self {
        Self { value, lanes: L::zero() }
    }

    /// `self += a * factor`.
    #[inline(always)]
    pub fn add_scaled(&mut self, a: Self, factor: f64) {
        self.value += a.value * factor;
        self.lanes = a.lanes.scale_add(factor, self.lanes);
    }

    /// `self += a * b`.
    #[inline(always)]
    pub fn add_product(&mut self, a: Self, b: Self) {
        self.value += a.value * b.value;
        self.lanes = a.lanes.scale_add(b.value, b.lanes.scale_add(a.value, self.lanes));
    }
}

impl<L: Lanes> Add for Dual<L> {
    type Output = Self;
    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self { value: self.value + other.value, lanes: self.lanes.add(other.lanes) }
    }
}

impl<L: Lanes> Sub for Dual<L> {
    type Output = Self;
    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self { value: self.value - other.value, lanes: self.lanes.sub(other.lanes) }
    }
}

impl<L: Lanes> Neg for Dual<L> {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        Self::zero() - self
    }
}

impl<L: Lanes> Mul for Dual<L> {
    type Output = Self;
    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        let lanes = self.lanes.scale_add(other.value, other.lanes.scale(self.value));
        Self { value: self.value * other.value, lanes }
    }
}

impl<L: Lanes> Mul<f64> for Dual<L> {
    type Output = Self;
    #[inline(always)]
    fn mul(self, factor: f64) -> Self {
        Self { value: self.value * factor, lanes: self.lanes.scale(factor) }
    }
}

impl<L: Lanes> AddAssign for Dual<L> {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl<L: Lanes> SubAssign for Dual<L> {
    #[inline(always)]
    fn sub_assign(&mut self, other: Self) {
        *self = *self - other;
    }
}
