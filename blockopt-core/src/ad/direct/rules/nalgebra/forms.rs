//! The form of each type, and its fields.

use super::{
    Column, Dense, Factor, Kind, Matrix, Planar, Position, Rigid, Shift, Spatial, Spin, Turn, each,
};
use crate::ad::direct::memory::Abandoned;
use crate::ad::direct::{Block, Crossing, Dual, Field, Form, Inline, Lanes, Numeric, key};
use nalgebra::{self as na, ArrayStorage, Const, Dim, ViewStorage};

macro_rules! numeric {
    ($([$($generics:tt)*] $plain:ty => $kind:ty, $rows:expr, $columns:expr, |$own:ident, $i:ident, $j:ident| $entry:expr $(, $stays:literal)?;)*) => {$(
        impl<L: Lanes, $($generics)*> Numeric<L> for $plain {
            type Form = Block<$kind, $rows, $columns, L>;

            #[cfg_attr(not(debug_assertions), inline(always))]
            fn values(&self) -> [[f64; $rows]; $columns] {
                let ($own, mut values) = (self, [[0.0; $rows]; $columns]);
                each!($i < $rows, $j < $columns => values[$j][$i] = $entry);
                values
            }
            fn cross(&mut self, tangent: &mut [[L; $rows]; $columns], adjoint: *mut Self::Form, crossing: &mut Crossing<L>) {
                // No part can take one whose numbers are not all its own entries.
                $(if $stays {
                    Abandoned::ForGood.unwind();
                })?
                let adjoint = &mut crossing.parts::<Self::Form>(adjoint).0;
                crossing.block(self, <Self as Numeric<L>>::values, (tangent, adjoint));
            }
        }
    )*};
}

// A mutable view has no form, since its owner would miss the writes.
numeric! {
    [const R: usize, const C: usize] na::Matrix<f64, Const<R>, Const<C>, ArrayStorage<f64, R, C>>
        => Dense, R, C, |m, i, j| m.data.0[j][i];
    [const R: usize, const C: usize, P: Dim, Q: Dim]
        na::Matrix<f64, Const<R>, Const<C>, ViewStorage<'_, f64, Const<R>, Const<C>, P, Q>>
        => Dense, R, C, |m, i, j| m[(i, j)], true;
    [const N: usize] na::Unit<na::SVector<f64, N>> => Dense, N, 1, |v, i, _j| v.data.0[0][i];
    [const N: usize] na::Rotation<f64, N> => Dense, N, N, |r, i, j| r.matrix().data.0[j][i];
    [const N: usize] na::Cholesky<f64, Const<N>>
        => Factor, N, N, |c, i, j| if i < j { 0.0 } else { c.l_dirty().data.0[j][i] }, true;
    [const N: usize] na::Point<f64, N> => Position, N, 1, |p, i, _j| p.coords.data.0[0][i];
    [const N: usize] na::Translation<f64, N> => Shift, N, 1, |t, i, _j| t.vector.data.0[0][i];
    [] na::Complex<f64> => Planar, 2, 1, |z, i, _j| [z.re, z.im][i];
    [] na::UnitComplex<f64> => Spin, 2, 1, |z, i, _j| [z.re, z.im][i];
    [] na::Quaternion<f64> => Spatial, 4, 1, |q, i, _j| q.coords.data.0[0][i];
    [] na::UnitQuaternion<f64> => Turn, 4, 1, |q, i, _j| q.coords.data.0[0][i];
    [] na::Isometry2<f64> => Rigid, 4, 1,
        |m, i, _j| if i < 2 { m.translation.vector.data.0[0][i] } else { [m.rotation.re, m.rotation.im][i - 2] };
    [] na::Isometry3<f64> => Rigid, 7, 1,
        |m, i, _j| if i < 3 { m.translation.vector.data.0[0][i] } else { m.rotation.coords.data.0[0][i - 3] };
}

