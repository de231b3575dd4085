//! Conversions between `f64` and [`Var`](super::Var), which generated code picks by type.

mod calls;
pub mod captures;
mod exclusive;
mod identity;
mod points;
mod retype;
mod twins;
pub mod unusable;
mod value;

pub use calls::{
    Absent, Answer, Callable, ChangedByX, Concrete, Constructor, Finish, Marked, Method, Named,
    Refused, Request, Twin, Unmarked, Wraps, absent, is_marked,
};
pub use exclusive::Exclusive;
pub use identity::{Identity, Provided, any, enter_provided, refuse_if_hidden, values_of};
pub(crate) use identity::{Restart, end_trial, must_restart};
pub use points::{Point, array, lend_point, rows};
#[cfg(feature = "nalgebra")]
pub(crate) use retype::lifted;
pub(crate) use retype::lower;
pub use retype::{Inspection, Lift, NotRetyped, Probe, Retype, Scalar, Select};
pub use twins::{NoClone, NoMarkedBlock, TwinOf, clone_twin, refuse, twins_are_equal};
pub use value::{AsFloat, Entries, Reborrow, Seal, Unchanged, Value};
