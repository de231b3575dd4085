//! The arrays of ndarray.

use crate::ad::Var;
use crate::ad::convert::{Entries, Lift, Point, Retype, Scalar};
use ndarray::{Array, Array1, ArrayBase, ArrayRef, ArrayView, ArrayView1, Data, Dimension};
use std::ops::{Add, Div, Mul, Sub};

holders! {
    [D: Dimension,] (Array<) (, D>) |own| own, own;
    ['a, D: Dimension,] (ArrayView<'a,) (, D>) |own| own;
}

impl ndarray::ScalarOperand for Var {}
impl ndarray::NdFloat for Var {}

macro_rules! scalar_on_the_left {
    ($($name:ident $method:ident),*) => {$(
        impl<S: Data<Elem = Var>, D: Dimension> $name<&ArrayBase<S, D>> for Var {
            type Output = Array<Var, D>;

            fn $method(self, array: &ArrayBase<S, D>) -> Array<Var, D> {
                array.mapv(|entry| self.$method(entry))
            }
        }

        impl<D: Dimension> $name<&ArrayRef<Var, D>> for Var {
            type Output = Array<Var, D>;

            fn $method(self, array: &ArrayRef<Var, D>) -> Array<Var, D> {
                array.mapv(|entry| self.$method(entry))
            }
        }

        impl<D: Dimension> $name<Array<Var, D>> for Var {
            type Output = Array<Var, D>;

            fn $method(self, array: Array<Var, D>) -> Array<Var, D> {
                array.mapv_into(|entry| self.$method(entry))
            }
        }
    )*};
}

scalar_on_the_left!(Add add, Sub sub, Mul mul, Div div);

impl<T: Scalar> Point<'_, T> for Array1<T> {
    fn from_slice(x: &[T], name: &str) -> Self {
        Self::from_vec(Vec::from_slice(x, name))
    }

    fn keep_memory(self) {
        self.into_raw_vec_and_offset().0.keep_memory();
    }
}

impl<'a, T: Scalar> Point<'a, T> for ArrayView1<'a, T> {
    fn from_slice(x: &'a [T], _: &str) -> Self {
        x.into()
    }
}
