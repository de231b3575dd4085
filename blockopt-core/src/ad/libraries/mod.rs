//! Lets the types and functions of other crates take values that depend on x.

/// Implements the conversions for types that hold numbers of type `T`. Each row gives the generic
/// parameters besides `T`, the tokens before and after `T` in the type, the numbers inside, and
/// a mutable borrow of them if it owns them.
#[cfg(any(feature = "nalgebra", feature = "ndarray"))]
macro_rules! holders {
    ($([$($generics:tt)*] ($($before:tt)*) ($($after:tt)*) $(where ($($bounds:tt)*))? |$own:ident| $numbers:expr $(, $owned:expr)?;)*) => {$(
        // SAFETY: the type is laid out by the size and the alignment of `T`, which do not change.
        unsafe impl<$($generics)* T: Scalar> Retype for $($before)* T $($after)* $(where $($bounds)*)? {
            type Lifted = $($before)* Var $($after)*;
            type Plain = $($before)* f64 $($after)*;
            type With<S: Scalar> = $($before)* S $($after)*;
            const HOLDS_PLAIN: bool = T::HOLDS_PLAIN;
            const HOLDS_VAR: bool = T::HOLDS_VAR;

            fn all_pass(&self, test: &mut crate::ad::Inspection) -> bool {
                let $own = self;
                !T::HOLDS_VAR || $numbers.into_iter().all(|number| T::all_pass(&number, test))
            }

            $(fn each_owned(&mut self, visit: &mut impl FnMut(&mut Var)) {
                let $own = self;
                $owned.into_iter().for_each(|number| T::each_owned(number, visit));
            })?
        }

        // SAFETY: it is the lifted form.
        unsafe impl<$($generics)* T: Scalar> Lift for $($before)* T $($after)* $(where $($bounds)*)? {
            type Revealed = Self::Lifted;
        }

        impl<$($generics)* T: Scalar> Entries for $($before)* T $($after)* $(where $($bounds)*)? {
            type Entry = T;
        }
    )*};
}

#[cfg(feature = "nalgebra")]
mod complex;
#[cfg(feature = "statrs")]
mod distributions;
#[cfg(feature = "nalgebra")]
mod field;
pub mod foreign;
#[cfg(feature = "nalgebra")]
mod nalgebra;
#[cfg(feature = "ndarray")]
mod ndarray;
#[cfg(feature = "nalgebra")]
mod rotation;
#[cfg(feature = "nalgebra")]
mod spectral;
mod watch;
#[cfg(any(feature = "nalgebra", feature = "ndarray"))]
pub mod whole;

pub use watch::{Unwatched, Watch};

/// What the enabled libraries ask of a number.
#[cfg(feature = "nalgebra")]
pub use ::nalgebra::RealField as LibraryNumber;
/// What the enabled libraries ask of a number.
#[cfg(not(feature = "nalgebra"))]
pub use Sized as LibraryNumber;
