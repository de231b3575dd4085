//! Stand-ins for the functions of other crates that take only `f64`.
//!
//! The macro sees a familiar name, and cannot tell whose function it is. Every function has a type
//! of its own, so the compiler can: [`Candidate`] swaps the callee for its stand-in if it is the
//! very function that the stand-in was written for, and leaves any other alone.
//!
//! A stand-in takes its value, its failures and its panics from that function, so that f has the
//! same bits with derivatives as without. Only the derivatives come from a formula here.

#![allow(missing_docs)]

use crate::ad::Var;

/// Defines a stand-in for each row: the function's name and arguments, its result unless that is a
/// number, and its formula. The arguments are numbers unless they have a type.
macro_rules! stand_ins {
    ($($name:ident($($argument:ident $(: $type:ty)?),*) $(-> $result:ty)? = $formula:expr;)*) => {$(
        #[inline]
        #[track_caller]
        pub fn $name($($argument: stand_ins!(@type $($type)?)),*) -> stand_ins!(@type $($result)?) {
            let value = plain::$name($(super::Argument::plain($argument)),*);
            super::Outcome::with_derivatives(value, $formula)
        }
    )*};
    (@type) => { Var };
    (@type $type:ty) => { $type };
}

pub mod libm;
pub(super) mod special;
#[cfg(feature = "statrs")]
pub mod statrs;

/// `callee`, or the stand-in if it is libm's function `name`.
#[doc(hidden)]
#[macro_export]
macro_rules! __or_libm {
    ($callee:expr, $name:ident) => {
        $crate::ad::foreign::Candidate($callee, $crate::ad::foreign::libm::plain::$name)
            .or_stand_in($crate::ad::foreign::libm::$name)
    };
}

/// `callee`, or the stand-in if it is this function of statrs.
#[cfg(feature = "statrs")]
#[doc(hidden)]
#[macro_export]
macro_rules! __or_statrs {
    ($callee:expr, $name:ident) => {
        $crate::ad::foreign::Candidate($callee, $crate::ad::foreign::statrs::plain::$name)
            .or_stand_in($crate::ad::foreign::statrs::$name)
    };
    ($callee:expr, $family:ident::new) => {{
        use $crate::ad::foreign::statrs as __statrs;
        $crate::ad::foreign::Candidate($callee, __statrs::plain::$family::new)
            .or_stand_in(__statrs::Recorded::<__statrs::plain::$family>::new)
    }};
}

/// `callee`, since statrs has no stand-ins without its feature.
#[cfg(not(feature = "statrs"))]
#[doc(hidden)]
#[macro_export]
macro_rules! __or_statrs {
    ($callee:expr, $($name:tt)*) => {
        $callee
    };
}

pub use {__or_libm as or_libm, __or_statrs as or_statrs};

/// A callee, and a function of another crate that it may be.
pub struct Candidate<Callee, Known>(pub Callee, pub Known);

impl<F> Candidate<F, F> {
    #[inline(always)]
    pub fn or_stand_in<S>(self, stand_in: S) -> S {
        stand_in
    }
}

/// The fallback of [`Candidate`], for a callee that is some other function.
pub trait OtherCallee<Callee> {
    fn or_stand_in<S>(self, stand_in: S) -> Callee;
}

impl<Callee, Known> OtherCallee<Callee> for Candidate<Callee, Known> {
    #[inline(always)]
    fn or_stand_in<S>(self, _: S) -> Callee {
        self.0
    }
}

/// An argument of a stand-in.
pub(super) trait Argument {
    type Plain;

    fn plain(self) -> Self::Plain;
}

impl Argument for Var {
    type Plain = f64;

    #[inline(always)]
    fn plain(self) -> f64 {
        self.primal()
    }
}

macro_rules! whole_arguments {
    ($($whole:ty),*) => {$(
        impl Argument for $whole {
            type Plain = Self;

            fn plain(self) -> Self {
                self
            }
        }
    )*};
}

whole_arguments!(i32, u64);

/// What a function returns, whose numbers take their derivatives from a formula's.
pub(super) trait Outcome<Formula> {
    type Recorded;

    fn with_derivatives(self, formula: Formula) -> Self::Recorded;
}

impl Outcome<Var> for f64 {
    type Recorded = Var;

    #[inline(always)]
    #[track_caller]
    fn with_derivatives(self, formula: Var) -> Var {
        // A formula that has failed where the function has not must not pass for its derivatives.
        let has_failed = self.is_finite() && formula.is_nan();
        (if has_failed { formula * f64::NAN } else { formula }).with_value(self)
    }
}

impl Outcome<()> for i32 {
    type Recorded = Self;

    fn with_derivatives(self, (): ()) -> Self {
        self
    }
}

impl<F, G, A: Outcome<F>, B: Outcome<G>> Outcome<(F, G)> for (A, B) {
    type Recorded = (A::Recorded, B::Recorded);

    #[track_caller]
    fn with_derivatives(self, formula: (F, G)) -> Self::Recorded {
        (self.0.with_derivatives(formula.0), self.1.with_derivatives(formula.1))
    }
}

impl Outcome<Var> for Option<f64> {
    type Recorded = Option<Var>;

    #[track_caller]
    fn with_derivatives(self, formula: Var) -> Option<Var> {
        Some(self?.with_derivatives(formula))
    }
}

impl<E> Outcome<Var> for Result<f64, E> {
    type Recorded = Result<Var, E>;

    #[track_caller]
    fn with_derivatives(self, formula: Var) -> Result<Var, E> {
        Ok(self?.with_derivatives(formula))
    }
}