macro_rules! indices {
    ($($count:literal |$at:ident| $position:expr;)*) => {$(
        impl<K: Kind, const R: usize, const C: usize, L: Lanes> Inline<$count> for Block<K, R, C, L> {
            type Element = Dual<L>;

            #[cfg_attr(not(debug_assertions), inline(always))]
            fn tangents(whole: &mut Self::Tangent) -> &mut [L] {
                whole.as_flattened_mut()
            }
            #[cfg_attr(not(debug_assertions), inline(always))]
            fn adjoints(&mut self) -> &mut [Dual<L>] {
                self.0.as_flattened_mut()
            }
            #[cfg_attr(not(debug_assertions), inline(always))]
            fn position($at: [usize; 2]) -> usize {
                $position
            }
        }
    )*};
}

indices! {
    1 |at| at[0];
    2 |at| at[1].saturating_mul(R).saturating_add(at[0]);
}

/// Each row gives a form, and the names of its fields with the entry at which each starts.
macro_rules! fields {
    ($($generics:tt $whole:ty => $part:ty: $($name:ident $start:expr),*;)*) => {$($(
        fields!(@one $generics $whole, $part, $name, $start);
    )*)*};
    (@one [$($generics:tt)*] $whole:ty, $part:ty, $name:ident, $start:expr) => {
        // SAFETY: a number or a column is laid out as the entries that it spans, which exist.
        impl<L: Lanes, const V: u64, $($generics)*> Field<V, { key(stringify!($name)) }, $part> for $whole {
            #[cfg_attr(not(debug_assertions), inline(always))]
            fn tangent(whole: &mut Self::Tangent) -> &mut <$part as Form>::Tangent {
                let count = size_of::<$part>() / size_of::<Dual<L>>();
                unsafe { &mut *whole.as_flattened_mut()[$start..][..count].as_mut_ptr().cast() }
            }
            #[cfg_attr(not(debug_assertions), inline(always))]
            fn adjoint(&mut self) -> &mut $part {
                let count = size_of::<$part>() / size_of::<Dual<L>>();
                unsafe { &mut *self.0.as_flattened_mut()[$start..][..count].as_mut_ptr().cast() }
            }
        }
    };
}

fields! {
    [const R: usize, const C: usize] Matrix<R, C, L> => Dual<L>: x 0, y 1, z 2, w 3, a 4, b 5,
        m11 0, m21 1, m31 2, m41 3, m12 R, m22 R + 1, m32 R + 2, m42 R + 3,
        m13 2 * R, m23 2 * R + 1, m33 2 * R + 2, m43 2 * R + 3,
        m14 3 * R, m24 3 * R + 1, m34 3 * R + 2, m44 3 * R + 3;
    [const N: usize] Column<Position, N, L> => Dual<L>: x 0, y 1, z 2, w 3, a 4, b 5;
    [const N: usize] Column<Position, N, L> => Column<Dense, N, L>: coords 0;
    [const N: usize] Column<Shift, N, L> => Dual<L>: x 0, y 1, z 2;
    [const N: usize] Column<Shift, N, L> => Column<Dense, N, L>: vector 0;
    [] Column<Planar, 2, L> => Dual<L>: re 0, im 1;
    [] Column<Spin, 2, L> => Dual<L>: re 0, im 1;
    [] Column<Spatial, 4, L> => Dual<L>: i 0, j 1, k 2, w 3;
    [] Column<Turn, 4, L> => Dual<L>: i 0, j 1, k 2, w 3;
    [] Column<Spatial, 4, L> => Column<Dense, 4, L>: coords 0;
    [] Column<Turn, 4, L> => Column<Dense, 4, L>: coords 0;
    [] Column<Rigid, 4, L> => Column<Shift, 2, L>: translation 0;
    [] Column<Rigid, 4, L> => Column<Spin, 2, L>: rotation 2;
    [] Column<Rigid, 7, L> => Column<Shift, 3, L>: translation 0;
    [] Column<Rigid, 7, L> => Column<Turn, 4, L>: rotation 3;
}
