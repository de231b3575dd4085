//! The Rust that people write, differentiated by whichever engine the macro chooses.
//! `tests/engines/tape` runs the same cases on the tape.

mod cases;
#[path = "../../common/support.rs"]
#[rustfmt::skip]
mod support;
