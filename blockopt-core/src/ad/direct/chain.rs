//! A function of one number, reduced to its slope and its curvature by sweeps on a single lane.

use super::{
    Active, Adjoint, Dual, Empty, Form, Lanes, Passed, Passive, Scalar, Sweep, Tangent, Values,
};
use crate::ad::WIDTH;
use crate::ad::direct::memory::rarely;
use crate::ad::lanes::OneLane;

type Narrow = Dual<OneLane>;

impl<L: Lanes> Sweep<L> {
    /// The sweep on one lane, the site of its numbers, and the tangent of the source along itself.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn along_one(self) -> (Sweep<OneLane>, Scalar<OneLane>, Tangent<Narrow>) {
        (self.on(), Scalar::new(self.on()), Tangent(OneLane::from_array([1.0; WIDTH])))
    }

    /// Takes a chain's source or divisor. A derivative by a huge one would underflow, unseen.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn check_size(self, number: Values<Dual<L>>) {
        if number.0.abs() > 1e100 {
            rarely();
            self.need_guards();
            if self.is_guarded() && number.0.is_finite() {
                self.decline();
            }
        }
    }
}

/// A form that a chain's operands have.
pub trait Narrows: Form {
    /// The same on one lane.
    type Narrow: Form<Values = Self::Values>;
}

impl<L: Lanes> Narrows for Dual<L> {
    type Narrow = Narrow;
}

impl<L: Lanes> Narrows for Empty<L> {
    type Narrow = Empty<OneLane>;
}

impl<X: Narrows> Values<X> {
    /// The same values, on one lane.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn narrowed(self) -> Values<X::Narrow> {
        Values(self.0)
    }

    /// As an operand that follows from the source.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn moving(self, rate: Tangent<X::Narrow>) -> Passed<Active, X::Narrow> {
        Passed::new(self.narrowed(), rate)
    }

    /// As an operand that is data.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn fixed(self) -> Passed<Passive, X::Narrow> {
        Passed::new(self.narrowed(), Tangent(X::Narrow::still()))
    }
}

/// The slope and the curvature of a chain.
#[derive(Clone, Copy)]
pub struct Preaccumulated<L: Lanes>(f64, L::Extra);

impl<L: Lanes> Preaccumulated<L> {
    /// From the tangent of the end, which is ready sooner, and the adjoint of the source.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn new(_: Sweep<L>, rate: Tangent<Narrow>, total: Adjoint<Narrow>) -> Self {
        Self(rate.0.to_array()[0], L::keep(total.sum.lanes.to_array()[0]))
    }

    /// The tangent of the end.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn push(self, source: Tangent<Dual<L>>) -> Tangent<Dual<L>> {
        Tangent(source.0.scale(self.0))
    }

    /// Adds to the adjoint of the source.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn pull(
        self,
        source: Tangent<Dual<L>>,
        seed: &Adjoint<Dual<L>>,
        sum: &mut Adjoint<Dual<L>>,
    ) {
        sum.sum.value += seed.sum.value * self.0;
        sum.sum.lanes = source.0.scale_add(seed.sum.value * L::kept(self.1), sum.sum.lanes);
        if !seed.is_constant {
            sum.sum.lanes = seed.sum.lanes.scale_add(self.0, sum.sum.lanes);
        }
        sum.is_constant = false;
    }
}
