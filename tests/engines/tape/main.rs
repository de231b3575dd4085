//! The corpus and the language cases, unchanged, with every function forced to the tape.

// The cases import the attribute from `blockopt`, which here is this crate.
extern crate blockopt as library;
extern crate self as blockopt;

pub use library::__private::differentiable_on_tape as differentiable;
pub use library::*;

#[path = "../corpus/cases/mod.rs"]
mod corpus;
#[path = "../../attribute/language/cases/mod.rs"]
mod language;
#[path = "../direct/outputs.rs"]
mod outputs;
#[path = "../../common/support.rs"]
#[rustfmt::skip]
mod support;

#[test]
fn the_attribute_forces_the_tape() {
    #[blockopt::differentiable]
    fn square(x: &[f64]) -> f64 {
        x[0] * x[0]
    }
    assert!(matches!(square::objective().engine(), Engine::Tape { .. }));
}
