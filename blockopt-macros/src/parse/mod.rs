//! Reads the attribute's options, the marked item, and the source around it.

mod aliases;
pub mod borrows;
mod context;
mod forbidden;
mod function;
pub mod lints;
mod manifest;
mod options;
mod outputs;
pub mod owners;
mod point;
pub mod source;
pub mod traits;

pub use aliases::Aliases;
pub use context::{Block, Context};
pub use forbidden::{find as find_forbidden_lints, forbidden_lints};
pub use function::{Function, Owner, Param};
pub use manifest::may_have_marks;
pub use options::{Engine, Options};
pub use outputs::Variables;
pub use point::{Outer, PointForm, Unusable};
