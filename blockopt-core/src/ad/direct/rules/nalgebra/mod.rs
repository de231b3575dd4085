//! nalgebra's fixed-size matrices and geometry, and complex numbers.

mod cholesky;
mod complex;
mod forms;
mod formula;
mod geometry;
mod matrix;

use super::number::Number;
use crate::ad::direct::{Adjoint, Block, Dual, Lanes, Operand};

/// Runs a statement for each row and column. A closure might not be inlined.
macro_rules! each {
    ($i:ident < $rows:expr $(, $j:ident < $columns:expr)? => $body:expr) => {
        $(for $j in 0..$columns)? {
            for $i in 0..$rows {
                $body;
            }
        }
    };
}
use each;

/// What a [`Block`] holds.
pub trait Kind: Copy + 'static {}

macro_rules! kinds {
    ($($(#[$doc:meta])* $name:ident,)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy)]
        pub struct $name;

        impl Kind for $name {}
    )*};
}

kinds! {
    /// A matrix, a vector, a unit vector or a rotation matrix.
    Dense,
    /// A point.
    Position,
    /// A translation.
    Shift,
    /// A complex number.
    Planar,
    /// A complex number as a rotation.
    Spin,
    /// A quaternion, with its real part last.
    Spatial,
    /// A quaternion as a rotation.
    Turn,
    /// A translation, followed by a `Spin` or a `Turn`.
    Rigid,
    /// A Cholesky factor, with zeros above the diagonal.
    Factor,
}

type Matrix<const R: usize, const C: usize, L> = Block<Dense, R, C, L>;
type Column<K, const N: usize, L> = Block<K, N, 1, L>;

impl<K: Kind, const R: usize, const C: usize, L: Lanes> Operand<Block<K, R, C, L>> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn at(&self, i: usize, j: usize) -> Number<L> {
        let lanes = if self.varies { self.tangent[j][i] } else { L::zero() };
        Number { value: self.values[j][i], lanes, varies: self.varies }
    }

    /// An entry, as an operand of a rule for numbers.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn entry(&self, i: usize, j: usize) -> Operand<Dual<L>> {
        let Self { values, tangent, varies, site, is_guarded } = *self;
        Operand { values: values[j][i], tangent: tangent[j][i], varies, site, is_guarded }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn set(&mut self, i: usize, j: usize, number: Number<L>) {
        self.tangent[j][i] = number.lanes;
    }
}

impl<K: Kind, const R: usize, const C: usize, L: Lanes> Adjoint<Block<K, R, C, L>> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn at(&self, i: usize, j: usize) -> Number<L> {
        Adjoint::<Dual<L>> { sum: self.sum.0[j][i], is_constant: self.is_constant }.get()
    }

    /// Adds `seed * partial` to an entry.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn pull_at(&mut self, i: usize, j: usize, seed: Number<L>, partial: Number<L>) {
        seed.times_into(1.0, partial, &mut self.sum.0[j][i]);
        self.is_constant &= !seed.varies && !partial.varies;
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn add_at(&mut self, i: usize, j: usize, share: Number<L>) {
        self.sum.0[j][i] += share.dual();
        self.is_constant &= !share.varies;
    }
}
