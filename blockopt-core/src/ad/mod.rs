//! The run time that `#[differentiable]` generates calls to. None of it is public API.

mod convert;
mod custom;
mod density;
pub mod direct;
pub mod dispatch;
mod dual;
mod failure;
mod generated;
mod gradient_code;
mod lanes;
mod libraries;
#[cfg(any(feature = "nalgebra", feature = "ndarray"))]
mod matrices;
mod outputs;
mod range;
pub mod rules;
pub mod special;
mod tape;

pub use crate::parameters::{Field, Walk, WalkData, WalkParameters, WalkUnreachable};
pub use convert::*;
pub use custom::{RuleOutput, apply_rule};
pub use dual::Dual;
pub use failure::*;
pub use generated::*;
pub use gradient_code::GradientCode;
pub use lanes::{Lanes, NoLanes, WIDTH};
#[cfg(any(feature = "nalgebra", feature = "ndarray"))]
pub use libraries::whole::{by_rule, by_rule_in_place, exp_by_rule, product_by_rule};
pub use libraries::{Unwatched, Watch, foreign};
pub use outputs::{
    Build, DifferentiatedVector, Forms, NoVector, Outputs, Parametric, Vector, disguised,
    opaque_outputs, parametric, vector,
};
pub use tape::{
    AnyLookup, Decisive, Literally, Lookup, NanOrigin, Var, as_written, asserted, fail_quietly,
    failing, implicit_root,
};
