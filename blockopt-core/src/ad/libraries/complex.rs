//! A real number on the left of a complex one, with the arithmetic that num-complex has for `f64`.

use crate::ad::Var;
use nalgebra::Complex;
use std::borrow::Borrow;
use std::ops::{Add, Div, Mul, Rem, Sub};

macro_rules! real_on_the_left {
    ($($name:ident $method:ident |$real:ident, $z:ident| $body:expr;)*) => {$(
        real_on_the_left!(@each $name $method |$real, $z| $body;
            (Var, Complex<Var>) (Var, &Complex<Var>) (&Var, Complex<Var>) (&Var, &Complex<Var>));
    )*};
    (@each $name:ident $method:ident |$real:ident, $z:ident| $body:expr; $(($left:ty, $right:ty))*) => {$(
        impl $name<$right> for $left {
            type Output = Complex<Var>;

            #[inline]
            #[track_caller]
            fn $method(self, right: $right) -> Complex<Var> {
                let (&$real, &$z): (&Var, &Complex<Var>) = (self.borrow(), right.borrow());
                $body
            }
        }
    )*};
}

real_on_the_left! {
    Add add |real, z| Complex::new(real + z.re, z.im);
    Sub sub |real, z| Complex::new(real - z.re, 0.0 - z.im);
    Mul mul |real, z| Complex::new(real * z.re, real * z.im);
    Div div |real, z| {
        let size = z.norm_sqr();
        Complex::new(real * z.re / size, 0.0 - real * z.im / size)
    };
    Rem rem |real, z| Complex::from(real) % z;
}
