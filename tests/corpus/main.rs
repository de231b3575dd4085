//! Forty objectives as people write them, each checked against differences or exact derivatives,
//! on whichever engine the macro chooses. `tests/on_tape` runs the same cases on the tape.

mod cases;
#[rustfmt::skip]
mod support;
