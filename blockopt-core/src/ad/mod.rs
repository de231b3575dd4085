//! The run time that `#[differentiable]` generates calls to. None of it is public API.

pub mod dispatch;
mod dual;
mod lanes;
pub mod rules;

pub use dual::Dual;
pub use lanes::{Lanes, NoLanes, WIDTH};
