//! The run time that `#[differentiable]` generates calls to. None of it is public API.

mod convert;
pub mod direct;
pub mod dispatch;
mod dual;
mod failure;
mod generated;
mod lanes;
pub mod rules;
mod tape;

pub use convert::*;
pub use dual::Dual;
pub use failure::*;
pub use generated::*;
pub use lanes::{Lanes, NoLanes, WIDTH};
pub use tape::Var;
