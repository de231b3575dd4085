//! What the sweeps of the direct engine are made of.
//!
//! A forward sweep returns `None` to *decline* a call, which the tape engine then answers: at a
//! kink, on an index out of range, and on data of a type that the macro guessed wrong. So the
//! sweeps hold no code for rare cases, and a panic comes from the user's own line.
//!
//! The functions here work on raw pointers, which makes the reverse sweep as fast as one by hand.
//! They are sound in the order that the macro emits them. Each needs a [`Sweep`] or a [`View`],
//! and those come only through the `unsafe` [`Direct::new`].

mod call;
mod extremes;
mod filled;
mod flag;
pub mod kinks;
mod line;
mod memory;
mod obstacle;
mod probe;
mod ranges;
mod root;
pub mod rules;
mod scalar;
mod shape;
mod spread;
mod ties;
mod view;

pub use super::range::Growth;
pub use super::{Dual, Lanes};
pub use call::{Active, Argument, Declined, Erased, Given, Passed, Unfollowed, active, data};
pub use extremes::tamed;
pub use filled::Filled;
pub use flag::{Flag, Kept, Off, On};
pub use line::Line;
pub use memory::{Site, Sweep};
pub use obstacle::{AnyCallee, Obstacle, Query, stand_in};
pub use probe::{AnyProbe, Numbers, Outcome, Probe, Ruled, SliceProbe, WrongRule};
pub use ranges::{bounds, chunks, half_open, never, require, windows};
pub use root::Direct;
pub use scalar::*;
pub use shape::*;
pub use spread::Batch;
pub use view::View;

// The caller may have other things by these names.
pub use core::option::Option::{None, Some};
pub use core::primitive::f64;
