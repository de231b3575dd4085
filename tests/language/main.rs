//! The Rust that people write, differentiated by whichever engine the macro chooses.
//! `tests/on_tape` runs the same cases on the tape.

mod cases;
#[path = "../corpus/support.rs"]
#[rustfmt::skip]
mod support;
