//! Conversions between `f64` and [`Var`](super::Var), which generated code picks by type.

mod calls;
mod points;
mod retype;
mod value;

pub use calls::{
    Absent, Answer, ChangedByX, Constructor, Finish, Marked, Method, Named, Refused, Request, Twin,
    Unmarked, absent, is_marked,
};
pub use points::{Point, array, lend_point};
pub(crate) use retype::lower;
pub use retype::{Lift, NotRetyped, Probe, Retype, Scalar, Select};
pub use value::{AsFloat, Entries, Reborrow, Seal, Unchanged, Value};
