//! Code that was written before its author knew of this library.

use super::X;

mod aliases;
mod borrows;
mod callbacks;
mod closures;
mod extensions;
#[cfg(feature = "nalgebra")]
mod matrices;
mod optimizers;
mod points;
mod traits;
mod units;
#[cfg(all(feature = "nalgebra", feature = "ndarray"))]
mod vectors;

/// Asserts that an objective has direct sweeps, unless the attribute forces the tape.
#[track_caller]
fn assert_direct(engine: blockopt::Engine) {
    let is_forced = engine.to_string().contains("marked `tape`");
    assert!(engine == blockopt::Engine::Direct || is_forced, "{engine}");
}
