//! What the sweeps of the direct engine are made of.
//!
//! The forward sweep is the user's own code on the user's own types. Beside each value that may
//! depend on x it carries a [`Tangent`], and the reverse sweep gives it an [`Adjoint`]. Both are
//! laid out by the value's [`Form`]. The macro sees no types, so it leaves a *site* wherever it
//! needs a form or a rule, and fills the sites by method lookup once the compiler has typed the body.
//!
//! A sweep that meets a rare case, such as a tie, *declines*, and the tape answers that call.
//!
//! These functions work on raw pointers, which makes the reverse sweep as fast as one by hand. They
//! are sound in the order that the macro emits them. Each needs a [`Sweep`], and that comes only
//! through the `unsafe` [`Direct::new`].

// Sites carry what they know in their types.
#![allow(clippy::type_complexity)]

mod activity;
mod call;
mod chain;
mod checks;
mod closure;
mod control;
mod crossing;
mod dot_product;
mod entry;
mod forms;
mod implicit;
mod memory;
mod operator;
mod outputs;
mod part;
mod path;
mod recycling;
mod report;
pub mod rows;
mod rules;
mod table;
mod threads;
mod ties;
mod typed;
mod verdict;
mod windows;

pub use super::{Dual, Identity, Lanes};
pub use activity::{Active, Activity, Passive};
pub use call::*;
pub use chain::*;
pub use checks::*;
pub use closure::*;
pub use control::*;
pub use crossing::Crossing;
pub use dot_product::*;
pub use entry::Direct;
pub use forms::*;
pub use implicit::Root;
pub use memory::{Saved, Sweep};
pub use operator::*;
pub use outputs::{Door, Job, OutputSweeps, Unswept};
pub(super) use outputs::{MOST_BLOCKS, Swept};
pub use part::{Part, retyped};
pub use path::*;
pub use recycling::{Freed, Recycler};
pub use report::*;
pub use rules::*;
pub use table::{Row, Table};
pub use threads::{Shares, on_threads};
pub use typed::*;
pub use verdict::Verdicts;
pub use windows::{Window, with_budget};

/// The traits that the lookup of a site falls back on.
pub mod lookup {
    pub use super::{AnyOperator as _, AnyRule as _, AnyStep as _, AnyType as _};
    pub use super::{AskedStep as _, InlineStep as _};
    pub use super::{IgnoresOwner as _, LendsOwner as _, TakesOwner as _};
    pub use super::{ReturnsOption as _, ReturnsOwner as _};
}

// The caller may have other things by these names.
pub use core::option::Option::{None, Some};
pub use core::primitive::{f64, usize};
pub use core::result::Result::{Err, Ok};
pub use std::vec::Vec;

/// Stands for a name in a type. It is the FNV-1a hash, as in the macro.
pub const fn key(name: &str) -> u64 {
    let (bytes, mut hash, mut at) = (name.as_bytes(), 0xcbf2_9ce4_8422_2325_u64, 0);
    while at < bytes.len() {
        hash = (hash ^ bytes[at] as u64).wrapping_mul(0x100_0000_01b3);
        at += 1;
    }
    hash
}
