//! Every Rust code block of README.md and docs/*.md is a doctest of this crate.

#[cfg(doctest)]
include!(concat!(env!("OUT_DIR"), "/pages.rs"));
