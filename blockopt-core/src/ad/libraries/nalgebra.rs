//! The matrices, decompositions and transformations of nalgebra.

use crate::ad::Var;
use crate::ad::convert::{Entries, Lift, Point, Retype, Scalar, array};
use nalgebra::allocator::Allocator;
use nalgebra::{
    ArrayStorage, Cholesky, Complex, Const, DVector, DefaultAllocator, Dim, DimMin, DimMinimum,
    DualQuaternion, Isometry, LU, Matrix, OMatrix, Quaternion, Rotation, SVector, Scale,
    Similarity2, Similarity3, Storage, Translation, Unit, UnitComplex, UnitDualQuaternion,
    UnitQuaternion, VecStorage, ViewStorage,
};
use std::ops::Mul;

type Fixed<T, const R: usize, const C: usize> =
    Matrix<T, Const<R>, Const<C>, ArrayStorage<T, R, C>>;
type Growing<T, R, C> = Matrix<T, R, C, VecStorage<T, R, C>>;
type View<'a, T, R, C, P, Q> = Matrix<T, R, C, ViewStorage<'a, T, R, C, P, Q>>;
type Direction<T, const N: usize> = Unit<SVector<T, N>>;
type Planar<T> = Isometry<T, UnitComplex<T>, 2>;
type Spatial<T> = Isometry<T, UnitQuaternion<T>, 3>;
type WithMatrix<T, const N: usize> = Isometry<T, Rotation<T, N>, N>;

holders! {
    [const R: usize, const C: usize,] (Fixed<) (, R, C>) |own| own, own;
    [R: Dim, C: Dim,] (Growing<) (, R, C>) |own| own.data.as_vec(), own.data.as_mut_slice();
    ['a, R: Dim, C: Dim, P: Dim, Q: Dim,] (View<'a,) (, R, C, P, Q>) |own| own;
    [const N: usize,] (nalgebra::Point<) (, N>) |own| &own.coords, &mut own.coords;
    [const N: usize,] (Direction<) (, N>) |own| own.as_ref();
    [const N: usize,] (Rotation<) (, N>) |own| own.matrix();
    [const N: usize,] (Translation<) (, N>) |own| &own.vector, &mut own.vector;
    [const N: usize,] (Scale<) (, N>) |own| &own.vector, &mut own.vector;
    [] (Quaternion<) (>) |own| &own.coords, &mut own.coords;
    [] (DualQuaternion<) (>) |own| own.real.coords.iter().chain(&own.dual.coords);
    [] (UnitDualQuaternion<) (>) |own| own.real.coords.iter().chain(&own.dual.coords);
    [] (Similarity2<) (>) |own| own.isometry.translation.vector.iter().copied()
        .chain([own.isometry.rotation.re, own.isometry.rotation.im, own.scaling()]);
    [] (Similarity3<) (>) |own| own.isometry.translation.vector.iter()
        .chain(&own.isometry.rotation.coords).copied().chain([own.scaling()]);
    [] (UnitQuaternion<) (>) |own| &own.coords;
    [] (Complex<) (>) |own| [&own.re, &own.im], [&mut own.re, &mut own.im];
    [] (UnitComplex<) (>) |own| [&own.re, &own.im];
    [] (Planar<) (>) |own| own.translation.vector.iter().chain([&own.rotation.re, &own.rotation.im]);
    [] (Spatial<) (>) |own| own.translation.vector.iter().chain(&own.rotation.coords);
    [const N: usize,] (WithMatrix<) (, N>) |own| own.translation.vector.iter().chain(own.rotation.matrix());
    [D: Dim,] (Cholesky<) (, D>) where (DefaultAllocator: Allocator<D, D>) |own| own.l_dirty();
    [R: DimMin<C>, C: Dim,] (LU<) (, R, C>)
        where (DefaultAllocator: Allocator<R, C> + Allocator<DimMinimum<R, C>>)
        |own| own.lu_internal();
}

macro_rules! scalar_on_the_left {
    ($([$($generics:tt)*] $right:ty => $output:ty $(where ($($bounds:tt)*))?;)*) => {$(
        impl<$($generics)*> Mul<$right> for Var $(where $($bounds)*)? {
            type Output = $output;

            fn mul(self, right: $right) -> $output {
                right * self
            }
        }

        impl<$($generics)*> Mul<&$right> for Var $(where $($bounds)*)? {
            type Output = $output;

            fn mul(self, right: &$right) -> $output {
                right * self
            }
        }
    )*};
}

scalar_on_the_left! {
    [R: Dim, C: Dim, S: Storage<Var, R, C>] Matrix<Var, R, C, S> => OMatrix<Var, R, C>
        where (DefaultAllocator: Allocator<R, C>);
    [const N: usize] nalgebra::Point<Var, N> => nalgebra::Point<Var, N>;
    [] Quaternion<Var> => Quaternion<Var>;
    [] DualQuaternion<Var> => DualQuaternion<Var>;
}

impl<T: Scalar> Point<'_, T> for DVector<T> {
    fn from_slice(x: &[T], name: &str) -> Self {
        Self::from_vec(Vec::from_slice(x, name))
    }

    fn keep_memory(self) {
        Vec::from(self.data).keep_memory();
    }
}

impl<T: Scalar, const N: usize> Point<'_, T> for SVector<T, N> {
    const DIMENSION: Option<usize> = Some(N);

    fn from_slice(x: &[T], name: &str) -> Self {
        Self::from(*array(x, name))
    }
}
