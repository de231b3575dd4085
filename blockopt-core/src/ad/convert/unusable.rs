//! Why the `objective` of a marked function cannot be used.
//!
//! Nothing implements these traits. Such an `objective` is bounded by one, so a call of it is an
//! error with that message.

#![allow(missing_docs)]

use super::absent;
use crate::ad::{Differentiated, Engine, Function, Var};

macro_rules! reasons {
    ($($name:ident: $message:literal, $note:literal;)*) => {$(
        #[diagnostic::on_unimplemented(message = $message, label = "not an objective", note = $note)]
        pub trait $name {}
    )*};
}

reasons! {
    TakesX:
        "this function has no objective, because it has no parameter that could be x",
        "give it a parameter `x: &[f64]`, or call it from a marked function that has one";
    NamesItsScalars:
        "this function has no objective until `#[differentiable(wrt = (a, b))]` names the `f64` parameters that make up x",
        "`wrt = name` chooses a single parameter, such as a slice; the others are data";
    TakesNumbersAsX:
        "this function has no objective, because its first parameter is not a type that x can have; choose another with `#[differentiable(wrt = name)]`",
        "x may be `&[f64]`, `[f64; N]`, `Vec<f64>`, `&[[f64; N]]`, a vector of nalgebra or ndarray, or for `fit` a struct that is marked `#[differentiable]`";
    HasNumbersInWrt:
        "this function has no objective, because `wrt` names a parameter of a type that x cannot have",
        "x may be `f64`, `&[f64]`, `[f64; N]`, `Vec<f64>`, `&[[f64; N]]`, or a vector of nalgebra or ndarray. Spell out an alias from another crate";
    ReturnsNumber:
        "this function has no objective, because it does not return `f64`, `Result<f64, E>` or `Option<f64>`",
        "call it from a marked function that returns one number, such as a sum of squares. Spell out an alias from another crate";
    ReturnsNumbers:
        "this function has no `vector`, because it does not return `f64`, `Vec<f64>`, `[f64; M]` or a vector of nalgebra or ndarray, alone or in a `Result` or an `Option`",
        "call it from a marked function that returns one of those. Spell out an alias from another crate";
    IsSafe:
        "an `unsafe fn` has no objective",
        "call it from a safe function that is marked";
    IsNoHelper:
        "this function was taken for a helper; add `#[differentiable(wrt = (x))]`, with the name of its x, to give it an objective",
        "a helper's closures and generic parameters may work on x, whereas an objective's are data";
}

/// What such an objective would hold.
pub enum NoFunction {}

pub type Unusable = Differentiated<NoFunction>;
pub type UnusableVector = crate::ad::DifferentiatedVector<crate::ad::NoVector>;

impl Function for NoFunction {
    fn value(&self, _: &[f64], _: bool) -> Result<f64, String> {
        absent()
    }

    fn record(&self, _: &[Var]) -> Option<Var> {
        absent()
    }

    fn engine(&self) -> Engine {
        absent()
    }
}
