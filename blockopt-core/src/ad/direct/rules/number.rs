//! The number that rules are written in. It does no work on lanes that are known to be zero.

use crate::ad::direct::{Adjoint, Dual, Lanes, Operand};
use std::ops::{Add, Mul, Neg, Sub};

#[derive(Clone, Copy)]
pub(super) struct Number<L> {
    pub value: f64,
    pub lanes: L,
    pub varies: bool,
}

impl<L: Lanes> Number<L> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn zero() -> Self {
        Self::constant(-0.0)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn constant(value: f64) -> Self {
        Self { value, lanes: L::zero(), varies: false }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn dual(self) -> Dual<L> {
        Dual { value: self.value, lanes: self.lanes }
    }

    /// `self + a * b`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn add_product(self, a: Self, b: Self) -> Self {
        self.add_signed(1.0, a, b)
    }

    /// `self + sign * a * b`, for a `sign` of ±1.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn add_signed(self, sign: f64, a: Self, b: Self) -> Self {
        let mut lanes = self.lanes;
        if a.varies {
            lanes = a.lanes.scale_add(sign * b.value, lanes);
        }
        if b.varies {
            lanes = b.lanes.scale_add(sign * a.value, lanes);
        }
        let varies = self.varies || a.varies || b.varies;
        Self { value: self.value + sign * (a.value * b.value), lanes, varies }
    }

    /// A function of this number, from its value and its slope.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn chain(self, value: f64, slope: f64) -> Self {
        Self { value, ..self * slope }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn with_value(self, value: f64) -> Self {
        Self { value, ..self }
    }

    /// `self / divisor`, given the value `r` of `1 / divisor`. No power of that is formed, which
    /// could be out of range where the result is not.
    #[cfg(feature = "nalgebra")]
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn over(self, divisor: Self, r: f64) -> Self {
        self.guarded_over(divisor, r, false)
    }

    /// The same, with a quotient that is [`tamed`] if the sweep `is_guarded`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn guarded_over(self, divisor: Self, r: f64, is_guarded: bool) -> Self {
        let value = self.value * r;
        (self.add_product(divisor, Self::constant(-tamed(value, is_guarded))) * r).with_value(value)
    }

    /// See [`tamed`].
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn tamed(self, is_guarded: bool) -> Self {
        self.with_value(tamed(self.value, is_guarded))
    }

    /// Adds `sign * self * other` to an adjoint.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn times_into(self, sign: f64, other: Self, sum: &mut Dual<L>) {
        let so_far = Self { value: sum.value, lanes: sum.lanes, varies: true };
        *sum = so_far.add_signed(sign, self, other).dual();
    }
}

/// A factor, as the derivative of its product by the other. One that is infinite counts as 0: if f
/// is finite, the product goes into a function that is flat out there.
#[cfg_attr(not(debug_assertions), inline(always))]
fn tamed(factor: f64, is_guarded: bool) -> f64 {
    if is_guarded && factor.abs() == f64::INFINITY { 0.0 } else { factor }
}

impl<L: Lanes> Add for Number<L> {
    type Output = Self;
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn add(self, other: Self) -> Self {
        let lanes = if other.varies { self.lanes.add(other.lanes) } else { self.lanes };
        Self { value: self.value + other.value, lanes, varies: self.varies || other.varies }
    }
}

impl<L: Lanes> Sub for Number<L> {
    type Output = Self;
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn sub(self, other: Self) -> Self {
        let lanes = if other.varies { self.lanes.sub(other.lanes) } else { self.lanes };
        Self { value: self.value - other.value, lanes, varies: self.varies || other.varies }
    }
}

impl<L: Lanes> Neg for Number<L> {
    type Output = Self;
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn neg(self) -> Self {
        Self::zero() - self
    }
}

impl<L: Lanes> Mul for Number<L> {
    type Output = Self;
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn mul(self, other: Self) -> Self {
        Self::zero().add_product(self, other)
    }
}

impl<L: Lanes> Mul<f64> for Number<L> {
    type Output = Self;
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn mul(self, factor: f64) -> Self {
        self * Self::constant(factor)
    }
}

impl<L: Lanes> Operand<Dual<L>> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn get(&self) -> Number<L> {
        let lanes = if self.varies { self.tangent } else { L::zero() };
        Number { value: self.values, lanes, varies: self.varies }
    }

    /// The operand as a factor.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn factor(&self) -> Number<L> {
        self.get().tamed(self.is_guarded)
    }
}

impl<L: Lanes> Adjoint<Dual<L>> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn get(&self) -> Number<L> {
        let lanes = if self.is_constant { L::zero() } else { self.sum.lanes };
        Number { value: self.sum.value, lanes, varies: !self.is_constant }
    }

    /// `self += seed * partial`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn pull(&mut self, seed: Number<L>, partial: Number<L>) {
        self.pull_signed(1.0, seed, partial);
    }

    /// `self += sign * seed * partial`, for a `sign` of ±1.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn pull_signed(&mut self, sign: f64, seed: Number<L>, partial: Number<L>) {
        seed.times_into(sign, partial, &mut self.sum);
        self.is_constant &= !seed.varies && !partial.varies;
    }
}
